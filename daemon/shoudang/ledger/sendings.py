"""Sendings: packages that a sender has announced under an id of its own."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, select

from shoudang.ledger.tables.senders import sendings


@dataclass(frozen=True)
class Sending:
    fonds: str
    send_id: str
    inbox: str
    path: str
    """Within the inbox, as receipts spell it."""
    parameters: dict[str, str]
    """All that the sender stated."""
    earlier: list[str]
    """The receipts at this path that are about something sent before. No clock could tell them apart."""
    posted_at: datetime


def find_sending(connection: Connection, fonds: str, send_id: str) -> Sending | None:
    query = select(sendings).where(sendings.c.fonds == fonds, sendings.c.send_id == send_id)
    row = connection.execute(query).mappings().first()
    return Sending(**row) if row else None


def store_sending(connection: Connection, sending: Sending, replacing: Sending | None) -> bool:
    """False, or `IntegrityError`, if another call has changed it since it was read."""
    if replacing is None:
        connection.execute(sendings.insert(), vars(sending))
        return True
    unchanged = (sendings.c[key] == getattr(replacing, key) for key in ("fonds", "send_id", "posted_at"))
    return bool(connection.execute(sendings.update().where(*unchanged).values(vars(sending))).rowcount)
