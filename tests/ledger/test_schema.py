"""A new ledger is made from the tables, an old one by migrations, and both must come out the same."""

import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import create_engine, inspect

from shoudang import ShoudangError
from shoudang.ledger import LedgerUnavailable, open_ledger
from shoudang.ledger.schema import migrate, newest_revision, revision_of


def described(connection):
    found = inspect(connection)
    tables = {
        table: (
            {c["name"]: (str(c["type"]), c["nullable"]) for c in found.get_columns(table)},
            found.get_pk_constraint(table),
            *(
                sorted(map(str, part(table)))
                for part in (found.get_indexes, found.get_foreign_keys, found.get_unique_constraints)
            ),
            connection.exec_driver_sql(f'SELECT * FROM "{table}"').all(),
        )
        for table in found.get_table_names()
    }
    return tables, sorted(connection.exec_driver_sql("SELECT sql FROM sqlite_master WHERE type = 'trigger'"))


@pytest.mark.parametrize("revision", ["0001", "head"])
def test_migrations_give_the_schema_of_a_new_ledger(tmp_path, revision):
    engine = create_engine(f"sqlite:///{tmp_path}/ledger.sqlite")
    with engine.begin() as connection:
        migrate(connection, revision)
    engine.dispose()
    with (
        closing(open_ledger(tmp_path)) as old,
        closing(open_ledger(tmp_path / "new")) as new,
        old.reading() as migrated,
        new.reading() as created,
    ):
        assert revision_of(migrated) == newest_revision()
        assert described(migrated) == described(created)


def test_a_ledger_from_a_later_version_is_left_alone(tmp_path):
    open_ledger(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / "ledger.sqlite")) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(ShoudangError, match="schema 9999"):
        open_ledger(tmp_path)


def test_an_absent_or_damaged_ledger_is_named(tmp_path):
    with pytest.raises(LedgerUnavailable, match="no ledger"):
        open_ledger(tmp_path, create=False)
    (tmp_path / "ledger.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(LedgerUnavailable, match=r"ledger\.sqlite: file is not a database"):
        open_ledger(tmp_path)
