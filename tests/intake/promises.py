"""What must hold of a home whatever was done to its daemon."""

from collections import Counter

import psutil

from shoudang.ledger import trail
from shoudang.ledger.tables.intake import jobs
from shoudang.ledger.tables.receipts import receipts
from tests.daemons import VERDICTS
from tests.needs import wait_for


def assert_delivered_once(home, verdicts):
    """`verdicts` holds each `Made` that was sent with the verdict that it must have."""
    rows = home.rows(receipts)
    assert sorted((row.name, row.verdict) for row in rows) == sorted((m.name, v) for m, v in verdicts)
    sent = {made.name: made for made, _ in verdicts}
    for row in rows:
        assert home.received(row.id) == sent[row.name].files
        assert len(home.bags(row.id)) == 1 + (row.verdict == "partial")
        assert home.report(row.id).verdict == row.verdict
    assert {bag.name for bag in home.bags()} == {row.id for row in rows}
    assert (home.leftovers(), home.rows(jobs)) == ([], [])
    with home.desk() as desk, desk.ledger.reading() as connection:
        assert trail.first_break(connection) is None


def verdict_lines(home):
    """How often each receipt was logged, by all the daemons that ran."""
    return Counter(event["receipt"] for daemon in home.daemons for event in daemon.events(*VERDICTS))


def frozen_worker(note):
    """The worker that a planted fault has stopped."""
    worker = psutil.Process(int(wait_for(note.read_text, "a worker to reach its step")))
    wait_for(lambda: worker.status() == psutil.STATUS_STOPPED)
    return worker
