"""What a probe says. It is sent `(Settings, [Job])`, and answers each job in order."""

from __future__ import annotations

import pickle
from typing import Literal, NamedTuple

from shoudang.checks.jobs import Result
from shoudang.errors import ShoudangError


class Message(NamedTuple):
    step: Literal["reading", "opening", "done"]
    """With `opening` the time limit starts, and the result holds all that is known without a parser."""
    read: int
    """Bytes read since the last message."""
    outcome: Result | ShoudangError | None = None
    last: bool = False
    """The probe has swollen, and will take no more jobs."""

    def framed(self) -> bytes:
        data = pickle.dumps(tuple(self), pickle.HIGHEST_PROTOCOL)
        return len(data).to_bytes(4, "little") + data


class Received:
    """The messages in what has been read from a probe so far."""

    def __init__(self) -> None:
        self._data = bytearray()

    def add(self, data: bytes) -> None:
        self._data += data

    def take(self) -> Message | None:
        end = 4 + int.from_bytes(self._data[:4], "little")
        if len(self._data) < end:
            return None
        message = Message(*pickle.loads(self._data[4:end]))
        del self._data[:end]
        return message
