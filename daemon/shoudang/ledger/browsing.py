"""What the console and the metrics read. Each query takes an index, or a table that stays small."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, and_, case, exists, false, func, or_, select

from shoudang.ledger.tables.intake import jobs, waiting
from shoudang.ledger.tables.receipts import finding_counts, packages, receipts, records
from shoudang.ledger.tables.register import amendments, register_entries, replacements
from shoudang.ledger.tables.senders import outbox
from shoudang.ledger.tables.trail import trail, trail_head
from shoudang.records import ELEMENT_OF


class RecordKey(NamedTuple):
    receipt: str
    package: int
    number: int


@dataclass(frozen=True, slots=True)
class Listed:
    """A record as it now stands, for a line of a list."""

    key: RecordKey
    title: str | None
    reference: str | None
    identifier: str | None
    author: str | None
    fonds: str | None
    date: str | None
    retention: str | None
    files: int
    replaced: bool
    """By a correction."""


class Queue(NamedTuple):
    """The drops of an inbox that wait for one reason."""

    inbox: str
    reason: str
    drops: int
    since: datetime


_TEXTS = ("title", "reference", "identifier", "author", "fonds", "date", "retention")
_LISTED = select(
    *records.c[(*RecordKey._fields, *_TEXTS, "files")],
    *register_entries.c["registered", "amended"],
    exists().where(*(replacements.c[n] == records.c[n] for n in RecordKey._fields)).label("replaced"),
).outerjoin(register_entries, and_(*(register_entries.c[n] == records.c[n] for n in RecordKey._fields)))


def receipts_called(connection: Connection, ids: Collection[str]) -> dict[str, Any]:
    return {row.id: row for row in connection.execute(select(receipts).where(receipts.c.id.in_(ids)))}


def latest_receipts(connection: Connection, most: int) -> list[Any]:
    return list(connection.execute(select(receipts).order_by(receipts.c.delivered_at.desc()).limit(most)))


def successors_of(connection: Connection, ids: Collection[str]) -> dict[str, Any]:
    query = select(receipts.c.retry_of, receipts.c.id, receipts.c.verdict, receipts.c.waived)
    return {row.retry_of: row for row in connection.execute(query.where(receipts.c.retry_of.in_(ids)))}


def packages_of(connection: Connection, ids: Collection[str]) -> Iterator[Any]:
    return _rows_of(connection, packages, ids)


def finding_counts_of(connection: Connection, ids: Collection[str]) -> Iterator[Any]:
    return _rows_of(connection, finding_counts, ids)


def records_of(
    connection: Connection, ids: Collection[str], skip: int = 0, most: int | None = None
) -> list[Listed]:
    query = _LISTED.where(records.c.receipt.in_(ids)).order_by(*records.primary_key)
    return _listed(connection, query.offset(skip).limit(most))


def records_at(connection: Connection, keys: Sequence[RecordKey]) -> list[Listed]:
    """In the order of the keys."""
    query = _LISTED.where(or_(false(), *(and_(*_is_record(key)) for key in keys)))
    found = {record.key: record for record in _listed(connection, query)}
    return [found[key] for key in keys if key in found]


def queues(connection: Connection) -> list[Queue]:
    reason = func.coalesce(jobs.c.reason, case((jobs.c.attempt > 0, "working"), else_="queued"))
    with_jobs = select(jobs.c.inbox, reason.label("reason"), jobs.c.arrived_at.label("since"))
    drops = with_jobs.union_all(select(waiting.c.inbox, waiting.c.reason, waiting.c.since)).subquery()
    query = select(drops.c.inbox, drops.c.reason, func.count(), func.min(drops.c.since))
    return [Queue(*row) for row in connection.execute(query.group_by(drops.c.inbox, drops.c.reason))]


def undelivered_webhooks(connection: Connection) -> dict[str, int]:
    query = select(outbox.c.inbox, func.count()).group_by(outbox.c.inbox)
    return {row[0]: row[1] for row in connection.execute(query)}


def trail_length(connection: Connection) -> int:
    return connection.scalar(select(trail_head.c.number)) or 0


def trail_from(connection: Connection, first: int, most: int) -> list[Any]:
    """Appending locks the trail's head, so no entry is ever seen before those with lower numbers."""
    query = select(trail).where(trail.c.number >= first).order_by(trail.c.number)
    return list(connection.execute(query.limit(most)))


def trail_before(
    connection: Connection,
    before: int,
    most: int,
    *,
    receipt: str | None = None,
    numbers: Collection[int] | None = None,
) -> list[Any]:
    """The newest first."""
    query = select(trail).where(trail.c.number < before)
    if receipt:
        query = query.where(trail.c.receipt == receipt)
    if numbers is not None:
        query = query.where(trail.c.number.in_(numbers))
    # Ordered by the bare number, a receipt's few entries would be sought along the whole trail.
    order = trail.c.number + 0 if receipt else trail.c.number
    return list(connection.execute(query.order_by(order.desc()).limit(most)))


def _rows_of(connection: Connection, table: Table, ids: Collection[str]) -> Iterator[Any]:
    return iter(connection.execute(select(table).where(table.c.receipt.in_(ids))))


def _is_record(key: RecordKey) -> list[Any]:
    return [column == value for column, value in zip(records.primary_key, key, strict=True)]


def _listed(connection: Connection, query: Any) -> list[Listed]:
    """Under the register's layers. `register.entries` reads each whole record, which is too slow here."""
    rows = connection.execute(query).all()
    layers = {RecordKey(*row[:3]): row.registered or {} for row in rows}
    if amended := {row.receipt for row in rows if row.amended}:
        changes = select(amendments).where(amendments.c.receipt.in_(amended)).order_by(amendments.c.sequence)
        for change in connection.execute(changes):
            layers.get(RecordKey(*change[:3]), {}).update(change.after)
    return [_overlaid(row, layers[RecordKey(*row[:3])]) for row in rows]


def _overlaid(row: Any, layer: dict[str, str]) -> Listed:
    texts = {name: layer.get(ELEMENT_OF[name], value) for name, value in zip(_TEXTS, row[3:], strict=False)}
    return Listed(RecordKey(*row[:3]), files=row.files, replaced=bool(row.replaced), **texts)
