"""The parent's end of a probe, and the idle probes that all the checks of one process share.

They are plain child processes: `multiprocessing` cannot be used by a daemonic worker, and would run a
library user's script again.
"""

from __future__ import annotations

import atexit
import io
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import cast

from shoudang.checks.jobs import Job, Settings
from shoudang.checks.probes.forked import Forked
from shoudang.checks.probes.messages import Message, Received, request
from shoudang.errors import CannotCheck

_GATHER_SECONDS = 0.005


class ProbeDied(Exception):
    """The message says how."""


class Probe:
    """Used by one thread at a time, except that any thread may `kill` it."""

    def __init__(self, forked: Forked | None = None) -> None:
        try:
            self._process = forked or _spawned()
        except OSError as error:
            raise CannotCheck(f"cannot start a process to open files: {error.strerror or error}") from error
        process = self._process
        self._pipes = cast(list[io.FileIO], [process.stdin, process.stdout, process.stderr])
        self._answers, self.early = Received(), forked is not None
        _living.add(self)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, settings: Settings | None, jobs: Sequence[Job], *, bunched: bool = False) -> None:
        """`bunched` jobs are answered several at a time, with no word of which is being opened."""
        left = memoryview(request(settings, jobs, bunched))
        with suppress(OSError):  # `receive` will say what became of it
            while left:
                left = left[self._pipes[0].write(left) :]

    def receive(self, *, many: bool = False) -> list[Message]:
        """One or more. With `many` to come they are left to gather, since each waking costs both sides."""
        try:
            while True:
                if many:
                    time.sleep(_GATHER_SECONDS)
                if not (data := self._pipes[1].read(1 << 16)):
                    raise EOFError
                if messages := self._answers.add(data):
                    return messages
        except (EOFError, pickle.UnpicklingError, OSError) as error:
            raise ProbeDied(self._cause_of_death()) from error

    def kill(self) -> None:
        self._process.kill()

    def end(self) -> None:
        self.kill()
        self.let_go()
        with suppress(subprocess.TimeoutExpired):  # nothing ends a read from a dead share
            self._process.wait(5)

    def let_go(self) -> None:
        _living.discard(self)
        for pipe in self._pipes:
            pipe.close()

    def _cause_of_death(self) -> str:
        try:
            status = self._process.wait(5)
        except subprocess.TimeoutExpired:
            return "it stopped answering"
        if status < 0:
            return signal.strsignal(-status) or f"signal {-status}"
        # Only a failure to start is written there.
        said = self._pipes[2].read(1 << 16).decode("utf-8", "replace").strip()
        return said.rpartition("\n")[2] or f"exit status {status}"


def _spawned() -> subprocess.Popen[bytes]:
    # -P, and only absolute folders: the current one may be a sender's.
    search = os.pathsep.join(folder for folder in sys.path if os.path.isabs(folder))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "shoudang.checks.probes"],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": search},
        start_new_session=True,
    )


_living: set[Probe] = set()
_idle: list[Probe] = []
_bequeathed: list[Probe] = []
_lock = threading.Lock()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def borrow() -> Probe:
    """An idle probe, or a new one. It must be given back when it is idle again, or else ended."""
    while True:
        with _lock:
            probe = _idle.pop() if _idle else None
        if probe is None:
            return Probe()
        if probe.alive:
            return probe
        probe.end()


def give_back(probe: Probe) -> None:
    with _lock:
        if len(_idle) < max(cores(), 2):
            _idle.append(probe)
            return
    probe.end()


def warm_up(processes: int = 1) -> None:
    """Start probes and have them load the usual parsers, so that the first drop need not wait for that.

    Raises `CannotCheck` if they cannot be started.
    """
    probes = [borrow() for _ in range(processes)]
    try:
        for probe in probes:
            probe.send(None, ())
        while probes:
            probes[-1].receive()
            give_back(probes.pop())
    except ProbeDied as died:
        raise CannotCheck(f"cannot start a process to open files: {died}") from died
    finally:
        for probe in probes:
            probe.end()


def start_early(processes: int) -> None:
    """Like `warm_up`, but it neither waits nor fails. It forks, so it must be a short run's first step."""
    with suppress(OSError):
        for forked in Forked.several(processes if threading.active_count() == 1 else 0):
            give_back(Probe(forked))


@contextmanager
def handing_down() -> Iterator[None]:
    """The one process that is forked meanwhile gets the early probes, and this one loses them."""
    with _lock:
        _bequeathed[:] = [probe for probe in _idle if probe.early]
        _idle[:] = [probe for probe in _idle if not probe.early]
    try:
        yield
    finally:
        for probe in _bequeathed:
            probe.let_go()
        _bequeathed.clear()


@atexit.register
def end_idle_probes() -> None:
    """New ones are started when they are next needed."""
    with _lock:
        probes, _idle[:] = _idle[:], []
    for probe in probes:
        probe.end()


def _disown() -> None:
    """A forked child must neither talk to its parent's probes nor keep them alive."""
    global _lock
    _lock = threading.Lock()
    _idle[:], _bequeathed[:] = _bequeathed[:], []
    for probe in _living.difference(_idle):
        probe.let_go()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)
