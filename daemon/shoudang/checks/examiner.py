"""Has each file read once, for its digests, the virus scan and the content checks.

The caller submits jobs and goes on with its metadata. Threads hand them in batches to the probes.
"""

from __future__ import annotations

import os
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import lru_cache

from shoudang.checks.examination import reading
from shoudang.checks.jobs import Job, Result, Settings
from shoudang.checks.probes.lane import Lane, Outcome, Ticketed
from shoudang.checks.probes.pool import cores, warm_up
from shoudang.checks.seals.roots import load_roots
from shoudang.checks.viruses import is_socket_path
from shoudang.errors import CannotCheck
from shoudang.options import Options
from shoudang.reading.disk import DiskFile
from shoudang.reading.memory import InMemory
from shoudang.reading.tree import Source
from shoudang.reading.zipmember import ZipMember
from shoudang.words import printable

__all__ = ["Examiner", "Job", "Result", "warm_up"]

# Work is weighed in bytes, and a file costs about as much to open as this many do to hash.
FILE_WEIGHT = 128 << 10
BATCH_WEIGHT = 32 << 20
GATHERED_WEIGHT = 4 << 20
"""A lane waits a moment for this much, and another lane is started for as much again."""
LARGEST_HASHED_HERE = 256 << 10
MOST_QUEUED_IN_MEMORY = 32 << 20
WATCH_SECONDS = 0.1


