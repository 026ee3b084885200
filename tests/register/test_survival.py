"""Numbers and amendments through kills of the real programs, and through a rebuild of the ledger."""

import multiprocessing
import os
import random
import shutil
import signal
import sys
from functools import partial
from itertools import count

from sqlalchemy import Engine, event

from shoudang.cli import main
from shoudang.ledger.tables.register import register_entries, unfiled_amendments
from tests.daemons import Home
from tests.drops import dat85
from tests.intake.forked import Forked, freeze_before
from tests.intake.promises import frozen_worker
from tests.needs import wait_for
from tests.register.desks import batch, entries_of, filed_references, numbered, references_of, small


def quick_home(folder, database, workers=1):
    return Home(
        folder,
        settle=0,
        workers=workers,
        content=False,
        **({"database": database, "takeover": 3} if database else {}),
    )


def finish(home):
    daemon = Forked(home, "--once")
    assert daemon.process.wait(300) == 0, daemon.story()


def kill_in_assignment(number):
    """Kills the daemon and its worker at the nth statement or commit since one first touched the register."""
    daemon, steps = os.getpid(), []

    def step(connection, cursor=None, statement="", *more):
        if os.getpid() != daemon and (steps or "register_" in statement):
            steps.append(statement)
            if len(steps) == number:
                os.kill(daemon, signal.SIGKILL)
                os.kill(os.getpid(), signal.SIGKILL)

    event.listen(Engine, "after_cursor_execute", step)
    event.listen(Engine, "commit", step)


def test_a_kill_at_each_statement_of_the_assignment_leaves_no_gap_and_no_repeat(tmp_path, database):
    with quick_home(tmp_path, database) as home:
        # The reserving transaction is about seven of them, so the last kills come after its commit.
        # On PostgreSQL each kill costs the wait for a takeover.
        for turn, step in enumerate(range(1, 11, 3 if database else 1), 1):
            home.drop(batch(2 * turn - 1, 2 * turn))
            assert Forked(home, plant=partial(kill_in_assignment, step)).process.wait(300) == -signal.SIGKILL
            finish(home)
            assert references_of(home) == filed_references(home) == numbered(*range(1, 2 * turn + 1))


def test_several_workers_killed_at_random_moments_leave_no_gap_and_no_repeat(tmp_path, database):
    chance = random.Random(7)
    with quick_home(tmp_path, database, workers=3) as home:
        for number in range(1, 41):
            home.drop(small(number))
        for _ in range(3):
            wanted, daemon = min(len(home.bags()) + chance.randint(1, 6), 40), Forked(home)
            wait_for(lambda wanted=wanted: len(home.bags()) >= wanted)
            daemon.kill()
        finish(home)
        assert references_of(home) == filed_references(home) == numbered(*range(1, 41))


def test_a_drop_that_changes_after_it_was_numbered_gives_its_number_back(tmp_path, database):
    (note := tmp_path / "note").touch()
    with quick_home(tmp_path, database) as home:
        home.drop(small(1))
        daemon = Forked(home, plant=partial(freeze_before, "rename data", note))
        worker = frozen_worker(note)
        assert [row.serial for row in home.rows(register_entries)] == [1]
        [file] = home.inbox.rglob("说明文件.txt")
        file.write_bytes(file.read_bytes().replace("M38=公开".encode(), "M38=普通件".encode()))
        worker.resume()
        assert [line["event"] for line in daemon.verdicts(1)] == ["drop.rejected"]
        home.drop(small(2))
        daemon.verdicts(2)
        assert references_of(home) == numbered(1)


def amend_until_killed(home, number, value):
    steps = []

    def step(*what):
        steps.append(what)
        if len(steps) == number:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(lambda name, words: name == "os.rename" and "__pycache__" not in str(words) and step())
    event.listen(Engine, "commit", step)
    main(["amend", str(home), *numbered(1), "--set", f"题名={value}", "--reason", "鉴定"])


def test_an_amendment_killed_at_each_step_is_completed_by_repeating_it(plain_office):
    office, receipt = plain_office, plain_office.send(small(1)).receipt
    for step in count(1):
        arguments = (office.home.path, step, f"第{step}稿")
        process = multiprocessing.get_context("forkserver").Process(target=amend_until_killed, args=arguments)
        process.start()
        process.join()
        assert office.home.received(receipt)
        office.amend(*numbered(1), f"题名=第{step}稿")
        listed = (office.home.accepted / receipt / "tagmanifest-sha256.txt").read_text()
        assert len(office.entries()[0].amendments) == listed.count("amendment-") == step
        assert office.home.rows(unfiled_amendments) == []
        if process.exitcode == 0:
            break
    assert step > 4


def rebuild(office, status=0):
    """What it prints. The office then works with the new ledger."""
    office.desk.ledger.close()
    said = office.home.command("ledger rebuild", status=status).stdout
    office.restart()
    return said


def test_numbers_amendments_and_corrections_survive_a_rebuild(office):
    office.send(batch(1, 2, 3))
    office.send(small(4, M8=numbered(5)[0]))
    office.send(dat85.package(1))
    office.send(dat85.correction(dat85.package(1)))
    office.amend(*numbered(1), "题名=甲", "文号=")
    office.amend(*numbered(1), "题名=乙")
    office.amend(*numbered(3), "保管期限=永久", more=["--renumber"])
    before = entries_of(office.home, replaced=True)
    rebuild(office)
    assert entries_of(office.home, replaced=True) == before
    office.send(batch(5, 6))
    office.send(small(7, M12="永久"))
    assert office.references(fonds="071") == [*numbered(1, 2, 4, 5, 6), "071-2024-Y-0001", "071-2024-Y-0002"]
    office.amend(*numbered(1), "题名=丙")
    assert [one.after["M22"] for one in office.entries()[0].amendments] == ["甲", "乙", "丙"]


def test_a_lost_ledger_and_a_receipt_taken_away_do_not_free_its_numbers(plain_office):
    taken = plain_office.send(batch(1, 2)).receipt
    plain_office.send(small(3))
    plain_office.desk.ledger.close()
    shutil.rmtree(plain_office.home.accepted / taken)
    shutil.rmtree(plain_office.home.state)
    rebuild(plain_office)
    plain_office.send(small(4))
    assert plain_office.references() == numbered(3, 4)


def test_the_old_ledgers_counters_go_on_when_the_newest_receipt_was_taken_away(plain_office):
    shutil.rmtree(plain_office.home.accepted / plain_office.send(batch(1, 2)).receipt)
    rebuild(plain_office, status=1)
    plain_office.send(small(3))
    assert plain_office.references() == numbered(3)


def test_a_lost_amendment_is_reported_and_costs_nothing_else(plain_office):
    bag = plain_office.home.accepted / plain_office.send(small(1)).receipt
    plain_office.amend(*numbered(1), "题名=甲")
    plain_office.amend(*numbered(1), "责任者=乙")
    (first := min(bag.glob("amendment-*"))).unlink()
    assert first.name in rebuild(plain_office, status=1)
    [entry] = plain_office.entries()
    assert (entry.record.reference, [one.after for one in entry.amendments]) == (
        *numbered(1),
        [{"M32": "乙"}],
    )


def test_a_damaged_register_is_not_believed_but_its_numbers_are_not_given_again(plain_office):
    file = plain_office.home.accepted / plain_office.send(batch(1, 2)).receipt / "register.json"
    file.write_bytes(b"\xff" + file.read_bytes()[20:])
    assert "register.json" in rebuild(plain_office, status=1)
    plain_office.send(small(3))
    assert plain_office.references() == [*numbered(3), None, None]
