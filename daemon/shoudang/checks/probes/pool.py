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
from collections.abc import Sequence
from contextlib import suppress
from typing import cast

from shoudang.checks.jobs import Job, Settings
from shoudang.checks.probes.messages import Message, Received
from shoudang.errors import CannotCheck

# Otherwise glibc hands each chunk's pages back to the kernel, and faults them in again for the next.
_MALLOC = {"MALLOC_MMAP_THRESHOLD_": str(16 << 20), "MALLOC_TRIM_THRESHOLD_": str(48 << 20)}
_GATHER_SECONDS = 0.005


class ProbeDied(Exception):
    """The message says how."""


class Probe:
    """Used by one thread at a time, except that any thread may `kill` it."""

    def __init__(self) -> None:
        # -P, and only absolute folders: the current one may be a sender's.
        command = [sys.executable, "-P", "-m", "shoudang.checks.probes"]
        search = os.pathsep.join(folder for folder in sys.path if os.path.isabs(folder))
        try:
            self._process = subprocess.Popen(
                command,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=_MALLOC | os.environ | {"PYTHONPATH": search},
                start_new_session=True,
            )
        except OSError as error:
            raise CannotCheck(f"cannot start a process to open files: {error.strerror or error}") from error
        process = self._process
        self._pipes = cast(list[io.FileIO], [process.stdin, process.stdout, process.stderr])
        self._answers = Received()
        _living.add(self)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, settings: Settings | None, jobs: Sequence[Job]) -> None:
        left = memoryview(pickle.dumps((settings, jobs), pickle.HIGHEST_PROTOCOL))
        with suppress(OSError):  # `receive` will say what became of it
            while left:
                left = left[self._pipes[0].write(left) :]

    def receive(self, *, many: bool = False) -> Message:
        """With `many` to come, they are left to gather, since waking for each would cost both sides more."""
        try:
            while (message := self._answers.take()) is None:
                if many:
                    time.sleep(_GATHER_SECONDS)
                if not (data := self._pipes[1].read(1 << 16)):
                    raise EOFError
                self._answers.add(data)
        except (EOFError, pickle.UnpicklingError, OSError) as error:
            raise ProbeDied(self._cause_of_death()) from error
        return message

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


_living: set[Probe] = set()
_idle: list[Probe] = []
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
    _idle.clear()
    for probe in list(_living):
        probe.let_go()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)
