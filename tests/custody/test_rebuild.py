import hashlib
import json
import shutil
from functools import partial
from itertools import count
from pathlib import Path

import pytest
from sqlalchemy import text

from shoudang.config import load_home
from shoudang.custody.audit import audit
from shoudang.custody.rebuild import rebuild
from shoudang.intake import amending
from shoudang.ledger import SQLITE_NAME
from shoudang.ledger.tables import all_tables
from tests.custody.archive import flip, mixed, reseal
from tests.daemons import Home, files_under
from tests.drops import dongguan, rules_of
from tests.intake.forked import Forked, kill_at_step

RESTORED = (
    *("receipts", "packages", "records", "finding_counts", "reservations"),
    *("register_entries", "register_series", "replacements", "amendments"),
)


def contents(desk):
    tables = all_tables().tables
    with desk.ledger.reading() as connection:
        found = {name: sorted(map(repr, connection.execute(tables[name].select()))) for name in RESTORED}
        told = "SELECT action, actor, receipt, detail FROM trail WHERE receipt IS NOT NULL"
        return found | {"trail": sorted(connection.execute(text(told)))}


def lose_ledger(archive):
    if archive.desk.config.database:
        archive.sql("DROP SCHEMA public CASCADE", "CREATE SCHEMA public")
    archive.desk.ledger.close()
    shutil.rmtree(archive.home.state, ignore_errors=True)


def rebuilt(archive):
    archive.desk.ledger.close()
    return rebuild(archive.desk.config, by="林素问")


def test_all_comes_back_from_the_folders_alone(either):
    either.waive()
    either.send(dongguan.package(1))
    either.amend()
    before = contents(either.desk)
    lose_ledger(either)
    outcome = rebuilt(either)
    assert (outcome.receipts, outcome.records, outcome.problems) == (4, 3, [])
    assert contents(either.desk) == before
    assert either.problems() == []
    either.restart()
    assert rules_of(either.send(dongguan.package(1))) == ["history.duplicate"]
    either.send(dongguan.package(8))
    registers = [json.loads(path.read_bytes()) for path in either.home.accepted.glob("*/register.json")]
    numbers = [register["records"][0]["reference"] for register in registers]
    assert len(set(numbers)) == 4


def test_a_sound_ledger_is_kept_aside_whole(either):
    anchor, before = audit(either.desk).anchor, contents(either.desk)
    outcome = rebuilt(either)
    assert contents(either.desk) == before
    assert json.loads(either.entries("ledger.rebuilt")[0].detail)["earlier_anchor"] == str(anchor)
    with either.desk.ledger.reading() as connection:
        if not either.desk.config.database:
            connection.execute(text("ATTACH :file AS old"), {"file": f"{outcome.kept_aside}/{SQLITE_NAME}"})
        schema = outcome.kept_aside if either.desk.config.database else "old"
        assert connection.scalar(text(f"SELECT max(number) FROM {schema}.trail")) == anchor.number
    assert rebuilt(either).kept_aside != outcome.kept_aside
    assert either.problems() == []


def test_a_corrupt_ledger_is_kept_byte_for_byte(archive):
    archive.desk.ledger.close()
    rubbish = {SQLITE_NAME: b"no database" * 999, f"{SQLITE_NAME}-wal": b"no log" * 99}
    for name, data in rubbish.items():
        (archive.home.state / name).write_bytes(data)
    told = json.loads(archive.home.command("ledger rebuild", "--json").stdout)
    assert files_under(Path(told["kept_aside"])).items() >= rubbish.items()
    assert told["receipts"] == 2
    archive.home.command("audit")


def test_an_amendment_that_a_crash_left_in_the_ledger_alone_is_no_alarm_and_is_kept(archive, monkeypatch):
    monkeypatch.setattr(amending, "file_amendments", lambda desk: {})
    archive.amend()
    before = contents(archive.desk)
    assert (list(archive.bag.glob("amendment-*")), archive.problems()) == ([], [])
    rebuilt(archive)
    assert (contents(archive.desk), archive.problems()) == (before, [])


def test_a_retry_whose_other_half_is_missing(archive):
    successor, earlier = archive.waive(), archive.home.rejected / archive.split
    note = (earlier / "retried.json").read_bytes()
    (earlier / "retried.json").unlink()
    reseal(earlier)
    rebuilt(archive)
    assert ((earlier / "retried.json").read_bytes(), archive.problems()) == (note, [])
    shutil.rmtree(archive.home.accepted / successor)
    rebuilt(archive)
    assert archive.problems() == []