class Examiner:
    """Takes jobs without waiting for them. `result` raises `CannotCheck` when the fault is ours.

    It serves one thread, and calls `on_read` only in that thread.
    """

    def __init__(self, options: Options, on_read: Callable[[int], None]) -> None:
        self._settings = _settings_of(options)
        self._most_lanes = options.processes or cores()
        self._on_read = on_read
        self._lock = threading.Lock()
        self._has_work, self._has_news = threading.Condition(self._lock), threading.Condition(self._lock)
        self._queue: deque[Ticketed] = deque()
        self._outcomes: dict[int, Outcome] = {}
        self._lanes: list[Lane] = []
        self._threads: list[threading.Thread] = []
        self._failure: Exception | None = None
        self._awaited: int | None = None
        self._tickets = self._weight = self._in_memory = self._read = 0
        self._watched_at = time.monotonic()
        self._closed = False

    def submit(self, job: Job) -> int:
        ticket, self._tickets = self._tickets, self._tickets + 1
        settings = self._settings
        if job.source.size <= LARGEST_HASHED_HERE and not (settings.opens(job) or settings.scans(job)):
            # No parser is involved, and sending it would cost more than hashing it.
            with reading(job, settings, self._on_read) as (result, _):
                self._outcomes[ticket] = result
            return ticket
        while self._in_memory > MOST_QUEUED_IN_MEMORY:
            self._wait(lambda: self._in_memory <= MOST_QUEUED_IN_MEMORY)
        if (source := _anchored(job.source)) is not job.source:
            job = job._replace(source=source)
        with self._lock:
            self._queue.append((ticket, job))
            self._weight += _weight(job)
            self._in_memory += _held_bytes(job)
            if self._weight >= GATHERED_WEIGHT:
                self._has_work.notify()
        if self._weight > GATHERED_WEIGHT * len(self._lanes):
            self._add_lane()
        self._watch()
        return ticket

    def result(self, ticket: int) -> Result:
        """Wait for a job. Each ticket is asked for once."""
        self._awaited = ticket
        while ticket not in self._outcomes:
            if not self._wait(lambda: ticket in self._outcomes) and self._weight > 4 * FILE_WEIGHT:
                self._add_lane()  # the files are slower than their sizes promised
        outcome = self._outcomes.pop(ticket)
        if isinstance(outcome, Exception):
            raise outcome
        self._report_progress()
        return outcome

    def close(self) -> None:
        """Give idle probes back to the pool, and end those that are still at work."""
        with self._lock:
            self._closed = True
            self._queue.clear()
            self._has_work.notify_all()
        for lane in self._lanes:
            lane.close()
        for thread in self._threads:
            thread.join(10)
        self._outcomes.clear()

    def _wait(self, done: Callable[[], bool]) -> bool:
        with self._lock:
            if self._queue:
                self._has_work.notify_all()
            in_time = self._has_news.wait_for(lambda: done() or self._failure is not None, WATCH_SECONDS)
        if self._failure and not done():
            raise self._failure
        self._watch()
        return in_time

    def _watch(self) -> None:
        if (elapsed := time.monotonic() - self._watched_at) >= WATCH_SECONDS:
            self._watched_at += elapsed
            for lane in self._lanes:
                # A long gap means that we ourselves were frozen or busy, which is no file's fault.
                lane.watch(min(elapsed, 3 * WATCH_SECONDS))
            self._report_progress()

    def _report_progress(self) -> None:
        if news := sum(lane.read for lane in self._lanes) - self._read:
            self._read += news
            self._on_read(news)

    def _add_lane(self) -> None:
        if len(self._lanes) < self._most_lanes:
            lane = Lane(self._settings, self._deliver)
            thread = threading.Thread(target=self._work, args=(lane,), name="examiner", daemon=True)
            self._lanes.append(lane)
            thread.start()
            self._threads.append(thread)

    # In the lanes' threads

    def _work(self, lane: Lane) -> None:
        try:
            while batch := self._next_batch():
                lane.run(batch)
        except CannotCheck as error:
            self._fail(error)
        except Exception as error:
            self._fail(CannotCheck(printable(f"the check failed inside shoudang: {error!r}")))

    def _next_batch(self) -> list[Ticketed]:
        """Large batches while much is waiting, and small ones near the end, so that all finish together."""
        batch: list[Ticketed] = []
        with self._lock:
            # Each waking of this thread interrupts the caller, so jobs gather while it is still submitting.
            if self._awaited is None and self._weight < GATHERED_WEIGHT and not self._closed:
                self._has_work.wait(WATCH_SECONDS)
            while not (self._queue or self._closed):
                self._has_work.wait(WATCH_SECONDS)
            least = GATHERED_WEIGHT if self._awaited is None else 4 * FILE_WEIGHT
            room = min(BATCH_WEIGHT, max(self._weight // (2 * self._most_lanes), least))
            while self._queue and ((weight := _weight(self._queue[0][1])) <= room or not batch):
                batch.append(self._queue.popleft())
                room -= weight
                self._weight -= weight
                self._in_memory -= _held_bytes(batch[-1][1])
            self._has_news.notify()
        # One kind of file after another keeps each parser in the processor's caches.
        return sorted(batch, key=lambda ticketed: ticketed[1].path[-3:])

    def _deliver(self, ticket: int, outcome: Outcome) -> None:
        self._outcomes[ticket] = outcome
        if isinstance(outcome, Exception):
            self._fail(outcome)
        elif ticket == self._awaited:
            with self._lock:
                self._has_news.notify()

    def _fail(self, error: Exception) -> None:
        """There can be no verdict now, so nobody should wait for other files."""
        with self._lock:
            self._failure = self._failure or error
            self._has_news.notify()


def _settings_of(options: Options) -> Settings:
    clamd = options.clamd
    return Settings(
        options.limits,
        options.content,
        os.path.abspath(clamd) if clamd and is_socket_path(clamd) else clamd,
        options.clamd_max_bytes,
        load_roots(options.trusted_roots) if options.content else (),
        os.path.abspath(options.scratch) if options.scratch else None,
    )


_is_absolute = lru_cache(maxsize=16)(os.path.isabs)


def _anchored(source: Source) -> Source:
    """The same source by an absolute path."""
    if isinstance(source, ZipMember) and (archive := _anchored(source.archive)) is not source.archive:
        return source._replace(archive=archive)
    if isinstance(source, DiskFile) and not _is_absolute(source.base):
        return source._replace(base=os.path.abspath(source.base))
    return source


def _weight(job: Job) -> int:
    return job.source.size + FILE_WEIGHT


def _held_bytes(job: Job) -> int:
    return job.source.size if isinstance(job.source, InMemory) else 0
