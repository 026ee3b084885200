"""Receipts, jobs and the audit trail."""

import sqlalchemy as sa
from alembic import op

from shoudang.ledger.tables.trail import begin_trail, guard_trail, trail, trail_head

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "inboxes",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("scanned_at", sa.DateTime()),
        sa.Column("waiting", sa.Integer(), nullable=False),
        sa.Column("fault", sa.Text()),
        sa.Column("scheduled_until", sa.DateTime(), nullable=False),
        sa.Column("collections_asked", sa.Integer(), nullable=False),
        sa.Column("collections_done", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_inboxes"),
    )
    op.create_table(
        "jobs",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("inbox", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("place", sa.Text()),
        sa.Column("source", sa.JSON(), nullable=False),
        sa.Column("files", sa.Integer(), nullable=False),
        sa.Column("bytes", sa.BigInteger(), nullable=False),
        sa.Column("arrived_at", sa.DateTime(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("patient", sa.Boolean(), nullable=False),
        sa.Column("attempt", sa.Integer(), nullable=False),
        sa.Column("plan", sa.JSON()),
        sa.Column("reason", sa.Text()),
        sa.Column("detail", sa.Text()),
        sa.Column("failures", sa.Integer(), nullable=False),
        sa.Column("crashes", sa.Integer(), nullable=False),
        sa.Column("due_at", sa.DateTime()),
        sa.PrimaryKeyConstraint("id", name="pk_jobs"),
        sa.UniqueConstraint("place", name="uq_jobs_place"),
    )
    op.create_table(
        "receipts",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("inbox", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("spec", sa.Text()),
        sa.Column("fonds", sa.Text()),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.Column("arrived_at", sa.DateTime(), nullable=False),
        sa.Column("delivered_at", sa.DateTime(), nullable=False),
        sa.Column("duration_ms", sa.BigInteger(), nullable=False),
        sa.Column("files", sa.Integer(), nullable=False),
        sa.Column("bytes", sa.BigInteger(), nullable=False),
        sa.Column("packages_accepted", sa.Integer(), nullable=False),
        sa.Column("packages_rejected", sa.Integer(), nullable=False),
        sa.Column("records", sa.Integer(), nullable=False),
        sa.Column("errors", sa.Integer(), nullable=False),
        sa.Column("warnings", sa.Integer(), nullable=False),
        sa.Column("retry_of", sa.Text()),
        sa.Column("waived", sa.Boolean(), nullable=False),
        sa.Column("report_sha256", sa.Text(), nullable=False),
        sa.Column("accepted_manifest", sa.Text()),
        sa.Column("rejected_manifest", sa.Text()),
        sa.PrimaryKeyConstraint("id", name="pk_receipts"),
    )
    op.create_index("ix_receipts_delivered_at", "receipts", ["delivered_at"])
    op.create_index("ix_receipts_fonds_delivered_at", "receipts", ["fonds", "delivered_at"])
    op.create_index("ix_receipts_inbox_delivered_at", "receipts", ["inbox", "delivered_at"])
    op.create_index("ix_receipts_inbox_path", "receipts", ["inbox", "path"])
    op.create_index("ix_receipts_name", "receipts", ["name"])
    op.create_index("ix_receipts_retry_of", "receipts", ["retry_of"])
    op.create_index("ix_receipts_spec_delivered_at", "receipts", ["spec", "delivered_at"])
    op.create_index("ix_receipts_verdict_delivered_at", "receipts", ["verdict", "delivered_at"])
    op.create_table(
        "reservations",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("receipt", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_reservations"),
    )
    op.create_index("ix_reservations_receipt", "reservations", ["receipt"])
    op.create_table(
        "trail",
        sa.Column("number", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("receipt", sa.Text()),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("number", name="pk_trail"),
    )
    op.create_index("ix_trail_receipt", "trail", ["receipt"])
    op.create_table(
        "trail_head",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("number", sa.BigInteger(), nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_trail_head"),
    )
    op.create_table(
        "waiting",
        sa.Column("inbox", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text()),
        sa.Column("since", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("inbox", "path", name="pk_waiting"),
    )
    op.create_table(
        "finding_counts",
        sa.Column("receipt", sa.Text(), nullable=False),
        sa.Column("rule", sa.Text(), nullable=False),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("findings", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["receipt"], ["receipts.id"], name="fk_finding_counts_receipt"),
        sa.PrimaryKeyConstraint("receipt", "rule", "severity", name="pk_finding_counts"),
    )
    op.create_index("ix_finding_counts_severity_rule", "finding_counts", ["severity", "rule"])
    op.create_table(
        "packages",
        sa.Column("receipt", sa.Text(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.Column("identifier", sa.Text()),
        sa.Column("fonds", sa.Text()),
        sa.Column("digest", sa.Text()),
        sa.Column("files", sa.Integer(), nullable=False),
        sa.Column("bytes", sa.BigInteger(), nullable=False),
        sa.Column("absent", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["receipt"], ["receipts.id"], name="fk_packages_receipt"),
        sa.PrimaryKeyConstraint("receipt", "number", name="pk_packages"),
    )
    op.create_index("ix_packages_identifier", "packages", ["identifier"])
    op.create_table(
        "records",
        sa.Column("receipt", sa.Text(), nullable=False),
        sa.Column("package", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("spec", sa.Text()),
        sa.Column("identifier", sa.Text()),
        sa.Column("reference", sa.Text()),
        sa.Column("title", sa.Text()),
        sa.Column("date", sa.Text()),
        sa.Column("retention", sa.Text()),
        sa.Column("secrecy", sa.Text()),
        sa.Column("fonds", sa.Text()),
        sa.Column("year", sa.Integer()),
        sa.Column("author", sa.Text()),
        sa.Column("category", sa.Text()),
        sa.Column("department", sa.Text()),
        sa.Column("files", sa.Integer(), nullable=False),
        sa.Column("bytes", sa.BigInteger(), nullable=False),
        sa.Column("data", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["receipt"], ["receipts.id"], name="fk_records_receipt"),
        sa.PrimaryKeyConstraint("receipt", "package", "number", name="pk_records"),
    )
    op.create_index("ix_records_fonds_year", "records", ["fonds", "year"])
    op.create_index("ix_records_identifier", "records", ["identifier"])
    op.create_index("ix_records_reference", "records", ["reference"])
    guard_trail(trail, op.get_bind())
    begin_trail(trail_head, op.get_bind())
