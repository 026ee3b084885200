"""The audit trail is append-only and hash-chained."""

from contextlib import closing

import pytest
from sqlalchemy.exc import IntegrityError

from shoudang.ledger import open_ledger, trail
from tests.postgres import database  # noqa: F401

GUARDS = {"sqlite": ["trail_no_update", "trail_no_delete"], "postgresql": ["trail_append_only ON trail"]}


@pytest.fixture
def connection(tmp_path, database):  # noqa: F811
    with closing(open_ledger(tmp_path, database)) as ledger, ledger.writing() as connection:
        for number in range(3):
            trail.append(connection, "receipt.accept", actor="档案员", receipt=f"r{number}", reason="同意")
        assert trail.first_break(connection) is None
        yield connection


@pytest.mark.parametrize(
    ("statement", "broken"),
    [
        ("UPDATE trail SET actor = 'someone' WHERE number = 2", 2),
        ("UPDATE trail SET detail = '{}' WHERE number = 1", 1),
        ("DELETE FROM trail WHERE number = 2", 2),
        ("DELETE FROM trail WHERE number = 3", 3),
    ],
)
def test_a_change_is_refused_and_shows_if_it_is_forced(connection, statement, broken):
    with pytest.raises(IntegrityError, match="append-only"), connection.begin_nested():
        connection.exec_driver_sql(statement)
    for guard in GUARDS[connection.dialect.name]:
        connection.exec_driver_sql(f"DROP TRIGGER {guard}")
    connection.exec_driver_sql(statement)
    assert trail.first_break(connection) == broken


def test_sqlite_cannot_replace_an_entry_either(tmp_path):
    with closing(open_ledger(tmp_path)) as ledger, ledger.writing() as connection:
        trail.append(connection, "inbox.collect")
        with pytest.raises(IntegrityError, match="append-only"):
            connection.exec_driver_sql("INSERT OR REPLACE INTO trail SELECT * FROM trail")
