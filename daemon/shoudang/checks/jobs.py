"""What the examiner is asked to do with a file, and what it answers. All of it pickles."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from shoudang.checks.roles import Role
from shoudang.findings import Fault
from shoudang.limits import Limits
from shoudang.reading.tree import Source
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

    def plus(self, later: Result) -> Result:
        """With what a later step found out about the same file."""
        return Result(
            self.digests,
            later.format,
            self.faults + later.faults,
            self.ran + later.ran,
            self.skipped + later.skipped,
        )


class Settings(NamedTuple):
    """The part of `Options` that a probe needs. Paths are absolute, since a probe outlives any `chdir`."""

    limits: Limits
    content: bool
    clamd: str | None
    clamd_max_bytes: int
    trusted_roots: tuple[bytes, ...]
    """Certificates in DER."""
    scratch: str | None

    def opens(self, job: Job) -> bool:
        return self.content and job.role is not None

    def scans(self, job: Job) -> bool:
        return job.scan and bool(self.clamd)
