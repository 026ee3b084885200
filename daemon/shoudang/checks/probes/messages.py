"""What a probe says. It is sent `(Settings, [Job])`, and answers each job in order."""

from __future__ import annotations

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
