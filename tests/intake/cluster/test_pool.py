"""A node in the test's own process, when the queue does not answer as it should."""

from contextlib import contextmanager

from sqlalchemy import text

from shoudang.intake.cluster.queue import Queue
from shoudang.intake.dispatch import cluster_node
from shoudang.intake.scan import Scan
from shoudang.ledger import LedgerUnavailable, jobs, status
from tests.intake.cluster.homes import small
from tests.intake.promises import assert_delivered_once
from tests.needs import wait_for


@contextmanager
def delivering(home):
    """Leaving the `with` offers one drop to the node, as a watcher does, until it is delivered."""

    def is_done():
        with desk.ledger.reading() as connection:
            node.submit(jobs.due_tickets(connection))
            return not jobs.job_ids(connection)

    home.configure(settle=0, takeover=3600)
    home.drop(small(1))
    with home.desk() as desk:
        with desk.ledger.writing() as connection:
            status.enrol_inbox(connection, "inbox")
        node = cluster_node(desk.config, "worker", 1)
        try:
            node.start(desk)
            yield desk
            Scan(desk, desk.config.inbox("inbox")).run()
            wait_for(is_done, "the delivery")
        finally:
            node.stop()
    assert_delivered_once(home, [(small(1), "accepted")])


def test_a_job_whose_fetch_was_never_answered_is_not_kept(home, monkeypatch):
    fetch, lost = Queue.fetch, []

    def losing(*arguments):
        if (taken := fetch(*arguments)) and not lost:
            lost.append(taken)
            raise LedgerUnavailable("the answer was lost")
        return taken

    monkeypatch.setattr(Queue, "fetch", losing)
    with delivering(home):
        pass
    assert lost


def test_a_worker_that_was_forgotten_registers_again(home):
    with delivering(home) as desk, desk.ledger.writing() as connection:
        assert connection.execute(text("DELETE FROM procrastinate_workers")).rowcount == 1
