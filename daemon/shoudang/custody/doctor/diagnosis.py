"""The outcome of one of the doctor's checks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from shoudang.words import Words, phrase

Outcome = Literal["passed", "warning", "failed", "not-run"]


@dataclass(frozen=True)
class Diagnosis:
    check: str
    outcome: Outcome
    message: Words
    hint: Words | None
    """How to mend it. Every warning and failure has one."""


def found(check: str, outcome: Outcome, key: str, /, **values: object) -> Diagnosis:
    hint = phrase(f"doctor.{key}-hint", **values) if outcome in ("warning", "failed") else None
    return Diagnosis(check, outcome, phrase(f"doctor.{key}", **values), hint)
