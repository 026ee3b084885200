"""A probe's life: take a batch of jobs from the parent, answer each, and wait for the next."""

from __future__ import annotations

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import BinaryIO, NoReturn

from shoudang.checks.examination import Sniffed, read_at_once, reading
from shoudang.checks.formats.opening import load_checker, open_content
from shoudang.checks.jobs import Job, Result, Settings
from shoudang.checks.probes.confinement import detach, lift_memory_limit, limit_memory, resident_bytes
from shoudang.checks.probes.messages import Step, framed, next_request
from shoudang.collector import collect_rarely, end_importing
from shoudang.errors import CannotCheck, ShoudangError
from shoudang.findings import Fault
from shoudang.words import printable

SWOLLEN_BYTES = 200 << 20
REPORT_SECONDS = 0.1
BUNCH = 32


class Reporter:
    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe = pipe
        self._read = 0
        self._said_at = time.monotonic()

    def on_read(self, count: int) -> None:
        self._read += count
        if time.monotonic() - self._said_at > REPORT_SECONDS:
            self.say("reading")

    def say(self, step: Step, *outcomes: Result | ShoudangError, last: bool = False) -> None:
        self._pipe.write(framed(step, self._read, outcomes, last))
        self._pipe.flush()
        self._read, self._said_at = 0, time.monotonic()


def examine(job: Job, settings: Settings, reporter: Reporter) -> Result | ShoudangError:
    try:
        with reading(job, settings, reporter.on_read) as (result, sniffed):
            if sniffed is None:
                return result
            load_checker(sniffed.format)  # our own start-up counts against no limit
            reporter.say("opening", result)
            return result.plus(_open(job, settings, sniffed))
    except ShoudangError as error:
        return error
    except Exception as error:
        return CannotCheck(printable(f"{job.path}: the check failed inside shoudang: {error!r}"))


def _open(job: Job, settings: Settings, sniffed: Sniffed) -> Result:
    limit = settings.limits.file_memory_bytes
    limit_memory(limit)
    try:
        return open_content(job, settings, sniffed)
    except MemoryError:
        pass  # leaving this block frees what the parser held
    finally:
        lift_memory_limit()
    return Result({}, faults=(Fault("content.memory-limit", {"limit": limit}),))


def examine_bunch(jobs: Sequence[Job], settings: Settings, reporter: Reporter) -> list[Result]:
    """Small files, all read and then all opened, which spares system calls and the processor's caches.

    It stops at the first trouble, which `examine` will meet again and name, or when an answer is due.
    """
    results: list[Result] = []
    try:
        reads = [read_at_once(job, settings, lambda count: reporter.on_read(0)) for job in jobs]
        for format_id in {sniffed.format for _, sniffed in reads if sniffed}:
            load_checker(format_id)
        due = time.monotonic() + REPORT_SECONDS
        limit_memory(settings.limits.file_memory_bytes)
        for job, (result, sniffed) in zip(jobs, reads, strict=True):
            results.append(result.plus(open_content(job, settings, sniffed)) if sniffed else result)
            if time.monotonic() > due:
                break
    except Exception:
        pass
    finally:
        lift_memory_limit()
    reporter.on_read(sum([job.source.size for job in jobs[: len(results)]]))
    return results


def load_usual_checkers() -> None:
    for format_id in ("pdf", "zip"):
        load_checker(format_id)
    end_importing()


def serve(requests: BinaryIO, reporter: Reporter) -> None:
    while True:
        settings, jobs, bunched = next_request(requests)
        if not jobs:  # a warm-up
            load_usual_checkers()
            reporter.say("ready")
        while jobs:
            several = examine_bunch(jobs[:BUNCH], settings, reporter) if bunched else None
            outcomes: Sequence[Result | ShoudangError] = several or [examine(jobs[0], settings, reporter)]
            swollen = resident_bytes() > SWOLLEN_BYTES
            reporter.say("done", *outcomes, last=swollen)
            if swollen:
                return
            jobs = jobs[len(outcomes) :]


def main() -> NoReturn:
    from_parent, to_parent = detach()
    collect_rarely()
    with suppress(EOFError, BrokenPipeError):
        serve(from_parent, Reporter(to_parent))
    os._exit(0)


if __name__ == "__main__":
    main()
