"""Inboxes that are collected at set times."""

from datetime import timedelta

from shoudang.intake.timetable import Timetable
from shoudang.ledger.tables import now
from shoudang.ledger.tables.intake import inboxes
from shoudang.ledger.tables.trail import trail
from tests.drops import dongguan
from tests.intake.forked import Forked
from tests.needs import wait_for


def yearly():
    """A time that does not come during the test."""
    return f'[[inbox]]\nschedule = "0 0 1 {(now().month + 5) % 12 + 1} *"'


def test_an_inbox_is_collected_when_its_time_comes(home):
    home.configure('[[inbox]]\nschedule = "* * * * *"')
    home.drop(dongguan.package())
    daemon = Forked(home)
    daemon.wait("collection.finished")
    events = daemon.events("collection.started", "drop.accepted")
    assert [event["event"] for event in events] == ["collection.started", "drop.accepted"]


def test_times_missed_while_it_was_down_are_made_up_once(home):
    home.configure(yearly())
    home.drop(dongguan.package(1))

    def waits(daemon):
        daemon.wait("daemon.ready")
        wait_for(lambda: [drop["reason"] for drop in home.status()["waiting"]] == ["schedule"])
        daemon.stop()
        return daemon

    assert not waits(Forked(home)).events("collection.started")
    with home.desk() as desk, desk.ledger.writing() as connection:
        connection.execute(inboxes.update().values(scheduled_until=now() - timedelta(days=1000)))
    daemon = Forked(home)
    daemon.wait("collection.finished")
    home.drop(dongguan.package(2))
    assert len(waits(daemon).events("collection.started")) == 1
    assert not waits(Forked(home)).events("collection.started")
    assert (len(home.bags()), home.rows(inboxes)[0].collections_asked) == (1, 1)


def test_collect_works_with_and_without_a_daemon(home):
    home.configure(yearly() + '\n[[inbox]]\nname = "b"\npath = "b"')
    home.drop(dongguan.package(1))
    other = home.drop(dongguan.package(3), home.path / "b")
    assert "drop.accepted" in home.command("collect", "inbox").stdout
    assert other.exists()
    daemon = Forked(home)
    daemon.wait("daemon.ready")
    home.drop(dongguan.package(2))
    home.command("collect", "inbox")
    daemon.wait("drop.accepted", inbox="inbox")
    assert [row.action for row in home.rows(trail)].count("inbox.collect") == 2
    assert "no inbox is called 'c'" in home.command("collect", "c", status=2).stderr


def test_periodic_work_runs_until_it_is_cancelled():
    timetable, runs = Timetable(), []
    cancel = timetable.every(0.01, lambda: runs.append("first"))
    wait_for(lambda: len(runs) > 1)
    cancel()
    timetable.every(0.01, lambda: runs.append("second"))
    wait_for(lambda: runs[-10:] == ["second"] * 10)
    timetable.stop()
