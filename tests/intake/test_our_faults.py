"""A fault of ours holds a drop, is logged once, shows in `status`, and ends by itself."""

import os
import sqlite3
from contextlib import closing, suppress
from functools import partial

import pytest

from shoudang import ledger
from shoudang.ledger.tables.intake import jobs
from tests.clamd import running_clamd
from tests.daemons import VERDICTS, Home, files_under
from tests.drops import dongguan
from tests.drops.documents import pdf
from tests.intake.forked import Forked, freeze_after_check
from tests.intake.promises import assert_delivered_once, frozen_worker
from tests.needs import wait_for

MADE = dongguan.package()

# Every Python process loads this, and so do the workers that replace the dead ones.
PLANT = """
import os, sys, time

def audit(event, arguments):
    name = str(arguments[0]).rpartition("/")[2] if event == "open" else ""
    if name.startswith("poison") and os.path.exists({switch!r}):
        os.kill(os.getpid(), 9)
    while name.startswith("slow") and os.path.exists({switch!r}):
        time.sleep(0.02)

sys.addaudithook(audit)
"""


@pytest.fixture
def planted(tmp_path, note):
    """An environment in which opening `poison*` kills and opening `slow*` hangs, while `note` exists."""
    (tmp_path / "sitecustomize.py").write_text(PLANT.format(switch=str(note)))
    return {"PYTHONPATH": str(tmp_path)}


def named(number, name):
    return dongguan.package(number).zipped(name=name, top=False)


def holds_until(home, daemon, cause, mend, made=MADE):
    wait_for(lambda: any(row.failures >= 2 for row in home.rows(jobs)), "a second attempt")
    [held] = home.status()["held"]
    assert cause in held["detail"]
    assert cause in home.command("status").stdout
    assert home.bags() == []
    mend()
    daemon.verdicts(1)
    daemon.stop()
    assert [cause in event["reason"] for event in daemon.events("drop.held")] == [True]
    assert_delivered_once(home, [(made, "accepted")])


def test_a_disk_that_fills_in_the_middle_of_a_copy(home, mount):
    mount("mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", home.accepted)
    home.configure(content=False)
    made = dongguan.package(content={"正文.pdf": pdf("大") + os.urandom(3 << 20)})
    home.drop(made)
    daemon = Forked(home)

    def make_room():
        [work] = home.inbox.iterdir()
        assert files_under(work / "data") == made.files
        mount("mount", "-o", "remount,size=16m", home.accepted)

    holds_until(home, daemon, "No space left", make_room, made)


@pytest.mark.parametrize("folder", ["accepted", "inbox"])
def test_a_read_only_folder(home, mount, folder):
    mount("mount", "-t", "tmpfs", "tmpfs", home.path / folder)
    home.drop(MADE)
    mount("mount", "-o", "remount,ro", home.path / folder)
    holds_until(
        home, Forked(home), "Read-only", partial(mount, "mount", "-o", "remount,rw", home.path / folder)
    )


def test_accepted_vanishes(home):
    daemon = Forked(home)
    daemon.wait("daemon.ready")
    home.accepted.rmdir()
    home.drop(MADE)
    holds_until(home, daemon, "No such file", home.accepted.mkdir)


def test_a_dead_scanner(home):
    with running_clamd() as scanner:
        scanner.stop()
        home.configure(clamd=scanner.address)
        home.drop(MADE)
        holds_until(home, Forked(home), "scanner", scanner.start)


def test_an_inbox_that_vanishes_stops_no_other_and_is_watched_when_it_returns(home):
    home.configure('[[inbox]]\n[[inbox]]\nname = "b"\npath = "b"')
    daemon = Forked(home)
    daemon.wait("daemon.ready")
    home.inbox.rmdir()
    daemon.wait("inbox.held", inbox="inbox")
    wait_for(lambda: "No such file" in (home.status()["inboxes"][0]["fault"] or ""))
    home.drop(dongguan.package(2), home.path / "b")
    daemon.wait("drop.accepted", inbox="b")
    home.drop(MADE)
    daemon.wait("drop.accepted", inbox="inbox")
    assert [event["event"] for event in daemon.events("inbox.held", "inbox.resumed")] == [
        "inbox.held",
        "inbox.resumed",
    ]


