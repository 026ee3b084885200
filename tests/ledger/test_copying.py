"""`shoudang ledger copy`."""

import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import Column, Integer, MetaData, Table, Text, select

from shoudang.errors import ShoudangError
from shoudang.intake import actions
from shoudang.ledger import SQLITE_NAME, copying, open_ledger, trail
from shoudang.ledger.tables import all_tables
from tests.daemons import Home
from tests.drops import dongguan
from tests.postgres import PASSWORD, postgresql  # noqa: F401

# ruff: noqa: F811

REGISTERING = "[[inbox]]\n[inbox.register]\n"


@pytest.fixture
def home(tmp_path):
    """With an accepted receipt, a rejected one, and a waiver that nobody has carried out."""
    with Home(tmp_path, REGISTERING, content=False) as home:
        home.drop(dongguan.package(1))
        home.drop(dongguan.package(2, M38="普通"))
        [rejected] = home.run_once().events("drop.rejected")
        with home.desk() as desk:
            actions.accept(desk, rejected["receipt"], by="档案员", reason="以纸质件为准")
        yield home


def contents(home, database):
    with closing(open_ledger(home.state, database)) as ledger, ledger.reading() as connection:
        tables = all_tables().sorted_tables
        return {t.name: sorted(map(repr, connection.execute(select(t)))) for t in tables}


def alter(home, script):
    with closing(sqlite3.connect(home.state / SQLITE_NAME)) as connection:
        connection.executescript(script)


def test_the_copy_is_whole_and_the_daemon_goes_on_from_it(home, postgresql):
    before = contents(home, None)
    home.configure(REGISTERING, content=False, database=postgresql)
    assert "run `shoudang ledger copy`" in home.command("run", "--once", status=3).stderr
    done = home.command("ledger copy")
    assert "2  receipts" in done.stdout and "1  jobs" in done.stdout and PASSWORD not in done.stdout
    assert contents(home, postgresql) == contents(home, None) == before

    home.drop(dongguan.package(1))
    daemon = home.run_once()
    assert daemon.events("drop.accepted", waived=True)
    [again] = daemon.events("drop.rejected")
    assert [finding.rule for finding in home.report(again["receipt"]).findings] == ["history.duplicate"]
    with home.desk() as desk, desk.ledger.reading() as connection:
        assert trail.first_break(connection) is None
    assert "is not empty" in home.command("ledger copy", status=3).stderr


def test_it_is_refused_while_anything_runs(home, postgresql, tmp_path):
    assert "give --to URL" in home.command("ledger copy", status=2).stderr
    daemon = home.start()
    assert "already running" in home.command("ledger copy", "--to", postgresql, status=3).stderr
    daemon.stop()
    with Home(tmp_path / "far", database=postgresql) as far:
        daemon = far.start()
        refusal = home.command("ledger copy", "--to", postgresql, status=3).stderr
        assert f"a watcher (process {daemon.pid} on" in refusal
        assert (
            "there is no ledger"
            in Home(tmp_path / "new").command("ledger copy", "--to", postgresql, status=3).stderr
        )


@pytest.mark.parametrize(
    ("script", "refusal"),
    [
        ("DROP TRIGGER trail_no_update; UPDATE trail SET actor = 'x' WHERE number = 2", "broken at entry 2"),
        ("UPDATE records SET receipt = 'gone'", "the table records: .* foreign key"),
        ("UPDATE records SET files = 1.5", "the table records reads back differently"),
    ],
)
def test_a_copy_that_fails_leaves_nothing(home, postgresql, script, refusal):
    empty = contents(home, postgresql)
    alter(home, script)
    with pytest.raises(ShoudangError, match=refusal):
        copying.copy_ledger(home.state, postgresql)
    assert contents(home, postgresql) == empty


def test_a_table_that_numbers_its_rows_goes_on_counting(tmp_path, postgresql, monkeypatch):
    metadata = MetaData()
    columns = (Column("id", Integer, primary_key=True), Column("text", Text))
    notes = Table("notes", metadata, *columns, sqlite_autoincrement=True)
    monkeypatch.setattr(copying, "all_tables", lambda: metadata)
    with closing(open_ledger(tmp_path)) as old, closing(open_ledger(tmp_path, postgresql)) as new:
        with new.writing() as connection:
            metadata.create_all(connection)
        with old.writing() as connection:
            metadata.create_all(connection)
            connection.execute(notes.insert(), [{"text": f"第{n}条"} for n in range(2500)])
            connection.execute(notes.delete().where(notes.c.id == 2500))
        assert copying.copy_ledger(tmp_path, postgresql) == {"notes": 2499}
        with new.writing() as connection:
            assert connection.execute(notes.insert().values(text="")).inserted_primary_key == (2501,)
