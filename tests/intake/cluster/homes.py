"""A home that several watchers and workers share, and a way to stop them at a known place."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import psutil
from sqlalchemy import text

from shoudang.cli import main
from shoudang.intake import handling
from tests.daemons import VERDICTS, Home
from tests.drops import dongguan
from tests.drops.documents import pdf
from tests.needs import wait_for
from tests.postgres import PASSWORD


def small(number, **changes):
    return dongguan.package(number, content={"正文.pdf": pdf(f"{number}")}, **changes)


class SharedHome(Home):
    """Its watchers only watch. Leaving the `with` proves that no log holds the password or a traceback."""

    def __init__(self, folder, database, config="", **keys):
        self.database = database
        super().__init__(folder, config, **keys)
        self.gates = self.folder / "gates"
        for made in (self.accepted, self.rejected, self.gates):
            made.mkdir()

    def __exit__(self, *error):
        super().__exit__(*error)
        for daemon in self.daemons:
            output = daemon.log.read_text() + daemon.errors.read_text()
            assert PASSWORD not in output and "Traceback" not in output, output[-4000:]

    def configure(self, config="", **keys):
        super().configure(config, **{"database": self.database, "workers": 0, "content": False} | keys)

    def worker(self, concurrency=1, *, home=None, **keywords):
        command = [sys.executable, "-m", __name__, self.gates]
        environment = {"PYTHONPATH": os.pathsep.join(sys.path)} | keywords.pop("env", {})
        arguments = ("worker", home or self.path, "--concurrency", concurrency)
        worker = self.spawn(*arguments, command=command, env=environment, **keywords)
        worker.wait("worker.ready")
        return worker

    def close_gate(self, made):
        """The first process that comes to check this drop waits there, until `open_gate`."""
        (self.gates / made.name).touch()

    def at_gate(self, made):
        """The process that waits there."""
        return psutil.Process(int(wait_for((self.gates / made.name).read_text, f"a worker at {made.name}")))

    def open_gate(self, made):
        (self.gates / made.name).unlink()

    def events(self, *names, **fields):
        return [event for daemon in self.daemons for event in daemon.events(*names, **fields)]

    def verdicts(self, count):
        """Once so many drops are logged, by anyone, and nothing is left to do."""
        try:
            wait_for(lambda: len(self.events(*VERDICTS)) >= count and not self.count("jobs"), "the verdicts")
        except AssertionError as error:
            raise AssertionError("".join(daemon.story() for daemon in self.daemons)) from error
        return self.events(*VERDICTS)

    def count(self, rows):
        return self.rows(text(f"SELECT count(*) FROM {rows}"))[0][0]


def signal_all(daemon, number):
    """As when its whole machine is paused, or goes on."""
    parent = psutil.Process(daemon.pid)
    for process in (parent, *parent.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def freeze(daemon):
    signal_all(daemon, signal.SIGSTOP)


def thaw(daemon):
    signal_all(daemon, signal.SIGCONT)


def _with_gates(gates):
    check = handling.check_members

    def checking(base, members, *more, **keywords):
        gate = gates / members[0]
        if gate.exists() and not gate.read_text():
            gate.write_text(str(os.getpid()))
            wait_for(lambda: not gate.exists(), seconds=600)
        return check(base, members, *more, **keywords)

    handling.check_members = checking


if __name__ == "__main__":
    _with_gates(Path(sys.argv[1]))
    main(sys.argv[2:])
