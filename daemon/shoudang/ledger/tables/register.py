"""What the archive adds to accepted records. All of it can be restored from the receipts' tag files.

Rows are written when a verdict is fixed, before `records` has any, so they have no foreign keys.
"""

from __future__ import annotations

from typing import Any

from sqlalchemy import JSON, BigInteger, Boolean, Column, Index, Integer, Table, Text

from shoudang.ledger.tables import Moment, SentText, metadata


def _place() -> list[Column[Any]]:
    return [
        Column("receipt", Text, primary_key=True),
        Column("package", Integer, primary_key=True),
        Column("number", Integer, primary_key=True),
    ]


register_entries = Table(
    "register_entries",
    metadata,
    *_place(),
    Column("identity", Text, index=True),  # by which a correction finds it
    Column("first_key", Text, index=True),  # of the 档号 that it was registered with
    Column("key", Text, index=True),  # of the 档号 that it has now
    Column("series", Text),
    Column("serial", BigInteger),
    Column("registered", JSON, nullable=False),  # the DA/T 46 values that registration added
    Column("lacks", JSON, nullable=False),  # the parts for want of which it got no 档号
    Column("amended", Boolean, nullable=False),
    # As the record now stands
    Column("fonds", SentText),
    Column("year", Integer),
    Column("retention", SentText),
    Index(None, "fonds", "year"),
)

register_series = Table(
    "register_series",
    metadata,
    Column("key", Text, primary_key=True),
    Column("next", BigInteger, nullable=False),  # no serial below it is free
)

replacements = Table(
    "replacements",
    metadata,
    *_place(),
    Column("by_receipt", Text, nullable=False, index=True),
    Column("by_package", Integer, nullable=False),
    Column("by_number", Integer, nullable=False),
)

amendments = Table(
    "amendments",
    metadata,
    *_place(),
    Column("sequence", Integer, primary_key=True),  # counts within the receipt
    Column("at", Moment, nullable=False),
    Column("actor", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("before", JSON, nullable=False),
    Column("after", JSON, nullable=False),
)

# Tag files that the ledger has decided on, and that may not be in their receipts yet
unfiled_amendments = Table(
    "unfiled_amendments",
    metadata,
    Column("receipt", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("text", Text, nullable=False),
)
