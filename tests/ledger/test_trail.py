"""The audit trail is append-only and hash-chained."""

from contextlib import closing

import pytest
from sqlalchemy.exc import IntegrityError

from shoudang.ledger import open_ledger, trail


@pytest.fixture
def connection(tmp_path):
    with closing(open_ledger(tmp_path)) as ledger, ledger.writing() as connection:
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
    with pytest.raises(IntegrityError, match="append-only"):
        connection.exec_driver_sql(statement)
    for verb in ("update", "delete"):
        connection.exec_driver_sql(f"DROP TRIGGER trail_no_{verb}")
    connection.exec_driver_sql(statement)
    assert trail.first_break(connection) == broken
