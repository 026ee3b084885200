"""Running totals: by day, month and year for the statistics, and over all time for the metrics."""

from __future__ import annotations

import json
import sqlite3
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from sqlalchemy import Connection

from shoudang.ledger import browsing
from shoudang.serve.index.search import day_of

SCHEMA = """
CREATE TABLE tallies (kind TEXT, period TEXT, labels TEXT, amount INTEGER, PRIMARY KEY (kind, period, labels))
    WITHOUT ROWID;
"""
ALWAYS = "always"
DURATION_BOUNDS_MS = (100, 250, 500, 1000, 2500, 5000, 10_000, 30_000, 60_000, 300_000, 1_800_000)

Kind = Literal["drops", "records", "bytes", "source", "rule", "duration", "milliseconds"]
Labels = tuple[str, ...]


def enter(db: sqlite3.Connection, connection: Connection, receipts: Mapping[str, Any]) -> None:
    """Count these rows of the ledger's `receipts`, none of which was counted before."""
    counts: dict[tuple[Kind, Labels], Counter[str]] = defaultdict(Counter)
    periods = {key: _periods(row) for key, row in receipts.items()}
    for key, row in receipts.items():
        for kind, labels, amount in _of_all_time(row):
            counts[kind, labels][ALWAYS] += amount
        for kind, labels, amount in _of_a_period(row):
            for period in periods[key]:
                counts[kind, labels][period] += amount
    for found in browsing.finding_counts_of(connection, receipts):
        if found.severity != "info" and not receipts[found.receipt].retry_of:
            counts["rule", (found.rule, found.severity)].update(periods[found.receipt])
    add = (
        "INSERT INTO tallies VALUES (?, ?, ?, ?)"
        " ON CONFLICT (kind, period, labels) DO UPDATE SET amount = amount + excluded.amount"
    )
    for (kind, labels), amounts in counts.items():
        text = json.dumps(labels)
        db.executemany(add, [(kind, period, text, amount) for period, amount in amounts.items()])


def totals(db: sqlite3.Connection, kind: Kind, periods: Sequence[str] = (ALWAYS,)) -> Counter[Labels]:
    """A period is `2026-12-21`, `2026-12` or `2026`."""
    marks = ",".join("?" * len(periods))
    query = f"SELECT labels, sum(amount) FROM tallies WHERE kind = ? AND period IN ({marks}) GROUP BY labels"
    return Counter({tuple(json.loads(row[0])): row[1] for row in db.execute(query, (kind, *periods))})


def first_year(db: sqlite3.Connection) -> int | None:
    day = db.execute("SELECT min(day) FROM days").fetchone()[0]
    return int(day[:4]) if day else None


def _periods(row: Any) -> tuple[str, ...]:
    day = day_of(row)
    return day, day[:7], day[:4]


def _of_all_time(row: Any) -> Iterator[tuple[Kind, Labels, int]]:
    yield "drops", (row.inbox, row.spec or "none", row.verdict), 1
    yield "records", (row.inbox,), row.records
    yield "bytes", (row.inbox, row.verdict), row.bytes
    yield "duration", (row.inbox, str(bisect_left(DURATION_BOUNDS_MS, row.duration_ms))), 1
    yield "milliseconds", (row.inbox,), row.duration_ms


def _of_a_period(row: Any) -> Iterator[tuple[Kind, Labels, int]]:
    """A drop counts once, as it was first judged. What a retry or a waiver lets in is still a record."""
    yield "records", (), row.records
    if not row.retry_of:
        folder, slash, _ = row.path.partition("/")
        yield "drops", (row.verdict,), 1
        yield "bytes", (), row.bytes
        # A package that cannot be read names no fonds, but its folder on the FTP server does.
        yield (
            "source",
            (row.inbox, row.fonds or "", folder if slash and not row.fonds else "", row.verdict),
            1,
        )
