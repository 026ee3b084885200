"""The register: 档号, corrections and amendments."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_PLACE = ("receipt", "package", "number")


def _place() -> list[sa.Column[Any]]:
    return [
        sa.Column("receipt", sa.Text(), nullable=False),
        sa.Column("package", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
    ]


def upgrade() -> None:
    op.create_table(
        "register_entries",
        *_place(),
        sa.Column("identity", sa.Text()),
        sa.Column("first_key", sa.Text()),
        sa.Column("key", sa.Text()),
        sa.Column("series", sa.Text()),
        sa.Column("serial", sa.BigInteger()),
        sa.Column("registered", sa.JSON(), nullable=False),
        sa.Column("lacks", sa.JSON(), nullable=False),
        sa.Column("amended", sa.Boolean(), nullable=False),
        sa.Column("fonds", sa.Text()),
        sa.Column("year", sa.Integer()),
        sa.Column("retention", sa.Text()),
        sa.PrimaryKeyConstraint(*_PLACE, name="pk_register_entries"),
    )
    for columns in (["identity"], ["first_key"], ["key"], ["fonds", "year"]):
        op.create_index("_".join(["ix_register_entries", *columns]), "register_entries", columns)
    op.create_table(
        "register_series",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("next", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_register_series"),
    )
    op.create_table(
        "replacements",
        *_place(),
        sa.Column("by_receipt", sa.Text(), nullable=False),
        sa.Column("by_package", sa.Integer(), nullable=False),
        sa.Column("by_number", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint(*_PLACE, name="pk_replacements"),
    )
    op.create_index("ix_replacements_by_receipt", "replacements", ["by_receipt"])
    op.create_table(
        "amendments",
        *_place(),
        sa.Column("sequence", sa.Integer(), nullable=False),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("before", sa.JSON(), nullable=False),
        sa.Column("after", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint(*_PLACE, "sequence", name="pk_amendments"),
    )
    op.create_table(
        "unfiled_amendments",
        sa.Column("receipt", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("receipt", "name", name="pk_unfiled_amendments"),
    )
