"""Exactly once: the real daemon, killed or frozen at every step and at random moments."""

import os
import random
import time
from functools import partial
from itertools import count

import pytest

from shoudang.intake import actions
from shoudang.intake.handling import handle
from shoudang.ledger.tables.intake import jobs
from shoudang.ledger.tables.receipts import receipts
from tests.daemons import Home
from tests.drops import Made, dat85, dongguan
from tests.drops.documents import pdf
from tests.intake.forked import Forked, freeze_at_step, freeze_before, kill_at_step
from tests.intake.promises import assert_delivered_once, frozen_worker, verdict_lines
from tests.needs import wait_for

# Each of these starts hundreds of daemons.
pytestmark = pytest.mark.timeout(1800)

QUICK = {"settle": 0, "workers": 1, "content": False}


def small(number, **changes):
    return dongguan.package(number, content={"正文.pdf": pdf(f"{number}")}, **changes)


def split_batch(first=1):
    return dongguan.tree(
        small(first, fonds=f"{first:03}"),
        small(first + 1, fonds=f"{first:03}", M38="普通"),
        fonds=f"{first:03}",
    )


def with_sidecars(serial=1):
    return dat85.vouched(dat85.package(serial).zipped(), "md5", "sha256")


def finish(home):
    daemon = Forked(home, "--once")
    assert daemon.process.wait(300) == 0, daemon.story()


def runs_killed_at_each_step(folder, prepare, **keys):
    """Each home, after a daemon was killed one step later than in the last, and another has finished."""
    for step in count(1):
        with Home(folder / str(step), **QUICK) as home:
            home.configure(**QUICK, **{key: value / str(step) for key, value in keys.items()})
            vars(home).update({key: value / str(step) for key, value in keys.items()})
            prepare(home)
            (note := home.folder / "note").touch()
            first = Forked(home, plant=partial(kill_at_step, step, note))
            wait_for(lambda: first.process.poll() or (verdict_lines(home) and not home.rows(jobs)))  # noqa: B023
            if not note.read_text():
                assert step > 20, first.story()
                return
            first.kill()
            for bag in home.bags():  # nothing partial is ever visible
                home.received(bag.name)
            finish(home)
            yield home, note.read_text()


@pytest.mark.parametrize(
    ("made", "verdict", "elsewhere"),
    [
        (split_batch(), "partial", False),
        (with_sidecars(), "accepted", False),
        (split_batch(), "partial", True),
    ],
    ids=["split batch", "sidecars", "another file system"],
)
def test_a_kill_at_any_step_loses_and_doubles_nothing(tmp_path, mount, made, verdict, elsewhere):
    if elsewhere:
        mount("mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", tmp_path / "other")
    keys = {"accepted": tmp_path / "other"} if elsewhere else {}
    lines = []
    for home, step in runs_killed_at_each_step(tmp_path, lambda home: home.drop(made), **keys):
        print(step)
        assert_delivered_once(home, [(made, verdict)])
        lines += verdict_lines(home).values()
    # Only a kill between the log line and the very last commit repeats the line.
    assert lines == [1] * (len(lines) - 1) + [2]


def ask_waiver(made, home):
    home.drop(made)
    finish(home)
    home.daemons.clear()
    with home.desk() as desk:
        actions.accept(desk, home.bags()[0].name, by="档案员", reason="密级以纸质件为准")


def assert_waived_once(home, made):
    accepted, rejected = home.bags()
    assert home.received(accepted.name) == home.received(rejected.name) == made.files
    assert accepted.name in (rejected / "retried.json").read_text("utf-8")
    assert (len(home.rows(receipts)), home.leftovers()) == (2, [])


def test_a_kill_at_any_step_of_a_waiver_gives_one_new_receipt(tmp_path):
    made = small(1, M38="普通").zipped()
    for home, step in runs_killed_at_each_step(tmp_path, partial(ask_waiver, made)):
        print(step)
        assert_waived_once(home, made)


