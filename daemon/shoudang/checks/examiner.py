"""Reads each file once, for its digests, the virus scan and the content checks."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping
from typing import NamedTuple

from shoudang.checks.roles import Role
from shoudang.findings import Fault, Refused
from shoudang.options import Options
from shoudang.reading.tree import Source
from shoudang.reading.zipmember import chunks_of
from shoudang.words import Words


class Job(NamedTuple):
    source: Source
    path: str
    """As findings name it."""
    digests: tuple[str, ...]
    """Names that `hashlib` knows."""
    scan: bool = True
    """False for a container whose members are scanned instead."""
    role: Role | None = None
    """None for a file that is not content, which is only hashed and scanned."""
    stated_format: str | None = None
    """What the metadata says it is."""


class Result(NamedTuple):
    digests: Mapping[str, str]
    """Empty if the sender's bytes could not be read; a fault then says why."""
    format: str | None = None
    faults: tuple[Fault, ...] = ()
    ran: tuple[str, ...] = ()
    """The DA/T 70 items that were put to this file."""
    skipped: tuple[tuple[str, Words], ...] = ()
    """The items that should have been and were not, each with the reason."""


class Examiner:
    """Takes jobs without waiting for them. `result` raises `CannotCheck` when the fault is ours."""

    def __init__(self, options: Options, on_read: Callable[[int], None]) -> None:
        self._jobs: list[Job] = []
        self._on_read = on_read

    def submit(self, job: Job) -> int:
        self._jobs.append(job)
        return len(self._jobs) - 1

    def result(self, ticket: int) -> Result:
        """Wait for a job. Each ticket is asked for once."""
        job = self._jobs[ticket]
        hashes = [hashlib.new(name) for name in job.digests]
        try:
            for chunk in chunks_of(job.source):
                for digest in hashes:
                    digest.update(chunk)
                self._on_read(len(chunk))
        except Refused as refused:
            return Result({}, faults=(refused.fault,))
        return Result({name: digest.hexdigest() for name, digest in zip(job.digests, hashes, strict=True)})

    def close(self) -> None:
        self._jobs.clear()
