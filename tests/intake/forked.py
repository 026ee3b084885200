"""The real daemon, forked from a process that has done the imports, with a fault planted in it.

It starts several times faster, so that a test can afford to kill it at every step.
"""

import errno
import multiprocessing
import os
import signal
import sys
import tempfile
from pathlib import Path

from sqlalchemy import Engine, create_engine, event

from shoudang.checks.probes import pool as probes
from shoudang.cli import main
from shoudang.intake import handling, pool, storage
from shoudang.reports.html import render_html
from tests.daemons import Daemon
from tests.drops import dat85, dongguan

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(["tests.intake.forked", "shoudang.intake.daemon", "shoudang.serve", "pytest"])
# Rule packs, templates and the database's dialect are loaded on first use. Let that be before the fork.
for _made in (dongguan.package(), dat85.package()):
    render_html(_made.check(content=False))
create_engine("sqlite://")


class _Process:
    """As much of `Popen` as `Daemon` uses."""

    def __init__(self, process):
        self._process, self.terminate, self.kill = process, process.terminate, process.kill

    def send_signal(self, number):
        os.kill(self._process.pid, number)

    def poll(self):
        return self._process.exitcode

    def wait(self, seconds=None):
        self._process.join(seconds)
        return self.poll()


class Forked(Daemon):
    def __init__(self, home, *arguments, plant=None):
        """`plant` is called in the daemon before it starts, and so holds for its first workers."""
        folder = Path(tempfile.mkdtemp(prefix="run-", dir=home.folder))
        self.log, self.errors = folder / "log", folder / "stderr"
        self.log.touch()
        self.errors.touch()
        process = _context.Process(target=_run, args=(folder, ["run", str(home.path), *arguments], plant))
        process.start()
        self.process, self.pid = _Process(process), process.pid
        home.daemons.append(self)


def _run(folder, arguments, plant):
    for descriptor, name in ((1, "log"), (2, "stderr")):
        os.dup2(os.open(folder / name, os.O_WRONLY | os.O_APPEND), descriptor)
    # A forked probe would inherit the fault that is meant for the workers.
    pool.warm_up = probes.start_early = lambda count: None
    if plant:
        plant()
    main(arguments)


def before_each_step(act, *, commits=True):
    """Have `act(what)` called in the workers before each change to a folder or to the ledger."""
    daemon, rename = os.getpid(), storage.rename_new

    def step(what):
        if os.getpid() != daemon:
            act(what)

    def audit(name, arguments):
        writes = name == "open" and not isinstance(arguments[0], int) and arguments[2] & os.O_CREAT
        changes = writes or name in ("os.mkdir", "os.rename", "os.rmdir", "os.remove")
        if changes and "__pycache__" not in str(arguments[0]):
            step(f"{name} {arguments[0]}")

    def stepping_rename(source, *more):
        step(f"rename {source}")
        rename(source, *more)

    sys.addaudithook(audit)
    storage.rename_new = stepping_rename
    if commits:
        event.listen(Engine, "commit", lambda connection: step("commit"))


def kill_at_step(number, note):
    """SIGKILL for the daemon and its worker. The file `note` is told which step they never took."""
    daemon, steps = os.getpid(), []

    def act(what):
        steps.append(what)
        if len(steps) == number:
            _write(note, what)
            os.kill(daemon, signal.SIGKILL)
            os.kill(os.getpid(), signal.SIGKILL)

    before_each_step(act)


def freeze_at_step(number, note):
    """SIGSTOP for the worker, whose process id goes into `note`. No lock on the ledger is held then."""
    steps = []

    def act(what):
        steps.append(what)
        if len(steps) == number:
            _write(note, str(os.getpid()))
            os.kill(os.getpid(), signal.SIGSTOP)

    before_each_step(act, commits=False)


def freeze_before(words, note):
    """The same, at the first step whose description holds these words."""

    def act(what):
        if words in what and not note.stat().st_size:
            _write(note, str(os.getpid()))
            os.kill(os.getpid(), signal.SIGSTOP)

    before_each_step(act, commits=False)


def freeze_after_check(name, note):
    """The same, the first time that the drop of this name has been checked."""
    check = handling.check_members

    def checking(base, members, *more, **keywords):
        checked = check(base, members, *more, **keywords)
        if members[0] == name and not note.stat().st_size:
            _write(note, str(os.getpid()))
            os.kill(os.getpid(), signal.SIGSTOP)
        return checked

    handling.check_members = checking


def fail_first_open(name, code, note):
    def audit(event, arguments):
        if event == "open" and os.path.basename(str(arguments[0])) == name and not note.stat().st_size:
            _write(note, errno.errorcode[code])
            raise OSError(code, os.strerror(code), name)

    sys.addaudithook(audit)


def _write(note, text):
    descriptor = os.open(note, os.O_WRONLY)
    os.write(descriptor, text.encode())
    os.close(descriptor)
