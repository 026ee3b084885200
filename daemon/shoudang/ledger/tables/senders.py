"""What senders have announced, and what is still to be announced to them."""

from __future__ import annotations

from sqlalchemy import JSON, Column, Index, Integer, Table, Text

from shoudang.ledger.tables import Moment, SentText, metadata

# `ledger.sendings.Sending` describes the columns.
sendings = Table(
    "sendings",
    metadata,
    Column("fonds", Text, primary_key=True),
    Column("send_id", Text, primary_key=True),
    Column("inbox", Text, nullable=False),
    Column("path", Text, nullable=False),
    Column("parameters", JSON, nullable=False),
    Column("earlier", JSON, nullable=False),
    Column("posted_at", Moment, nullable=False),
)

# A webhook's call, until it has been answered
outbox = Table(
    "outbox",
    metadata,
    Column("receipt", Text, primary_key=True),
    Column("inbox", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("queued_at", Moment, nullable=False),
    Column("due_at", Moment, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("fault", SentText),
    Index(None, "inbox", "due_at"),
)
