"""Probes that are forked before the program has read or opened anything, and so are spared Python's start."""

from __future__ import annotations

import mmap
import os
import select
import signal
from contextlib import suppress
from typing import NoReturn


class Forked:
    """As much of `Popen` as a probe needs, in a form that a later fork can take over."""

    def __init__(self) -> None:
        (their_in, our_in), (our_out, their_out), (our_error, their_error) = os.pipe(), os.pipe(), os.pipe()
        self.stdin = open(our_in, "wb", buffering=0)  # noqa: SIM115
        self.stdout, self.stderr = (open(end, "rb", buffering=0) for end in (our_out, our_error))  # noqa: SIM115
        self._theirs = (their_in, their_out, their_error)
        self._pid = memoryview(mmap.mmap(-1, 8)).cast("q")
        """Shared with the probe, which fills it in before it reads its first job."""

    @classmethod
    def several(cls, count: int) -> list[Forked]:
        """The first loads the parsers and then forks the rest, which need not load them again."""
        probes = [cls() for _ in range(count)]
        try:
            if probes and not os.fork():
                cls._multiply(probes)
        finally:
            for probe in probes:
                probe._close_theirs()
        return probes

    def poll(self) -> int | None:
        """Nothing is written to this pipe, so only the probe's end makes it readable."""
        return 1 if self.stderr.closed or select.select([self.stderr], [], [], 0)[0] else None

    def wait(self, timeout: float) -> int:
        return 1

    def kill(self) -> None:
        """One that has not got so far as to name itself ends when its pipes are closed."""
        if (pid := self._pid[0]) and self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    @staticmethod
    def _multiply(probes: list[Forked]) -> NoReturn:
        try:
            os.setsid()
            for probe in probes:
                for pipe in (probe.stdin, probe.stdout, probe.stderr):
                    pipe.close()
            from shoudang.checks.probes.__main__ import load_usual_checkers, main

            load_usual_checkers()
            mine = next((probe for probe in probes[1:] if not os.fork()), probes[0])
            mine._pid[0] = os.getpid()
            for number, end in enumerate(mine._theirs):
                os.dup2(end, number)
            for probe in probes:
                probe._close_theirs(keep=2)
            main()
        finally:
            os._exit(1)

    def _close_theirs(self, keep: int = -1) -> None:
        for end in self._theirs:
            if end > keep:
                os.close(end)
