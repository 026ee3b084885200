"""What is waiting or held and why, and how each inbox is doing. Any process can read it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

from sqlalchemy import Connection, Update, func, select
from sqlalchemy.exc import IntegrityError

from shoudang.ledger.tables import SentText, now
from shoudang.ledger.tables.intake import inboxes, jobs, waiting
from shoudang.ledger.tables.receipts import receipts

Reason = Literal[
    "settling",
    "busy",
    "temporary",
    "schedule",
    "unfinished",
    "writer",
    "queued",
    "working",
    "held",
    "set-aside",
]
"""Each has the phrase `intake.REASON`."""

OUR_FAULTS: tuple[Reason, ...] = ("held", "set-aside")
MOST_LISTED = 1000


class Waiting(NamedTuple):
    inbox: str
    path: str
    reason: Reason
    detail: str | None
    since: datetime
    receipt: str | None = None
    """The id that it will get, once it has a job."""
    due_at: datetime | None = None


@dataclass(frozen=True)
class InboxState:
    name: str
    scanned_at: datetime | None
    waiting: int
    """Drops that have no job yet. Only the oldest `MOST_LISTED` are listed."""
    fault: str | None
    scheduled_until: datetime
    collections_asked: int
    collections_done: int

    @property
    def collecting(self) -> bool:
        return self.collections_asked > self.collections_done


def inbox_states(connection: Connection) -> dict[str, InboxState]:
    return {row.name: InboxState(*row) for row in connection.execute(select(inboxes))}


def waiting_drops(connection: Connection) -> list[Waiting]:
    """Everything that has arrived and is not yet delivered, the oldest first."""
    found = [Waiting(*row) for row in connection.execute(select(waiting))]
    columns = (column for column in jobs.c if column.name not in ("source", "plan"))
    for job in connection.execute(select(*columns)):
        reason: Reason = job.reason or ("working" if job.attempt else "queued")
        found.append(Waiting(job.inbox, job.path, reason, job.detail, job.arrived_at, job.id, job.due_at))
    return sorted(found, key=lambda drop: drop.since)


def verdict_counts(connection: Connection, since: datetime | None = None) -> dict[str, int]:
    query = select(receipts.c.verdict, func.count())
    if since:
        query = query.where(receipts.c.delivered_at >= since)
    counts = {row[0]: row[1] for row in connection.execute(query.group_by(receipts.c.verdict))}
    return dict.fromkeys(("accepted", "partial", "rejected"), 0) | counts


def enrol_inbox(connection: Connection, name: str) -> None:
    if name not in inbox_states(connection):
        counts = {"waiting": 0, "collections_asked": 0, "collections_done": 0}
        with suppress(IntegrityError), connection.begin_nested():  # another watcher may be starting too
            connection.execute(inboxes.insert().values(name=name, scheduled_until=now(), **counts))


def note_scan(connection: Connection, inbox: str, total: int, *, scheduled: bool) -> None:
    # A schedule that is set later has missed nothing.
    unscheduled = {} if scheduled else {"scheduled_until": now()}
    connection.execute(_of(inbox).values(scanned_at=now(), waiting=total, fault=None, **unscheduled))


def list_waiting(connection: Connection, inbox: str, drops: Sequence[Waiting]) -> None:
    """After `note_scan`, whose lock on the inbox's row keeps two watchers apart."""
    connection.execute(waiting.delete().where(waiting.c.inbox == inbox))
    oldest = sorted(drops, key=lambda drop: drop.since)[:MOST_LISTED]
    if rows := {drop.path[: SentText.LONGEST]: drop._asdict() for drop in oldest}:
        connection.execute(waiting.insert(), list(rows.values()))


def note_fault(connection: Connection, inbox: str, fault: str) -> None:
    connection.execute(_of(inbox).values(fault=fault))


def ask_collection(connection: Connection, inbox: str, *, scheduled_for: datetime | None = None) -> bool:
    """False if this scheduled time has fired already."""
    ask = _of(inbox).values(collections_asked=inboxes.c.collections_asked + 1)
    if scheduled_for is not None:
        ask = ask.where(inboxes.c.scheduled_until < scheduled_for)
        ask = ask.values(scheduled_until=max(scheduled_for, now()))
    return bool(connection.execute(ask).rowcount)


def end_collection(connection: Connection, inbox: str, number: int) -> None:
    connection.execute(_of(inbox).where(inboxes.c.collections_done < number).values(collections_done=number))


def _of(inbox: str) -> Update:
    return inboxes.update().where(inboxes.c.name == inbox)
