from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta

from shoudang.config.audit import Audit
from shoudang.custody.schedule import INTERRUPTED, STARTED, claim_audit
from shoudang.ledger import trail
from shoudang.ledger.tables import now
from tests.custody.archive import flip
from tests.drops import dongguan

YEARLY = '[audit]\nschedule = "@yearly"'


def enter(archive, action, days_ago):
    with archive.desk.ledger.writing() as connection:
        trail.append(connection, action, at=now() - timedelta(days=days_ago))


def yearly(archive):
    return replace(
        archive.desk, config=archive.desk.config.model_copy(update={"audit": Audit(schedule="@yearly")})
    )


def test_of_many_watchers_one_gets_the_audit(either):
    enter(either, STARTED, 800)
    desk = yearly(either)
    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(lambda _: claim_audit(desk, now()), range(6))) == 1


def test_it_is_due_only_after_its_time_an_interruption_or_a_clock_put_back(archive):
    desk = yearly(archive)
    assert not claim_audit(desk, now())
    assert not claim_audit(archive.desk, now() - timedelta(days=800))
    assert claim_audit(desk, now() - timedelta(days=800))
    for action, days_ago in ((INTERRUPTED, 0), (STARTED, -800)):
        enter(archive, action, days_ago)
        assert [claim_audit(desk, now()), claim_audit(desk, now())] == [True, False]


def test_the_daemon_makes_up_a_missed_audit_and_logs_what_it_finds(archive):
    archive.home.configure(YEARLY)
    enter(archive, STARTED, 800)
    flip(archive.content)
    daemon = archive.home.start()
    [line], [problem] = daemon.wait("audit.finished"), daemon.events("audit.problem")
    assert (line["level"], line["verdict"], line["receipts"], line["problems"]) == ("error", "damaged", 2, 1)
    assert (problem["kind"], problem["receipt"], problem["path"]) == (
        "file-changed",
        archive.single,
        archive.path(archive.content),
    )
    [entry] = archive.entries("audit.finished")
    assert line["anchor"] == f"{entry.number}:{entry.hash}"
    daemon.stop()


def test_a_long_audit_holds_up_neither_drops_nor_a_stop_and_is_made_up(archive):
    home = archive.home
    home.configure()
    with archive.content.open("r+b") as endless:
        endless.truncate(1 << 41)
    enter(archive, STARTED, 800)
    daemon = home.start()
    home.configure(YEARLY)
    daemon.reload()
    daemon.wait("audit.started")
    home.drop(dongguan.package(9))
    daemon.wait("drop.accepted")
    daemon.stop()
    assert [line["event"] for line in daemon.events(INTERRUPTED, "audit.finished")] == [INTERRUPTED]
    archive.content.unlink()
    home.start().wait("audit.finished", verdict="damaged")


def test_a_wrong_schedule_is_a_mistake_in_the_configuration(home):
    home.configure('[audit]\nschedule = "weekly"')
    assert "audit.schedule" in home.command("audit", status=2).stderr
