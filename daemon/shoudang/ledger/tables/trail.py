"""The audit trail, which the database itself keeps append-only."""

from __future__ import annotations

from sqlalchemy import BigInteger, Column, Connection, Integer, Table, Text, event

from shoudang.ledger.tables import Moment, metadata

trail = Table(
    "trail",
    metadata,
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    Column("at", Moment, nullable=False),
    Column("actor", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("receipt", Text, index=True),
    Column("detail", Text, nullable=False),  # JSON, kept as the very text that was hashed
    Column("hash", Text, nullable=False),
)

# One row. Appending locks it, and it shows if the trail's end was cut off.
trail_head = Table(
    "trail_head",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("number", BigInteger, nullable=False),
    Column("hash", Text, nullable=False),
)

_REFUSAL = "'the audit trail is append-only'"
_GUARDS = {
    "sqlite": [
        f"CREATE TRIGGER trail_no_{name} BEFORE {when} BEGIN SELECT RAISE(ABORT, {_REFUSAL}); END"
        for name, when in (
            ("update", "UPDATE ON trail"),
            ("delete", "DELETE ON trail"),
            ("replace", "INSERT ON trail WHEN EXISTS (SELECT 1 FROM trail WHERE number = NEW.number)"),
        )
    ],
    "postgresql": [
        "CREATE OR REPLACE FUNCTION trail_refuse() RETURNS trigger LANGUAGE plpgsql AS"
        f" $$ BEGIN RAISE integrity_constraint_violation USING MESSAGE = {_REFUSAL}; END $$",
        "CREATE TRIGGER trail_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON trail"
        " EXECUTE FUNCTION trail_refuse()",
    ],
}


@event.listens_for(trail, "after_create")
def guard_trail(table: Table, connection: Connection, **_: object) -> None:
    for statement in _GUARDS[connection.dialect.name]:
        connection.exec_driver_sql(statement)


@event.listens_for(trail_head, "after_create")
def begin_trail(table: Table, connection: Connection, **_: object) -> None:
    connection.execute(table.insert().values(id=1, number=0, hash=""))
