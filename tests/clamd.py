"""A real clamd on a socket of its own, which knows one signature: that of a harmless marker.

Import the fixture into a test module: `from tests.clamd import clamd  # noqa: F401`.
"""

import os
import pwd
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from shoudang.checks.viruses import ping
from shoudang.errors import CannotCheck
from tests.needs import program, wait_for

MARKER = b"harmless marker that the tests of shoudang scan for"
SIGNATURE = "Shoudang.Test.Marker"


class Clamd:
    """It can be stopped and started again at one `address`. Keywords are lines of clamd.conf."""

    def __init__(self, folder, *, port=None, **settings):
        self._folder, self._process = Path(folder), None
        self.address = f"127.0.0.1:{port}" if port else str(self._folder / "socket")
        place = {"TCPAddr": "127.0.0.1", "TCPSocket": port} if port else {"LocalSocket": self.address}
        own = {"DatabaseDirectory": folder, "TemporaryDirectory": folder, "Foreground": "yes"}
        lines = own | place | {"User": pwd.getpwuid(os.getuid()).pw_name} | settings
        (self._folder / "marker.ndb").write_text(f"{SIGNATURE}:0:*:{MARKER.hex()}\n")
        (self._folder / "clamd.conf").write_text("".join(f"{key} {value}\n" for key, value in lines.items()))

    def start(self):
        command = [program("clamd"), "--config-file", self._folder / "clamd.conf"]
        with (self._folder / "log").open("w") as log:
            self._process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_for(self._answers, "clamd to answer")

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def _answers(self):
        assert self._process.poll() is None, (self._folder / "log").read_text()
        try:
            return ping(self.address)
        except CannotCheck:
            return None


@contextmanager
def running_clamd(**settings):
    # Not pytest's folder, whose path can be too long for a socket
    with tempfile.TemporaryDirectory(prefix="clamd-") as folder:
        scanner = Clamd(folder, **settings)
        try:
            scanner.start()
            yield scanner
        finally:
            scanner.stop()


@pytest.fixture(scope="module")
def clamd():
    """For tests that leave it running. Others use `running_clamd`."""
    with running_clamd() as scanner:
        yield scanner
