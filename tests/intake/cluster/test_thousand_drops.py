"""Two watchers and three workers, through a kill, a freeze and a restart of the database."""

import pytest

from tests.daemons import VERDICTS
from tests.drops import dat85
from tests.intake.cluster.homes import SharedHome, freeze, small, thaw
from tests.intake.promises import assert_delivered_once, verdict_lines
from tests.needs import wait_for


def drop(number):
    if number % 50 == 0:
        return small(number, M38="普通").zipped(), "rejected"
    if number % 20 == 1:
        return dat85.vouched(dat85.package(number).zipped(), "sha256"), "accepted"
    return small(number) if number % 10 == 2 else small(number).zipped(), "accepted"


@pytest.mark.timeout(1800)
def test_each_of_a_thousand_drops_is_delivered_exactly_once(tmp_path, server):
    sent = [drop(number) for number in range(1, 1001)]
    with SharedHome(tmp_path, server.new_database(), takeover=10, settle=0.5, patience=0) as home:

        def send(first, last):
            for made, _ in sent[first:last]:
                home.drop(made)

        def delivered(count):
            wait_for(lambda: len(home.bags()) >= count, f"{count} receipts", seconds=400)

        def caught(worker_by_process, made):
            """The worker that has this drop in hand, so that there is surely something to take over."""
            home.close_gate(made)
            home.drop(made)
            return worker_by_process[home.at_gate(made).ppid()]

        watchers = [home.start(), home.start()]
        workers = {worker.pid: worker for worker in (home.worker(2), home.worker(2), home.worker(2))}

        send(0, 150)
        killed = caught(workers, sent[150][0])
        send(151, 200)
        killed.kill()

        send(200, 300)
        frozen = caught(workers, sent[300][0])
        send(301, 400)
        freeze(frozen)
        home.open_gate(sent[300][0])
        delivered(400)

        send(400, 700)
        thaw(frozen)
        delivered(500)
        server.restart(crash=True)
        send(700, 1000)
        delivered(1000)
        home.verdicts(1000)

        for daemon in (*watchers, *workers.values()):
            if daemon is not killed:
                daemon.stop()
        assert_delivered_once(home, sent)
        assert all(worker.events(*VERDICTS) for worker in workers.values())
        silent = [event["drop"] for event in home.events("drop.held") if "was silent" in event["reason"]]
        assert {sent[150][0].name, sent[300][0].name} <= set(silent)
        # A process that is cut off between its log line and its last commit has the line repeated.
        lines = verdict_lines(home)
        assert len(lines) == 1000 and lines.total() <= 1000 + 2 + 2 + 4
