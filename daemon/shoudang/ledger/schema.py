"""Bringing a database to the schema of this version. Alembic is imported only when a migration is due."""

from __future__ import annotations

from pathlib import Path

from sqlalchemy import Column, Connection, MetaData, PrimaryKeyConstraint, String, Table, inspect, select

from shoudang.errors import ShoudangError
from shoudang.ledger.tables import all_tables

MIGRATIONS = Path(__file__).parent / "migrations"

_version = Table(
    "alembic_version",
    MetaData(),
    Column("version_num", String(32), nullable=False),
    PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
)
_SCHEMA_LOCK = 0x5D0A


def newest_revision() -> str:
    """Each revision is a file `NNNN_what.py` whose `revision` is `NNNN`."""
    return max(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9][0-9][0-9][0-9]_*.py"))


def revision_of(connection: Connection) -> str | None:
    return connection.scalar(select(_version)) if inspect(connection).has_table(_version.name) else None


def is_current(connection: Connection) -> bool:
    found, newest = revision_of(connection), newest_revision()
    if found is not None and found > newest:
        raise ShoudangError(
            f"the ledger has schema {found}, and this shoudang knows only {newest}; upgrade it"
        )
    return found == newest


def upgrade(connection: Connection) -> None:
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_SCHEMA_LOCK})")
    if revision_of(connection) is None:
        all_tables().create_all(connection)
        _version.create(connection)
        connection.execute(_version.insert().values(version_num=newest_revision()))
    elif not is_current(connection):
        migrate(connection)


def migrate(connection: Connection, revision: str = "head") -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, revision)
