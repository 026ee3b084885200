import pytest
from sqlalchemy.exc import IntegrityError

from shoudang.custody.audit import audit
from shoudang.ledger import trail

HEAD_BACK = "UPDATE trail_head SET number = {0}, hash = (SELECT hash FROM trail WHERE number = {0})"


def found(archive, **keywords):
    return [(problem.kind, problem.detail) for problem in audit(archive.desk, **keywords).problems]


@pytest.fixture
def archive(either):
    """Entries 1 and 2 are verdicts, and 3 and 4 an operator's."""
    with either.desk.ledger.writing() as connection:
        for _ in range(2):
            trail.append(connection, "inbox.collect", actor="林素问", inbox="inbox")
    return either


def test_the_database_refuses_to_change_the_trail(archive):
    replace = "INSERT OR REPLACE INTO trail SELECT * FROM trail WHERE number = 1"
    for statement in (
        "UPDATE trail SET actor = 'other'",
        "DELETE FROM trail WHERE number = 4",
        "DELETE FROM trail",
        "TRUNCATE trail" if archive.desk.config.database else replace,
    ):
        with pytest.raises(IntegrityError, match="append-only"):
            archive.sql(statement)
    assert found(archive) == []


@pytest.mark.parametrize(
    ("statement", "number"),
    [
        ("UPDATE trail SET actor = 'other' WHERE number = 3", "3"),
        ("UPDATE trail SET detail = '[]' WHERE number = 3", "3"),
        ("UPDATE trail SET at = '2001-01-01 00:00:00.000000' WHERE number = 4", "4"),
        ("DELETE FROM trail WHERE number = 3", "3"),
        ("DELETE FROM trail WHERE number = 4", "4"),
        (HEAD_BACK.format(3), "4"),
        ("DELETE FROM trail_head", "trail_head"),
    ],
)
def test_tampering_past_the_guards_shows_and_is_not_healed(archive, statement, number):
    archive.past_the_guards(statement)
    assert found(archive) == found(archive) == [("trail-broken", number)]


def test_a_cut_that_takes_a_verdict_shows_though_the_head_was_made_to_fit(archive):
    archive.past_the_guards("DELETE FROM trail WHERE number > 1", HEAD_BACK.format(1))
    assert archive.problems() == [("trail-lacks", archive.split)]


def test_only_an_anchor_shows_a_clean_cut_of_other_entries(archive):
    anchor = audit(archive.desk).anchor
    assert found(archive, anchors=[anchor]) == []
    archive.past_the_guards("DELETE FROM trail WHERE number > 2", HEAD_BACK.format(2))
    assert found(archive) == []
    assert found(archive, anchors=[anchor]) == [("anchor-lost", str(anchor))]


def test_a_missing_guard_shows(archive):
    on_postgresql = archive.desk.config.database
    archive.sql(
        "ALTER TABLE trail DISABLE TRIGGER trail_append_only"
        if on_postgresql
        else "DROP TRIGGER trail_no_delete"
    )
    assert found(archive) == [("trail-unguarded", None)]
