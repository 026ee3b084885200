"""Telling others of a verdict, from within the transaction that enters it in the ledger."""

from __future__ import annotations

import json
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import ColumnElement, Connection, or_, select

from shoudang.config import Config, Inbox
from shoudang.ledger import Ledger
from shoudang.ledger.jobs import LONGEST_PAUSE, pause_after
from shoudang.ledger.receipts import Receipt
from shoudang.ledger.results import receipt_row, result_of
from shoudang.ledger.tables import now
from shoudang.ledger.tables.senders import outbox
from shoudang.report import Report


@dataclass(frozen=True)
class Notice:
    receipt: str
    body: str
    attempts: int
    """This one included."""


def announce(connection: Connection, config: Config, receipt: Receipt, report: Report) -> None:
    """Committed exactly once for each receipt, after its bags are visible and its rows are stored."""
    inbox = config.policy(receipt.inbox)
    if isinstance(inbox, Inbox) and inbox.webhook:
        result = result_of(connection, receipt_row(connection, receipt.id))
        event = {"type": f"drop.{report.verdict}", "timestamp": result["delivered_at"], "data": result}
        row = {"receipt": receipt.id, "inbox": inbox.name, "body": json.dumps(event, ensure_ascii=False)}
        connection.execute(outbox.insert(), row | {"queued_at": now(), "due_at": now(), "attempts": 0})


def take_notice(ledger: Ledger, inbox: str, lease: timedelta) -> Notice | None:
    """The one that has been due longest. No other watcher gets it until the lease has run out."""
    # A time further off than any pause was set before the clock was put back.
    due = or_(outbox.c.due_at <= now(), outbox.c.due_at > now() + timedelta(seconds=2 * LONGEST_PAUSE))
    first = select(outbox).where(outbox.c.inbox == inbox, due).order_by(outbox.c.due_at).limit(1)
    with ledger.reading() as connection:
        row = connection.execute(first).first()
    if row is None:
        return None
    with ledger.writing(durable=False) as connection:
        taking = outbox.update().where(_is_attempt(row.receipt, row.attempts))
        taken = connection.execute(taking.values(attempts=row.attempts + 1, due_at=now() + lease)).rowcount
    return Notice(row.receipt, row.body, row.attempts + 1) if taken else None


def note_delivered(ledger: Ledger, notice: Notice) -> None:
    with ledger.writing(durable=False) as connection:
        connection.execute(outbox.delete().where(outbox.c.receipt == notice.receipt))


def note_failed(ledger: Ledger, notice: Notice, fault: str) -> None:
    with ledger.writing(durable=False) as connection:
        own = outbox.update().where(_is_attempt(notice.receipt, notice.attempts))
        connection.execute(own.values(due_at=now() + pause_after(notice.attempts), fault=fault))


def _is_attempt(receipt: str, attempts: int) -> ColumnElement[bool]:
    return (outbox.c.receipt == receipt) & (outbox.c.attempts == attempts)
