"""The real daemon as a process on a temporary home, and what it leaves there.

with Home(tmp_path, 'duplicates = "allow"') as home:
    daemon = home.start()
    home.drop(dongguan.package(1))
    [event] = daemon.verdicts(1)
    assert home.report(event["receipt"]).verdict == "accepted"
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import bagit

from shoudang.config import load_home
from shoudang.intake.desk import open_desk
from shoudang.reports.json import loads
from tests.needs import wait_for

SHOUDANG = [sys.executable, "-m", "shoudang"]
VERDICTS = ("drop.accepted", "drop.partial", "drop.rejected")


def files_under(folder):
    """Each file's bytes by its path, to compare with `Made.files`."""
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


class Daemon:
    """One `shoudang` process whose log is a file. Every line must be valid UTF-8 and JSON."""

    def __init__(self, arguments, folder, env=None, command=SHOUDANG):
        self.log, self.errors = Path(folder, "log"), Path(folder, "stderr")
        with self.log.open("ab") as log, self.errors.open("ab") as errors:
            self.process = subprocess.Popen(
                [*command, *map(str, arguments)], stdout=log, stderr=errors, env=os.environ | (env or {})
            )
        self.pid = self.process.pid

    def events(self, *names, **fields):
        """The log so far, or its lines of these events and with these values."""
        lines = [json.loads(line.decode()) for line in self.log.read_bytes().split(b"\n")[:-1]]
        return [e for e in lines if (not names or e["event"] in names) and fields.items() <= e.items()]

    def wait(self, *names, count=1, **fields):
        """All such events, once there are `count` of them."""

        def enough():
            ended = self.process.poll() is not None
            found = self.events(*names, **fields)
            assert len(found) >= count or not ended, f"the daemon ended: {self.story()}"
            return found if len(found) >= count else None

        return self._telling(enough, f"{count} of {names} {fields}")

    def verdicts(self, count):
        return self.wait(*VERDICTS, count=count)

    def reload(self):
        """Send SIGHUP, and return the event that answers it."""
        before = len(self.events("config.reloaded", "config.refused"))
        self.process.send_signal(signal.SIGHUP)
        return self.wait("config.reloaded", "config.refused", count=before + 1)[-1]

    def stop(self):
        """SIGTERM, which must end it cleanly."""
        self.process.terminate()
        assert self.process.wait(60) == 0, self.story()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def story(self):
        return "\n" + "".join(path.read_text(errors="replace")[-4000:] for path in (self.log, self.errors))

    def _telling(self, condition, what):
        try:
            return wait_for(condition, what)
        except AssertionError as error:
            raise AssertionError(f"{error}{self.story()}") from None


class Home:
    """Leaving the `with` kills whatever it started. `settle` is short, and there are two workers."""

    def __init__(self, folder, config="", **keys):
        self.folder, self.path = Path(folder), Path(folder, "home")
        self.inbox, self.accepted, self.rejected, self.state = (
            self.path / name for name in ("inbox", "accepted", "rejected", "state")
        )
        self.inbox.mkdir(parents=True, exist_ok=True)
        self.daemons = []
        self.configure(config, **keys)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for daemon in self.daemons:
            daemon.kill()

    def configure(self, config="", **keys):
        """Write shoudang.toml: the keywords as top-level keys, then the text."""
        keys = {"settle": 0.1, "rescan": 0.2, "workers": 2} | keys
        top = "".join(
            f"{key} = {json.dumps(value, default=str, ensure_ascii=False)}\n" for key, value in keys.items()
        )
        (self.path / "shoudang.toml").write_text(top + config, "utf-8")

    def spawn(self, *arguments, **keywords):
        """Start `shoudang ARGUMENTS` without waiting for it."""
        self.daemons.append(Daemon(arguments, tempfile.mkdtemp(prefix="run-", dir=self.folder), **keywords))
        return self.daemons[-1]

    def start(self, *arguments, **keywords):
        daemon = self.spawn("run", self.path, *arguments, **keywords)
        daemon.wait("daemon.ready")
        return daemon

    def run_once(self, *arguments, status=0, **keywords):
        daemon = self.spawn("run", self.path, "--once", *arguments, **keywords)
        assert daemon.process.wait(300) == status, daemon.story()
        return daemon

    def command(self, name, *arguments, status=0):
        """Run `shoudang NAME HOME ARGUMENTS`, and return the finished process."""
        done = subprocess.run(
            [*SHOUDANG, *name.split(), self.path, *map(str, arguments)], capture_output=True, encoding="utf-8"
        )
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done

    def status(self):
        return json.loads(self.command("status", "--json").stdout)

    @contextmanager
    def desk(self):
        """The configuration and the ledger, in this process."""
        with open_desk(load_home(self.path), create=True) as desk:
            yield desk

    def rows(self, query):
        """The result of a SQLAlchemy query, or all of a table."""
        with self.desk() as desk, desk.ledger.reading() as connection:
            return connection.execute(query.select() if hasattr(query, "indexes") else query).all()

    def drop(self, made, folder=None):
        """Put a `Made` into the inbox, or into `folder`. Each entry appears whole, its sidecars first."""
        folder = Path(folder or self.inbox)
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=folder) as draft:
            made.write(draft)
            for name in sorted(os.listdir(draft), key=lambda name: name == made.name):
                os.rename(Path(draft, name), folder / name)
        return folder / made.name

    def bags(self, receipt=None):
        """The folders of one receipt or of all, the accepted first."""
        shelves = (shelf for shelf in (self.accepted, self.rejected) if shelf.exists())
        found = [bag for shelf in shelves for bag in sorted(shelf.iterdir()) if bag.name[0] != "."]
        return [bag for bag in found if receipt in (None, bag.name)]

    def report(self, receipt):
        return loads((self.bags(receipt)[0] / "report.json").read_bytes())

    def received(self, receipt):
        """The files in a receipt's bags, which bagit-python must find valid."""
        files = {}
        for bag in self.bags(receipt):
            bagit.Bag(str(bag)).validate()
            files |= files_under(bag / "data")
        return files

    def leftovers(self):
        """What lies in the inbox, and unfinished work anywhere."""
        hidden = [path for shelf in (self.accepted, self.rejected) for path in shelf.glob(".*")]
        return sorted(path.name for path in (*self.inbox.iterdir(), *hidden))
