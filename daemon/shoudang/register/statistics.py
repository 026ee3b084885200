"""Counts and bytes of accepted records."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, func

from shoudang.ledger.tables.receipts import records
from shoudang.register.entries import FONDS, KEY, RETENTION, YEAR, Selection, selected

GROUPS: dict[str, ColumnElement[Any]] = {
    "fonds": FONDS,
    "year": YEAR,
    "retention": RETENTION,
    "spec": records.c.spec,
}
MEASURES = ("records", "files", "bytes", "unnumbered")


@dataclass(frozen=True, slots=True)
class Tally:
    group: dict[str, str | int | None]
    records: int
    files: int
    bytes: int
    unnumbered: int

    def to_data(self) -> dict[str, object]:
        return {**self.group, **{name: getattr(self, name) for name in MEASURES}}


def tallies(connection: Connection, selection: Selection, by: Sequence[str]) -> list[Tally]:
    """One for each combination of the `GROUPS` that are named, in their order."""
    keys = [GROUPS[name] for name in by]
    sums = (
        func.count(),
        func.sum(records.c.files),
        func.sum(records.c.bytes),
        func.count() - func.count(KEY),
    )
    query = selected(selection, *keys, *sums).group_by(*keys).order_by(*(key.nulls_last() for key in keys))
    return [
        Tally(dict(zip(by, row[: len(by)], strict=True)), *map(int, row[len(by) :]))
        for row in connection.execute(query)
    ]


def total(parts: Iterable[Tally]) -> Tally:
    parts = list(parts)
    return Tally({}, *(sum(getattr(part, name) for part in parts) for name in MEASURES))
