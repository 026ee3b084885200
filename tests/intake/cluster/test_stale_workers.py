"""A worker freezes at each step in turn, in transactions too. It wakes after its successor, or beside it."""

import random
from itertools import count

import pytest

from shoudang.intake import actions
from shoudang.intake.handling import handle
from shoudang.intake.scan import Scan
from shoudang.ledger import jobs, presence, status
from shoudang.ledger.receipts import find_receipt
from shoudang.ledger.tables import now
from shoudang.ledger.tables.intake import jobs as job_table
from tests.drops import dongguan
from tests.intake.cluster.homes import small
from tests.intake.cluster.stepping import Attempt
from tests.intake.promises import assert_delivered_once, verdict_lines

pytestmark = pytest.mark.timeout(1800)

REGISTERING = "[[inbox]]\n[inbox.register]\n"


def split_batch(number):
    fonds = f"{number:03}"
    return dongguan.tree(
        small(2 * number, fonds=fonds), small(2 * number + 1, fonds=fonds, M38="普通"), fonds=fonds
    )


@pytest.fixture
def desk(home):
    home.configure(REGISTERING, settle=0, patience=0)
    with home.desk() as desk:
        with desk.ledger.writing() as connection:
            status.enrol_inbox(connection, "inbox")
        yield desk


def scan(desk):
    """The ids of all jobs, each due at once."""
    Scan(desk, desk.config.inbox("inbox")).run()
    with desk.ledger.writing() as connection:
        connection.execute(job_table.update().values(due_at=now()))
        return list(jobs.job_ids(connection))


def finish(desk):
    for _ in range(10):
        if not (ids := scan(desk)):
            return
        handle(desk, ids[0])
    raise AssertionError(f"{ids} does not end")


def race(home, desk, job_id, step, successors_step):
    """Returns whether the first attempt had so many steps."""

    def unblock():
        with desk.ledger.reading() as connection:
            presence.end_silent_blockers(connection, 0.05)

    stale = Attempt(home, desk, job_id, step)
    frozen = stale.run_to_rest(unblock)
    successor = Attempt(home, desk, job_id, successors_step)
    successor.run_to_rest(unblock)
    for attempt in (stale, successor):
        attempt.wake()
        assert not attempt.run_to_rest(unblock)
    finish(desk)
    assert home.leftovers() == [], (step, successors_step)
    return frozen


def successors_steps(beside):
    chance = random.Random(8)
    return (chance.randint(4, 45) if beside else None for _ in count())


@pytest.mark.parametrize("beside", [False, True], ids=["after", "beside"])
def test_a_stale_worker_neither_doubles_nor_damages_a_delivery(home, desk, beside):
    sent = [(split_batch(999), "partial")]  # each attempt is forked from us, with what this one has loaded
    home.drop(sent[0][0])
    finish(desk)
    for step, successors_step in enumerate(successors_steps(beside), 1):
        sent.append((split_batch(step), "partial"))
        home.drop(sent[-1][0])
        if not race(home, desk, *scan(desk), step, successors_step):
            break
    assert len(sent) > 50
    assert_delivered_once(home, sent)
    assert home.count("register_entries") == len(sent)
    # Only the last transaction holds the log line, and it has two steps.
    assert sum(lines - 1 for lines in verdict_lines(home).values()) <= 2 or beside


def test_a_stale_worker_neither_doubles_nor_damages_a_waiver(home, desk):
    for step, successors_step in enumerate(successors_steps(beside=True), 1):
        made = small(step, M38="普通")
        home.drop(made)
        [first] = scan(desk)
        finish(desk)
        second = actions.accept(desk, first, by="档案员", reason="以纸质件为准")
        frozen = race(home, desk, second, step, successors_step)
        assert home.received(first) == home.received(second) == made.files, (step, successors_step)
        with desk.ledger.reading() as connection:
            assert find_receipt(connection, second).verdict == "accepted"
        if not frozen:
            break
    assert step > 40
    assert len(home.bags()) == 2 * step
