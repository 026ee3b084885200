"""What the ledger says that a receipt's folders hold."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, func, select

from shoudang.custody.problems import Problem
from shoudang.intake.bag import DECLARATION, REPORT
from shoudang.ledger import jobs
from shoudang.ledger.receipts import bags_of
from shoudang.ledger.tables.receipts import receipts, records
from shoudang.ledger.tables.register import unfiled_amendments
from shoudang.ledger.tables.trail import trail

VERDICTS = ("drop.accepted", "drop.partial", "drop.rejected")
REQUESTS = ("receipt.retry", "receipt.accept")

_DECLARED = hashlib.sha256(DECLARATION).hexdigest()


@dataclass
class Expected:
    """Where a row and the trail disagree the trail is believed, since its chain vouches for it."""

    row: Any
    manifests: dict[str, str]
    tags: dict[str, str]
    """The digests of tag files, as far as the ledger has them."""
    verdict: Any = None
    """Its entry in the trail."""
    waiver: dict[str, str] | None = None
    unfiled: set[str] = field(default_factory=set)
    """Amendments whose tag files are still to be written."""
    asked_again: set[str] = field(default_factory=set)
    """Each receipt that was to judge it anew."""
    successor: str | None = None
    """The one that has done so, and has finished."""
    in_motion: bool = False
    """Whether a retry or an amendment has still to write to it."""
    problems: list[Problem] = field(default_factory=list)


def expectations(connection: Connection, ids: Sequence[str]) -> list[Expected]:
    rows = connection.execute(select(receipts).where(receipts.c.id.in_(ids)).order_by(receipts.c.id))
    found = {row.id: _from_row(row) for row in rows}
    later = select(receipts.c.id, receipts.c.retry_of).where(receipts.c.retry_of.in_(found))
    successors = connection.execute(later).all()
    busy = jobs.job_ids(connection)  # afterwards, since a job outlives the writing of its row
    for successor, earlier in successors:
        found[earlier].successor = None if successor in busy else successor
    for entry in connection.execute(select(trail).where(trail.c.receipt.in_(found)).order_by(trail.c.number)):
        _learn(found[entry.receipt], entry)
    for row in connection.execute(select(unfiled_amendments.c.receipt, unfiled_amendments.c.name)):
        if row.receipt in found:
            found[row.receipt].unfiled.add(row.name)
    counts = _record_counts(connection, list(found))
    for receipt, expected in found.items():
        expected.in_motion = bool(expected.unfiled or expected.asked_again & busy)
        if expected.verdict is None:
            expected.problems.append(Problem("trail-lacks", receipt))
        elif differing := list(_differences(expected, counts.get(receipt, 0))):
            expected.problems.append(Problem("ledger-changed", receipt, detail=", ".join(differing)))
    return list(found.values())


def rowless_receipts(connection: Connection) -> set[str]:
    """Those with a verdict in the trail, whose rows were removed."""
    has_row = select(receipts.c.id).where(receipts.c.id == trail.c.receipt).exists()
    return set(connection.scalars(select(trail.c.receipt).where(trail.c.action.in_(VERDICTS), ~has_row)))


def _from_row(row: Any) -> Expected:
    manifests = {side: getattr(row, f"{side}_manifest") for side in bags_of(row)}
    return Expected(row, manifests, {"bagit.txt": _DECLARED, REPORT: row.report_sha256})


def _learn(expected: Expected, entry: Any) -> None:
    try:
        detail = json.loads(entry.detail)
        if entry.action in VERDICTS:
            expected.verdict, expected.waiver = entry, detail["waiver"]
            expected.manifests = dict(detail["manifests"])
            expected.tags |= dict(detail.get("tags") or {}) | {REPORT: detail["report_sha256"]}
        elif entry.action in REQUESTS:
            expected.asked_again.add(detail["successor"])
        elif entry.action == "record.amended":
            expected.tags[detail["file"]] = detail["sha256"]
    except (ValueError, LookupError, TypeError):
        return  # somebody has rewritten it, which the chain shows


def _differences(expected: Expected, records_found: int) -> Iterator[str]:
    row, entry, own = expected.row, expected.verdict, _from_row(expected.row)
    same = {
        "verdict": entry.action == f"drop.{row.verdict}",
        "delivered_at": entry.at == row.delivered_at,
        "waived": row.waived == bool(expected.waiver),
        "manifests": own.manifests == expected.manifests,
        "report_sha256": row.report_sha256 == expected.tags[REPORT],
        "records": row.records == records_found,
    }
    return (name for name, agrees in same.items() if not agrees)


def _record_counts(connection: Connection, ids: list[str]) -> dict[str, int]:
    query = select(records.c.receipt, func.count()).where(records.c.receipt.in_(ids))
    return {row[0]: row[1] for row in connection.execute(query.group_by(records.c.receipt))}
