"""One attempt at a job, in a process that freezes itself before a given step.

A step is a change to a folder, a statement to the ledger, or a commit.
"""

import multiprocessing
import os
import signal
import tempfile
from contextlib import suppress
from pathlib import Path
from unittest import mock

import psutil
from sqlalchemy import event

from shoudang.intake.handling import handle
from shoudang.ledger import LedgerUnavailable
from shoudang.log import start_log
from tests.daemons import Daemon
from tests.intake.forked import before_each_step
from tests.needs import wait_for


class Attempt(Daemon):
    def __init__(self, home, desk, job_id, step=None):
        folder = Path(tempfile.mkdtemp(prefix="run-", dir=home.folder))
        self.log, self.errors = folder / "log", folder / "stderr"
        self.log.touch()
        self.errors.touch()
        arguments = (desk, job_id, step, self.log)
        self.process = multiprocessing.get_context("fork").Process(target=_attempt, args=arguments)
        self.process.start()
        home.daemons.append(self)

    def is_at_rest(self):
        with suppress(psutil.NoSuchProcess):
            if psutil.Process(self.process.pid).status() == psutil.STATUS_STOPPED:
                return True
        return not self.process.is_alive()

    def wake(self):
        if self.process.is_alive():
            os.kill(self.process.pid, signal.SIGCONT)

    def run_to_rest(self, meanwhile):
        """Returns whether it is frozen."""
        wait_for(lambda: self.is_at_rest() or meanwhile(), "an attempt to freeze or end")
        assert not self.process.exitcode, f"the attempt ended with {self.process.exitcode}"
        return self.process.is_alive()

    def kill(self):
        self.process.kill()
        self.process.join()


def _attempt(desk, job_id, step, log):
    start_log(os.open(log, os.O_WRONLY | os.O_APPEND))
    steps = []

    def act(what):
        steps.append(what)
        if len(steps) == step:
            os.kill(os.getpid(), signal.SIGSTOP)

    desk.ledger.engine.dispose(close=False)  # those connections are the parent's
    with suppress(LedgerUnavailable):
        with mock.patch("os.getpid", return_value=0):  # it spares the process that calls it
            before_each_step(act)
        event.listen(desk.ledger.engine, "after_cursor_execute", lambda *details: act("statement"))
        handle(desk, job_id)
