"""The intake in the test's own process, on a clock that the test moves."""

from contextlib import contextmanager
from dataclasses import replace

from shoudang.config import load_home
from shoudang.intake.handling import handle
from shoudang.intake.scan import Scan
from shoudang.ledger import jobs, status
from shoudang.ledger.tables.receipts import receipts
from tests.daemons import Home

SETTLE, PATIENCE = 5, 600


class Bench:
    def __init__(self, home, desk):
        self.home, self.desk, self.time = home, desk, 0.0
        self._database = {"database": desk.config.database} if desk.config.database else {}
        self.restart()

    def configure(self, config="", **keys):
        self.home.configure(
            config, **{"settle": SETTLE, "patience": PATIENCE, "content": False} | self._database | keys
        )
        self.restart()

    def restart(self):
        self.desk = replace(self.desk, config=load_home(self.home.path))
        for folder in (self.desk.config.accepted, self.desk.config.rejected):
            folder.mkdir(exist_ok=True)
        with self.desk.ledger.writing() as connection:
            status.enrol_inbox(connection, "inbox")
            jobs.start_afresh(connection, "inbox")
        self.scan = Scan(self.desk, self.desk.config.inbox("inbox"), clock=lambda: self.time)

    def work(self):
        with self.desk.ledger.reading() as connection:
            tickets = jobs.due_tickets(connection)
        for ticket in tickets:
            handle(self.desk, ticket.id)

    def wait(self, seconds=SETTLE):
        """Scan, let the time pass, scan again and do the work. Returns the reports of the new receipts."""
        before = self._receipts()
        self.scan.run()
        self.time += seconds
        self.scan.run()
        self.work()
        self.scan.run()
        return [self.home.report(receipt) for receipt in self._receipts() if receipt not in before]

    def send(self, made, folder="", seconds=SETTLE):
        """The report on a drop that is delivered within this time."""
        self.home.drop(made, self.home.inbox / folder)
        [report] = self.wait(seconds)
        return report

    def waiting(self):
        with self.desk.ledger.reading() as connection:
            return {drop.path: drop.reason for drop in status.waiting_drops(connection)}

    def _receipts(self):
        with self.desk.ledger.reading() as connection:
            return [row.id for row in connection.execute(receipts.select().order_by(receipts.c.delivered_at))]


@contextmanager
def open_bench(folder, database=None):
    keys = {"database": database} if database else {}
    with Home(folder, settle=SETTLE, patience=PATIENCE, content=False, **keys) as home, home.desk() as desk:
        yield Bench(home, desk)
