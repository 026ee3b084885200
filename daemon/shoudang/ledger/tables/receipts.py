"""What was delivered. All of it can be restored from the receipt folders."""

from __future__ import annotations

from sqlalchemy import JSON, BigInteger, Boolean, Column, ForeignKey, Index, Integer, Table, Text

from shoudang.ledger.tables import Moment, SentText, metadata

receipts = Table(
    "receipts",
    metadata,
    Column("id", Text, primary_key=True),
    Column("inbox", Text, nullable=False),
    Column("path", SentText, nullable=False),  # of the drop, within the inbox
    Column("name", SentText, nullable=False, index=True),  # the report's `drop`
    Column("spec", Text),
    Column("fonds", SentText),
    Column("verdict", Text, nullable=False),
    Column("arrived_at", Moment, nullable=False),
    Column("delivered_at", Moment, nullable=False, index=True),
    Column("duration_ms", BigInteger, nullable=False),
    Column("files", Integer, nullable=False),
    Column("bytes", BigInteger, nullable=False),
    Column("packages_accepted", Integer, nullable=False),
    Column("packages_rejected", Integer, nullable=False),
    Column("records", Integer, nullable=False),
    Column("errors", Integer, nullable=False),
    Column("warnings", Integer, nullable=False),
    Column("retry_of", Text, index=True),
    Column("waived", Boolean, nullable=False),
    # The SHA-256 of report.json, and of each bag's manifest. A bag that the receipt lacks has none.
    Column("report_sha256", Text, nullable=False),
    Column("accepted_manifest", Text),
    Column("rejected_manifest", Text),
    Index(None, "inbox", "delivered_at"),
    Index(None, "spec", "delivered_at"),
    Index(None, "fonds", "delivered_at"),
    Index(None, "verdict", "delivered_at"),
    Index(None, "inbox", "path"),
)

packages = Table(
    "packages",
    metadata,
    Column("receipt", Text, ForeignKey("receipts.id"), primary_key=True),
    Column("number", Integer, primary_key=True),  # its index in the report's `packages`
    Column("path", SentText, nullable=False),
    Column("verdict", Text, nullable=False),
    Column("identifier", SentText, index=True),
    Column("fonds", SentText),
    Column("digest", Text),
    Column("files", Integer, nullable=False),
    Column("bytes", BigInteger, nullable=False),
    Column("absent", Boolean, nullable=False),
)

# Only those of accepted packages
records = Table(
    "records",
    metadata,
    Column("receipt", Text, ForeignKey("receipts.id"), primary_key=True),
    Column("package", Integer, primary_key=True),
    Column("number", Integer, primary_key=True),  # its index in the package's `records`
    Column("spec", Text),
    Column("identifier", SentText, index=True),
    Column("reference", SentText, index=True),
    Column("title", SentText),
    Column("date", SentText),
    Column("retention", SentText),
    Column("secrecy", SentText),
    Column("fonds", SentText),
    Column("year", Integer),
    Column("author", SentText),
    Column("category", SentText),
    Column("department", SentText),
    Column("files", Integer, nullable=False),
    Column("bytes", BigInteger, nullable=False),
    Column("data", JSON, nullable=False),  # for `reports.json.record_from_data`
    Index(None, "fonds", "year"),
)

finding_counts = Table(
    "finding_counts",
    metadata,
    Column("receipt", Text, ForeignKey("receipts.id"), primary_key=True),
    Column("rule", Text, primary_key=True),
    Column("severity", Text, primary_key=True),
    Column("findings", Integer, nullable=False),
    Index(None, "severity", "rule"),
)

reservations = Table(
    "reservations",
    metadata,
    Column("key", Text, primary_key=True),
    Column("receipt", Text, nullable=False, index=True),
)
