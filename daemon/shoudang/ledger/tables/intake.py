"""What is on its way in."""

from __future__ import annotations

from sqlalchemy import JSON, BigInteger, Boolean, Column, Integer, Table, Text

from shoudang.ledger.tables import Moment, SentText, metadata

# `ledger.jobs.Job` describes the columns.
jobs = Table(
    "jobs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("inbox", Text, nullable=False),
    Column("path", SentText, nullable=False),
    Column("place", Text, unique=True),
    Column("source", JSON, nullable=False),
    Column("files", Integer, nullable=False),
    Column("bytes", BigInteger, nullable=False),
    Column("arrived_at", Moment, nullable=False),
    Column("state", Text, nullable=False),
    Column("patient", Boolean, nullable=False),
    Column("attempt", Integer, nullable=False),
    Column("plan", JSON),
    Column("reason", Text),
    Column("detail", SentText),
    Column("failures", Integer, nullable=False),
    Column("crashes", Integer, nullable=False),
    Column("due_at", Moment),
)

# Drops that have no job yet, as the last scan saw them
waiting = Table(
    "waiting",
    metadata,
    Column("inbox", Text, primary_key=True),
    Column("path", SentText, primary_key=True),
    Column("reason", Text, nullable=False),
    Column("detail", SentText),
    Column("since", Moment, nullable=False),
)

inboxes = Table(
    "inboxes",
    metadata,
    Column("name", Text, primary_key=True),
    Column("scanned_at", Moment),
    Column("waiting", Integer, nullable=False),  # the table `waiting` lists only the oldest
    Column("fault", SentText),
    Column("scheduled_until", Moment, nullable=False),  # every scheduled time up to this has fired
    Column("collections_asked", Integer, nullable=False),
    Column("collections_done", Integer, nullable=False),
)
