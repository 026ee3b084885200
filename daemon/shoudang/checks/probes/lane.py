"""One probe at work for one check, and what follows when it crashes or runs out of time."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import cast

from shoudang.checks.jobs import Job, Result, Settings
from shoudang.checks.probes import pool
from shoudang.checks.probes.pool import Probe, ProbeDied
from shoudang.errors import CannotCheck, ShoudangError
from shoudang.findings import Fault
from shoudang.words import printable

# Silence outside a parser is a stalled disk, share or scanner. It is longer than the scanner may take.
STALL_SECONDS = 300
MANY_JOBS = 16
LARGEST_BUNCHED = 256 << 10
BUNCH_SECONDS = 2
"""A bunch that takes longer is done again file by file, so that the time limit falls on the right one."""

Ticketed = tuple[int, Job]
Outcome = Result | ShoudangError


class Lane:
    """One thread calls `run`, while the check's own thread calls `watch` and `close`."""

    def __init__(self, settings: Settings, deliver: Callable[[int, Outcome], None]) -> None:
        self.read = 0
        """Bytes read so far."""
        self._settings, self._deliver = settings, deliver
        self._lock = threading.Lock()
        self._probe: Probe | None = None
        self._busy = self._closed = self._overdue = self._bunched = False
        self._silence = 0.0
        self._before_opening: Result | None = None

    def run(self, batch: Sequence[Ticketed]) -> None:
        """Deliver an outcome for each job, unless the lane is closed first."""
        small, waiting = deque[Ticketed](), deque[Ticketed]()
        for ticketed in batch:
            job = ticketed[1]
            fits = job.source.size <= LARGEST_BUNCHED and not self._settings.scans(job)
            (small if fits else waiting).append(ticketed)
        with suppress(ProbeDied):  # there is no telling which file was the cause
            while len(small) > MANY_JOBS and not self._closed:
                self._attempt(small, bunched=True)
        waiting += small
        while waiting and not self._closed:
            try:
                self._attempt(waiting)
            except ProbeDied:
                self._after_death(*waiting.popleft())

    def watch(self, seconds: float) -> None:
        """Count time against the probe, and kill it when it has had too much."""
        with self._lock:
            if self._probe and self._busy:
                self._silence += seconds
                if self._silence > self._longest_silence():
                    self._overdue = True
                    self._probe.kill()

    def close(self) -> None:
        """A probe in the middle of a batch is killed, and `run` then clears it away."""
        with self._lock:
            self._closed = True
            if self._probe and self._busy:
                self._probe.kill()
            elif self._probe:
                pool.give_back(self._probe)
                self._probe = None

    def _longest_silence(self) -> float:
        if self._bunched:
            return min(self._settings.limits.file_seconds, BUNCH_SECONDS)
        return self._settings.limits.file_seconds if self._before_opening else STALL_SECONDS

    def _after_death(self, ticket: int, job: Job) -> None:
        if not self._overdue:
            try:
                self._attempt(deque([(ticket, job)]), fresh=True)
                return
            except ProbeDied as died:
                cause = f"the process that opens it died twice ({died})"
        if self._overdue and self._before_opening:
            fault = Fault("content.time-limit", {"limit": self._settings.limits.file_seconds})
            self._deliver(ticket, self._before_opening.plus(Result({}, faults=(fault,))))
            return
        if self._overdue:
            cause = f"reading it made no progress for {STALL_SECONDS} seconds"
        self._deliver(ticket, CannotCheck(printable(f"{job.path}: {cause}")))

    def _attempt(self, waiting: deque[Ticketed], *, fresh: bool = False, bunched: bool = False) -> None:
        """Send the jobs, and take each off the queue as it is answered."""
        with self._lock:
            if self._closed:
                return
            probe = self._probe = self._probe or (Probe() if fresh else pool.borrow())
            self._busy, self._overdue, self._silence, self._before_opening = True, False, 0.0, None
            self._bunched = bunched
        try:
            probe.send(self._settings, [job for _, job in waiting], bunched=bunched)
            while waiting and self._probe is probe:
                self._listen(probe, waiting)
        except BaseException:
            self._discard(probe)
            raise

    def _listen(self, probe: Probe, waiting: deque[Ticketed]) -> None:
        messages = probe.receive(many=len(waiting) > MANY_JOBS and not self._bunched)
        self.read += sum([message.read for message in messages])
        done = [outcome for message in messages if message.step == "done" for outcome in message.outcomes]
        step, _, outcomes, last = messages[-1]
        with self._lock:
            self._silence = 0.0
            self._before_opening = cast(Result, outcomes[0]) if step == "opening" else None
            # It may have been killed just as it answered, and then the next job is not to blame.
            spent = bool(done) and (last or self._overdue or self._closed)
            # Idle before the last result is out, so that `close` finds it fit for the next check.
            self._busy = spent or len(waiting) > len(done)
        if spent:
            self._discard(probe)
        for outcome in done:
            self._deliver(waiting.popleft()[0], outcome)

    def _discard(self, probe: Probe) -> None:
        with self._lock:
            self._probe, self._busy = None, False
        probe.end()