def test_it_refuses_beside_a_daemon(either):
    either.home.start()
    assert "already running" in either.home.command("ledger rebuild", status=3).stderr
    assert either.entries("ledger.rebuilt") == []


def test_it_refuses_without_a_shelf(archive):
    archive.home.accepted.rename(archive.home.path / "unmounted")
    assert "mount it" in archive.home.command("ledger rebuild", status=3).stderr
    assert archive.entries("ledger.rebuilt") == []


def edit_receipt(bag, **changes):
    (bag / "receipt.json").write_text(json.dumps(json.loads((bag / "receipt.json").read_bytes()) | changes))


@pytest.mark.parametrize(
    "damage",
    [
        lambda bag: (bag / "receipt.json").unlink(),
        lambda bag: (bag / "receipt.json").write_bytes(b"[" * 100_000),
        lambda bag: flip(bag / "report.json"),
        partial(edit_receipt, id="another"),
        partial(edit_receipt, inbox=None),
        partial(edit_receipt, manifests=7),
        partial(edit_receipt, duration_ms=10**30),
        partial(edit_receipt, delivered_at="2024-01-01"),
    ],
)
def test_a_damaged_receipt_is_reported_and_costs_no_other(either, damage):
    damage(either.bag)
    outcome = rebuilt(either)
    assert [(problem.kind, problem.receipt) for problem in outcome.problems] == [
        ("not-restored", either.single)
    ]
    assert (outcome.receipts, either.problems()) == (1, [("receipt-added", either.single)])


def test_the_other_half_of_a_batch_stands_in(archive):
    before = contents(archive.desk)
    flip(archive.home.accepted / archive.split / "report.json")
    edit_receipt(archive.home.accepted / archive.split, inbox="other")
    archive.desk.ledger.close()
    assert archive.home.command("ledger rebuild", "--lang", "en", status=1).stdout.count(": changed") == 2
    assert contents(archive.desk) == before


def test_lost_numbers_are_reported_and_the_receipt_is_restored(archive):
    flip(archive.bag / "register.json")
    outcome = rebuilt(archive)
    assert ([problem.kind for problem in outcome.problems], outcome.receipts) == (["register-lost"], 2)


def test_what_the_old_ledger_knew_better_is_reported(archive):
    flip(archive.content)
    reseal(archive.bag)
    digest = hashlib.sha256((archive.bag / "manifest-sha256.txt").read_bytes()).hexdigest()
    edit_receipt(archive.bag, manifests={"accepted": digest})
    reseal(archive.bag)
    for bag in archive.home.bags(archive.split):
        shutil.rmtree(bag)
    assert sorted(problem.kind for problem in rebuilt(archive).problems) == [
        "payload-changed",
        "receipt-missing",
        "receipt-missing",
    ]


@pytest.mark.parametrize("copied", [False, True])
def test_no_byte_is_lost_when_a_kill_at_any_step_takes_the_state_along(tmp_path, note, mount, copied):
    made, ways = mixed(), set()
    for step in count(1):
        with Home(tmp_path / str(step), content=False, settle=0, workers=1) as home:
            for shelf in (home.accepted, home.rejected) if copied else ():
                mount("mount", "-t", "tmpfs", "tmpfs", shelf)
            home.drop(made, home.inbox / "2024")
            if Forked(home, "--once", plant=partial(kill_at_step, step, note)).process.wait(120) == 0:
                break
            with home.desk() as desk:
                assert audit(desk).problems == [], note.read_text()
            shutil.rmtree(home.state)
            outcome = rebuild(load_home(home.path), by="林素问")
            ways |= {way for way in ("published", "returned") if getattr(outcome, way)}
            assert not any(problem.is_damage for problem in outcome.problems), note.read_text()
            stored = {path: data for bag in home.bags() for path, data in home.received(bag.name).items()}
            waiting = next(
                (files_under(f.parent) for f in home.inbox.glob("**/071") if "/." not in str(f)), {}
            )
            assert stored in ({}, made.files) and waiting in ({}, made.files) and (stored or waiting), step
            assert copied or not (outcome.problems or (stored and waiting))
            with home.desk() as desk:
                assert audit(desk).verdict == "intact"
    assert ways == {"published", "returned"}
