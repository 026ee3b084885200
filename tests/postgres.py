"""A real PostgreSQL of the tests' own, on loopback and in a temporary folder.

Import the fixture that you use, with `# noqa: F401`, into a test module or a conftest.py:

- `database` runs a test twice, with None for SQLite and with the address of an empty database;
- `postgresql` is only that address;
- `server` is a server that no other test uses, so that it can be stopped.
"""

import atexit
import functools
import glob
import os
import pwd
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg
import pytest

from shoudang.intake.linux import die_with_parent
from tests.needs import program, wait_for

PASSWORD = "Xq7-never-logged"
_SETTINGS = {
    "listen_addresses": "127.0.0.1",
    "unix_socket_directories": "",
    "fsync": "off",
    "shared_buffers": "32MB",
    "dynamic_shared_memory_type": "mmap",
}


class Server:
    def __init__(self, **settings):
        self._settings = _SETTINGS | settings
        newest_first = sorted(glob.glob("/usr/lib/postgresql/*/bin"), reverse=True)
        self._programs = Path(program("initdb", *newest_first)).resolve().parent
        self._folder = Path(tempfile.mkdtemp(prefix="shoudang-postgres-"))
        self._process, self._account = None, {}
        if os.getuid() == 0:  # PostgreSQL refuses to run as root
            nobody = pwd.getpwnam("nobody")
            self._account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            os.chown(self._folder, nobody.pw_uid, nobody.pw_gid)
        options = ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"]
        assert self._spawn("initdb", *options).wait() == 0, self.log()
        (self._folder / "data/pg_hba.conf").write_text(
            "host all postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
        )
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.start()
        self.execute(f"CREATE ROLE archive LOGIN PASSWORD '{PASSWORD}'")

    def start(self):
        settings = (f"--{key}={value}" for key, value in (self._settings | {"port": self.port}).items())
        self._process = self._spawn("postgres", *settings)
        wait_for(self._answers, "PostgreSQL to start")

    def stop(self, *, crash=False):
        """After a `crash` it has to recover from its write-ahead log."""
        self._process.send_signal(signal.SIGQUIT if crash else signal.SIGINT)
        self._process.wait()

    def restart(self, *, crash=False):
        self.stop(crash=crash)
        self.start()

    def close(self):
        self.stop(crash=True)
        shutil.rmtree(self._folder)

    def new_database(self, options=""):
        """The address of an empty database, for its owner, who is no superuser."""
        name = f"ledger_{secrets.token_hex(4)}"
        self.execute(f"CREATE DATABASE {name} OWNER archive TEMPLATE template0 {options}")
        return f"postgresql://archive:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def execute(self, statement):
        with psycopg.connect(host="127.0.0.1", port=self.port, user="postgres", autocommit=True) as admin:
            admin.execute(statement)

    def log(self):
        return (self._folder / "log").read_text(errors="replace")

    def _answers(self):
        assert self._process.poll() is None, self.log()
        try:
            self.execute("SELECT 1")
        except psycopg.OperationalError:
            return False
        return True

    def _spawn(self, name, *arguments):
        with (self._folder / "log").open("ab") as log:
            return subprocess.Popen(
                [self._programs / name, "-D", self._folder / "data", *arguments],
                cwd=self._folder,
                stdout=log,
                stderr=log,
                preexec_fn=functools.partial(die_with_parent, os.getpid()),
                **self._account,
            )


@functools.cache
def shared_server():
    """One for each process of the test run."""
    started = Server()
    atexit.register(started.close)
    return started


@contextmanager
def empty_database():
    address = shared_server().new_database()
    yield address
    shared_server().execute(f"DROP DATABASE {address.rpartition('/')[2]} WITH (FORCE)")


@pytest.fixture
def server():
    with closing(Server()) as own:
        yield own


@pytest.fixture
def postgresql():
    with empty_database() as address:
        yield address


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request):
    if request.param == "sqlite":
        yield None
    else:
        with empty_database() as address:
            yield address
