"""Verifying the audit trail: its hash chain, its end, and the triggers that keep it append-only."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, func, select, text
from sqlalchemy.exc import MultipleResultsFound, NoResultFound

from shoudang.custody.problems import Problem
from shoudang.ledger.tables.trail import trail, trail_head
from shoudang.ledger.trail import first_break

_GUARDS = {
    "sqlite": (
        "SELECT count(*) = 2 FROM sqlite_master"
        " WHERE type = 'trigger' AND name IN ('trail_no_update', 'trail_no_delete')"
    ),
    "postgresql": (
        "SELECT count(*) = 1 FROM pg_trigger"
        " WHERE tgrelid = 'trail'::regclass AND tgname = 'trail_append_only' AND tgenabled IN ('O', 'A')"
    ),
}


class Anchor(NamedTuple):
    """An entry's number and hash. Kept elsewhere, it vouches for the trail up to that entry."""

    number: int
    hash: str

    def __str__(self) -> str:
        return f"{self.number}:{self.hash}"

    @classmethod
    def parse(cls, written: str) -> Anchor:
        if not (found := re.fullmatch(r"([0-9]{1,18}):([0-9a-f]{64})", written.strip().lower())):
            raise ValueError("it must be NUMBER:HASH, as an earlier audit printed it")
        return cls(int(found[1]), found[2])


def last_entry(connection: Connection) -> Anchor | None:
    row = connection.execute(
        select(trail.c.number, trail.c.hash).order_by(trail.c.number.desc()).limit(1)
    ).first()
    return Anchor(*row) if row else None


def trail_problems(connection: Connection, anchors: Sequence[Anchor] = ()) -> Iterator[Problem]:
    if (number := _break(connection)) is not None:
        yield Problem("trail-broken", detail=str(number))
    if not connection.scalar(text(_GUARDS[connection.dialect.name])):
        yield Problem("trail-unguarded")
    for anchor in anchors:
        if connection.scalar(select(trail.c.hash).where(trail.c.number == anchor.number)) != anchor.hash:
            yield Problem("anchor-lost", detail=str(anchor))


def _break(connection: Connection) -> int | str | None:
    try:
        number = first_break(connection)
    except (NoResultFound, MultipleResultsFound):
        return trail_head.name
    except (ValueError, TypeError) as error:  # SQLite stores anything in any column
        return str(error)
    # In one statement, since entries are added meanwhile
    beyond = trail.c.number > select(trail_head.c.number).scalar_subquery()
    return connection.scalar(select(func.min(trail.c.number)).where(beyond)) if number is None else number
