"""The audit trail of verdicts and operator actions. Each entry's hash covers the one before it."""

from __future__ import annotations

import hashlib
import json
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, select

from shoudang.ledger.tables import now
from shoudang.ledger.tables.trail import trail, trail_head
from shoudang.words import printable

DAEMON = "shoudang"
"""The actor of what nobody asked for."""


def append(
    connection: Connection,
    action: str,
    *,
    actor: str = DAEMON,
    receipt: str | None = None,
    at: datetime | None = None,
    **detail: object,
) -> None:
    """Add an entry within the transaction that does what it tells of."""
    advance = trail_head.update().values(number=trail_head.c.number + 1)
    connection.execute(advance)
    number, previous = connection.execute(select(trail_head.c.number, trail_head.c.hash)).one()
    text = json.dumps(detail, ensure_ascii=False, sort_keys=True).encode(errors="backslashreplace").decode()
    at, actor = at or now(), printable(actor)
    digest = _hash(previous, number, at, actor, action, receipt, text)
    entry = {"number": number, "at": at, "actor": actor, "action": action, "receipt": receipt}
    connection.execute(trail.insert(), entry | {"detail": text, "hash": digest})
    connection.execute(trail_head.update(), {"hash": digest})


def latest_detail(connection: Connection, receipt: str, action: str) -> dict[str, Any] | None:
    entries = select(trail.c.detail).where(trail.c.receipt == receipt, trail.c.action == action)
    text = connection.scalar(entries.order_by(trail.c.number.desc()))
    return json.loads(text) if text else None


def first_break(connection: Connection) -> int | None:
    """The number of the first entry that was changed or removed, or None if the chain holds."""
    last, last_hash = connection.execute(select(trail_head.c.number, trail_head.c.hash)).one()
    entries = select(trail).where(trail.c.number <= last).order_by(trail.c.number)
    count, previous = 0, ""
    for count, row in enumerate(connection.execute(entries.execution_options(yield_per=1000)), 1):
        if row.hash != _hash(previous, count, row.at, row.actor, row.action, row.receipt, row.detail):
            return count
        previous = row.hash
    if count < last:
        return count + 1
    return None if previous == last_hash else count


def _hash(previous: str, number: int, at: datetime, *texts: str | None) -> str:
    moment = at.astimezone(UTC).isoformat(timespec="microseconds")
    return hashlib.sha256(json.dumps([previous, number, moment, *texts]).encode()).hexdigest()
