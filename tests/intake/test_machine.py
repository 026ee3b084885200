"""Senders write, stall and finish, while the intake crashes and restarts, in any order."""

import tempfile
from contextlib import ExitStack, suppress
from unittest import mock

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule
from sqlalchemy import event

from shoudang.intake import storage
from shoudang.ledger.tables.receipts import receipts
from tests.daemons import files_under
from tests.drops import dat85, dongguan
from tests.intake.bench import SETTLE, open_bench
from tests.intake.promises import assert_delivered_once


class Crash(BaseException):
    """Nothing in the intake catches it."""


def _tree(number, **changes):
    fonds = f"{number:03}"
    return dongguan.tree(
        dongguan.package(1, fonds=fonds), dongguan.package(2, fonds=fonds, **changes), fonds=fonds
    )


KINDS = {
    "package": lambda n: (dongguan.package(100 + n), "accepted"),
    "bad zip": lambda n: (dongguan.package(100 + n, M38="普通").zipped(), "rejected"),
    "tree": lambda n: (_tree(n), "accepted"),
    "split tree": lambda n: (_tree(n, M38="普通"), "partial"),
    "zip with a sidecar": lambda n: (dat85.vouched(dat85.package(n).zipped(), "md5"), "accepted"),
}


def pieces_of(made, order):
    """What the sender appends to which file. A sidecar comes first, since nothing tells that one is due."""
    paths = sorted(made.files)
    order.shuffle(paths)
    for path in sorted(paths, key=lambda path: not path.endswith(".md5")):
        data = made.files[path]
        parts = [data[: len(data) // 2], data[len(data) // 2 :]] if path.endswith(".zip") else [data]
        yield from ((path, part) for part in (b"", *parts))


class Intake(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self._stack = ExitStack()
        self.bench = self._stack.enter_context(
            open_bench(self._stack.enter_context(tempfile.TemporaryDirectory()))
        )
        self.bench.configure(patience=86400)
        self.home, self.sent, self.unsent, self.written = self.bench.home, [], {}, {}

    @precondition(lambda self: len(self.sent) < 4)
    @rule(
        kind=st.sampled_from(sorted(KINDS)),
        order=st.randoms(use_true_random=False),
        pieces=st.integers(1, 30),
    )
    def begin(self, kind, order, pieces):
        self.sent.append(KINDS[kind](len(self.sent) + 1))
        made = self.sent[-1][0]
        self.unsent[made.name] = list(pieces_of(made, order))
        self._write(made.name, pieces)

    @precondition(lambda self: self.unsent)
    @rule(data=st.data(), pieces=st.integers(1, 4))
    def write(self, data, pieces):
        self._write(data.draw(st.sampled_from(sorted(self.unsent))), pieces)

    @precondition(lambda self: self.unsent)
    @rule(data=st.data())
    def finish(self, data):
        self._write(data.draw(st.sampled_from(sorted(self.unsent))), 99)

    @rule(seconds=st.sampled_from([1, SETTLE, 20 * SETTLE]))
    def stall(self, seconds):
        self.bench.wait(seconds)

    @precondition(lambda self: self.sent)
    @rule(step=st.integers(1, 14))
    def crash(self, step):
        steps, rename, engine = iter(range(step - 1)), storage.rename_new, self.bench.desk.ledger.engine

        def stepping(*_):
            if next(steps, None) is None:
                raise Crash

        event.listen(engine, "begin", stepping)
        with suppress(Crash), mock.patch.object(storage, "rename_new", lambda *a: (rename(*a), stepping())):
            self.bench.scan.run()
            self.bench.time += SETTLE
            self.bench.scan.run()
            self.bench.work()
        event.remove(engine, "begin", stepping)
        self.bench.restart()

    @rule()
    def restart(self):
        self.bench.restart()

    @invariant()
    def nothing_unfinished_has_left_the_inbox(self):
        there = files_under(self.home.inbox)
        for made, _ in self.sent:
            if made.name in self.unsent:
                assert all(there.get(path) == self.written.get(path) for path in made.files)

    @invariant()
    def every_byte_is_somewhere(self):
        found = {
            (path.rpartition("/data/")[2], data)
            for path, data in files_under(self.home.path).items()
            if "/data/" in path
        }
        assert set(self.written.items()) <= found | set(files_under(self.home.inbox).items())

    @invariant()
    def each_verdict_is_right_and_given_once(self):
        with self.bench.desk.ledger.reading() as connection:
            given = [(row.name, row.verdict) for row in connection.execute(receipts.select())]
        assert len(set(given)) == len(given)
        assert set(given) <= {(made.name, verdict) for made, verdict in self.sent}

    def teardown(self):
        with self._stack:
            for name in list(self.unsent):
                self._write(name, 99)
            for _ in range(3):
                self.bench.wait()
            assert_delivered_once(self.home, self.sent)

    def _write(self, name, count):
        pieces = self.unsent.pop(name)
        for path, data in pieces[:count]:
            (self.home.inbox / path).parent.mkdir(parents=True, exist_ok=True)
            with (self.home.inbox / path).open("ab") as stream:
                stream.write(data)
            self.written[path] = self.written.get(path, b"") + data
        if pieces[count:]:
            self.unsent[name] = pieces[count:]


TestIntake = Intake.TestCase
TestIntake.settings = settings(stateful_step_count=25)