def runs_taken_over_at_each_step(folder, prepare):
    """Each home, after its worker froze one step later than in the last, lost its job, and woke."""
    for step in count(1):
        with Home(folder / str(step), **QUICK) as home:
            prepare(home)
            (note := home.folder / "note").touch()
            daemon = Forked(home, "--once", plant=partial(freeze_at_step, step, note))
            wait_for(lambda: note.read_text() or daemon.process.poll() is not None)  # noqa: B023
            if not note.read_text():
                assert step > 20, daemon.story()
                return
            worker = frozen_worker(note)
            with home.desk() as desk:
                handle(desk, home.rows(jobs)[0].id)
            worker.resume()
            assert daemon.process.wait(300) == 0, daemon.story()
            # Woken within its claim, it takes the drop and gives it back. `--once` may end in between.
            if any(not name.startswith(".") for name in home.leftovers()):
                assert Forked(home, "--once").process.wait(300) == 0
            yield home


def test_a_worker_frozen_at_any_step_does_no_harm_when_it_wakes(tmp_path):
    made = split_batch()
    for home in runs_taken_over_at_each_step(tmp_path, lambda home: home.drop(made)):
        assert_delivered_once(home, [(made, "partial")])


def test_a_worker_frozen_at_any_step_of_a_waiver_does_no_harm_either(tmp_path):
    made = small(1, M38="普通").zipped()
    for home in runs_taken_over_at_each_step(tmp_path, partial(ask_waiver, made)):
        assert_waived_once(home, made)


def test_kills_at_200_random_moments_under_load(home):
    home.configure(**QUICK | {"workers": 2})
    chance, sent = random.Random(85), []
    kinds = [
        lambda n: (small(n), "accepted"),
        lambda n: (split_batch(n), "partial"),
        lambda n: (with_sidecars(n), "accepted"),
        lambda n: (small(n, M38="普通").zipped(), "rejected"),
    ]
    for _ in range(200):
        while len(os.listdir(home.inbox)) < 6 and len(sent) < 480:
            sent.append(chance.choice(kinds)(1 + 2 * len(sent)))
            home.drop(sent[-1][0])
        daemon = Forked(home)
        daemon.wait("daemon.ready")
        time.sleep(chance.uniform(0, 0.35))  # the moment is the input
        daemon.kill()
    assert len(sent) > 6
    finish(home)
    assert_delivered_once(home, sent)
    assert verdict_lines(home).keys() == {row.id for row in home.rows(receipts)}


def test_sigterm_stops_it_and_the_next_start_finishes_what_was_claimed(home, note):
    made = small(1)
    home.drop(made)
    daemon = Forked(home, plant=partial(freeze_before, ".staging-", note))
    frozen_worker(note)
    daemon.stop()
    assert [row.state for row in home.rows(jobs)] == ["claimed"]
    home.start().verdicts(1)
    wait_for(lambda: not home.rows(jobs))
    assert_delivered_once(home, [(made, "accepted")])


def test_what_was_claimed_is_found_again_after_the_loss_of_the_ledger(home, note):
    made = with_sidecars()
    home.drop(made)
    daemon = Forked(home, plant=partial(freeze_before, ".staging-", note))
    frozen_worker(note)
    daemon.kill()
    for file in home.state.glob("ledger.*"):
        file.unlink()
    assert home.run_once().events("drop.returned")
    assert_delivered_once(home, [(made, "accepted")])


def test_a_file_that_changes_while_the_daemon_is_down_is_judged_again(home, note):
    made = split_batch()
    home.drop(made)
    daemon = Forked(home, plant=partial(freeze_before, "rename .staging-", note))
    frozen_worker(note)
    daemon.kill()
    assert [row.state for row in home.rows(jobs)] == ["reserved"]
    mended = made.replacing(f"{dongguan.title_of(2)}/说明文件.txt", "普通", "公开")
    [staged] = home.rejected.rglob("说明文件.txt")
    staged.write_bytes(mended[f"{dongguan.title_of(2)}/说明文件.txt"])
    home.run_once()
    assert_delivered_once(home, [(mended, "accepted")])


def test_a_name_that_is_used_again_during_a_claim_loses_neither_drop(home, note):
    first, second = small(1).zipped(name="a.zip", top=False), small(2).zipped(name="a.zip", top=False)
    first = Made("a.zip", first.files | {"._a.zip": b"fork"})
    home.drop(first)
    daemon = Forked(home, plant=partial(freeze_before, "rename ._a.zip", note))
    frozen_worker(note)
    daemon.kill()
    home.drop(second)
    daemon = home.start()
    found = [home.received(event["receipt"]) for event in daemon.wait("drop.accepted", count=2)]
    assert sorted(files["a.zip"] for files in found) == sorted((first["a.zip"], second["a.zip"]))
