"""A probe that is forked before the program has read or opened anything, and so is spared Python's start."""

from __future__ import annotations

import os
import select
import signal
from contextlib import suppress
from typing import NoReturn


class Forked:
    """As much of `Popen` as a probe needs, in a form that a later fork can take over.

    It is never waited for, so its process id stays its own for as long as the program runs.
    """

    def __init__(self) -> None:
        (their_in, our_in), (our_out, their_out), (our_error, their_error) = os.pipe(), os.pipe(), os.pipe()
        self.stdin = open(our_in, "wb", buffering=0)  # noqa: SIM115
        self.stdout, self.stderr = (open(end, "rb", buffering=0) for end in (our_out, our_error))  # noqa: SIM115
        try:
            self.pid = os.fork() or self._become_probe(their_in, their_out, their_error)
        finally:
            for end in (their_in, their_out, their_error):
                os.close(end)

    def poll(self) -> int | None:
        """Nothing is written to this pipe, so only the probe's end makes it readable."""
        return 1 if self.stderr.closed or select.select([self.stderr], [], [], 0)[0] else None

    def wait(self, timeout: float) -> int:
        return 1

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.pid, signal.SIGKILL)

    def _become_probe(self, *ends: int) -> NoReturn:
        try:
            os.setsid()
            for pipe in (self.stdin, self.stdout, self.stderr):
                pipe.close()
            for number, end in enumerate(ends):
                os.dup2(end, number)
            for end in ends:
                if end > 2:
                    os.close(end)
            from shoudang.checks.probes.__main__ import main

            main()
        finally:
            os._exit(1)
