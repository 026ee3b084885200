"""What a probe is sent, and what it says. It answers each job in order."""

from __future__ import annotations

import pickle
from collections.abc import Sequence
from typing import BinaryIO, Literal, NamedTuple

from shoudang.checks.jobs import Job, Result, Settings
from shoudang.errors import ShoudangError
from shoudang.reading.disk import DiskFile, Entry

Step = Literal["ready", "reading", "opening", "done"]
"""With `opening` the time limit starts, and the result holds all that is known without a parser."""


class Message(NamedTuple):
    step: Step
    read: int
    """Bytes read since the last message."""
    outcomes: list[Result | ShoudangError]
    """With `done`, those of the next so many jobs."""
    last: bool
    """The probe has swollen, and will take no more jobs."""


def request(settings: Settings | None, jobs: Sequence[Job], bunched: bool) -> bytes:
    """Files on disk go as plain tuples, which pickle several times faster than named ones."""
    plain = [
        (job.source.base, tuple(job.source.entry), job[1:]) if isinstance(job.source, DiskFile) else job
        for job in jobs
    ]
    return pickle.dumps((settings, plain, bunched), pickle.HIGHEST_PROTOCOL)


def next_request(stream: BinaryIO) -> tuple[Settings, list[Job], bool]:
    settings, plain, bunched = pickle.load(stream)
    return settings, [one if isinstance(one, Job) else _disk_job(*one) for one in plain], bunched


def _disk_job(base: str, entry: tuple[object, ...], rest: tuple[object, ...]) -> Job:
    make = tuple.__new__
    return make(Job, (make(DiskFile, (base, make(Entry, entry))), *rest))


def framed(step: Step, read: int, outcomes: Sequence[Result | ShoudangError], last: bool) -> bytes:
    # As plain tuples, since pickle looks a class up anew in every message.
    plain = [tuple(outcome) if isinstance(outcome, Result) else outcome for outcome in outcomes]
    data = pickle.dumps((step, read, plain, last), pickle.HIGHEST_PROTOCOL)
    return len(data).to_bytes(4, "little") + data


class Received:
    """What has been read from a probe so far."""

    def __init__(self) -> None:
        self._rest = b""

    def add(self, data: bytes) -> list[Message]:
        """The messages that are now whole."""
        data, at, messages = self._rest + data, 0, []
        while (end := at + 4 + int.from_bytes(data[at : at + 4], "little")) <= len(data):
            step, read, plain, last = pickle.loads(data[at + 4 : end])
            outcomes = [tuple.__new__(Result, one) if isinstance(one, tuple) else one for one in plain]
            messages.append(Message(step, read, outcomes, last))
            at = end
        self._rest = data[at:]
        return messages
