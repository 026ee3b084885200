"""Storing an amendment: its rows, the entries that it changes, and the audit trail."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping

from sqlalchemy import Connection, bindparam, exists, func, select

from shoudang.errors import ShoudangError
from shoudang.ledger import trail
from shoudang.ledger.tables.register import amendments, register_entries
from shoudang.records import Record
from shoudang.register.entering import standing_columns
from shoudang.register.layers import Place
from shoudang.register.numbering import advance
from shoudang.register.tags import AmendmentFile

# The tag file has them all, and the trail has its digest.
_CHANGES_IN_THE_TRAIL = 20


def next_sequence(connection: Connection, receipt: str) -> int:
    latest = select(func.max(amendments.c.sequence)).where(amendments.c.receipt == receipt)
    return int(connection.scalar(latest) or 0) + 1


def store_amendment(
    connection: Connection, amendment: AmendmentFile, text: bytes, standing: Mapping[Place, Record]
) -> None:
    """`text` is its tag file, and `standing` has its records as they are after it."""
    changes, entry = amendment.changes, register_entries.c
    if not connection.scalar(select(exists().where(entry.receipt == amendment.receipt))):
        raise ShoudangError(
            f"{amendment.receipt} is not in the register; `shoudang ledger rebuild` enters it"
        )
    told = {"sequence": next_sequence(connection, amendment.receipt), "at": amendment.at}
    told |= {"actor": amendment.by, "reason": amendment.reason}
    rows = [c.place._asdict() | told | {"before": c.before, "after": c.after} for c in changes]
    connection.execute(amendments.insert(), rows)
    one = register_entries.update().where(
        entry.receipt == amendment.receipt, entry.package == bindparam("p"), entry.number == bindparam("n")
    )
    now = [{"p": c.place.package, "n": c.place.number} | standing_columns(standing[c.place]) for c in changes]
    connection.execute(one.values(amended=True), now)
    advance(connection, [(change.series, change.serial) for change in changes])
    trail.append(
        connection,
        "record.amended",
        actor=amendment.by,
        receipt=amendment.receipt,
        at=amendment.at,
        reason=amendment.reason,
        records=len(changes),
        changes=[
            {"record": str(c.place), "before": c.before, "after": c.after}
            for c in changes[:_CHANGES_IN_THE_TRAIL]
        ],
        file=amendment.name,
        sha256=hashlib.sha256(text).hexdigest(),
    )