def impatient_ledger(*plant):
    ledger.LOCK_SECONDS = 0.2
    freeze_after_check(*plant)


def test_a_locked_ledger(home, note, monkeypatch):
    home.drop(MADE)
    daemon = Forked(home, plant=partial(impatient_ledger, MADE.name, note))
    worker = frozen_worker(note)
    with closing(sqlite3.connect(home.state / "ledger.sqlite", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        worker.resume()
        daemon.wait("ledger.unavailable")
        monkeypatch.setattr(ledger, "LOCK_SECONDS", 0.2)
        with home.desk() as desk:
            assert "locked" in desk.ledger.fault()
        assert (files_under(home.inbox), daemon.events(*VERDICTS)) == (MADE.files, [])
    daemon.verdicts(1)
    daemon.stop()
    assert len(daemon.events("ledger.unavailable")) == 1
    assert_delivered_once(home, [(MADE, "accepted")])


def test_a_full_disk_under_everything(tmp_path, mount):
    mount("mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", tmp_path / "home")
    with Home(tmp_path) as home:
        daemon = Forked(home)
        daemon.wait("daemon.ready")
        MADE.write(home.path)
        with suppress(OSError), (home.path / "ballast").open("wb", buffering=0) as ballast:
            while True:
                ballast.write(bytes(4096))
        (home.path / MADE.name).rename(home.inbox / MADE.name)
        assert "full" in daemon.wait("inbox.held")[0]["reason"]
        assert "full" in home.status()["ledger_fault"]
        (home.path / "ballast").unlink()
        daemon.verdicts(1)
        daemon.stop()
        assert_delivered_once(home, [(MADE, "accepted")])


def test_once_says_what_is_held_and_exits_3(home):
    home.configure(clamd=str(home.path / "no-socket"))
    home.drop(MADE)
    assert f"{MADE.name} is held" in home.run_once(status=3).errors.read_text("utf-8")
    assert files_under(home.inbox) == MADE.files


def test_a_killed_worker_is_replaced_and_its_drop_tried_again(home, note):
    home.drop(MADE)
    daemon = Forked(home, plant=partial(freeze_after_check, MADE.name, note))
    frozen_worker(note).kill()
    assert "SIGKILL" in daemon.wait("drop.held")[0]["reason"]
    daemon.verdicts(1)
    daemon.stop()
    assert_delivered_once(home, [(MADE, "accepted")])


def test_a_drop_that_keeps_killing_its_worker_is_set_aside_until_it_is_retried(home, note, planted):
    poison = named(2, "poison.zip")
    home.drop(poison)
    daemon = home.start(env=planted)
    [event] = daemon.wait("drop.set-aside")
    home.drop(MADE)
    daemon.wait("drop.accepted", drop=MADE.name)
    daemon.stop()
    daemon = home.start(env=planted)
    assert f"shoudang retry {event['receipt']}" in home.command("status").stdout
    assert files_under(home.inbox) == poison.files
    note.unlink()
    home.command("retry", event["receipt"])
    daemon.stop()
    assert_delivered_once(home, [(MADE, "accepted"), (poison, "accepted")])


def test_large_drops_do_not_hold_up_a_small_one(home, note, planted):
    for number in range(3):
        with (home.inbox / f"slow{number}.zip").open("wb") as stream:
            stream.truncate(100 << 20)
    daemon = home.start(env=planted)
    wait_for(lambda: len(home.rows(jobs)) == 3 and any(row.attempt for row in home.rows(jobs)))
    home.drop(MADE)
    assert daemon.verdicts(1)[0]["drop"] == MADE.name


def test_one_inbox_does_not_hold_up_another(home, note, planted):
    home.configure('[[inbox]]\n[[inbox]]\nname = "b"\npath = "b"')
    for number in range(3):
        home.drop(named(2 + number, f"slow{number}.zip"))
    daemon = home.start(env=planted)
    wait_for(lambda: len(home.rows(jobs)) == 3 and any(row.attempt for row in home.rows(jobs)))
    home.drop(MADE, home.path / "b")
    assert daemon.verdicts(1)[0]["inbox"] == "b"
    note.unlink()
    assert len(daemon.wait("drop.accepted", count=4)) == 4
