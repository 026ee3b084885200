"""A home with an accepted package and a split batch in it, and ways to tamper with them."""

import hashlib
import os
from contextlib import contextmanager

from sqlalchemy import text

from shoudang.custody.audit import audit
from shoudang.intake import actions, amending
from shoudang.intake.bag import MANIFEST, TAG_MANIFEST, manifest_text, read_manifest
from shoudang.ledger.tables.trail import trail
from tests.daemons import Home
from tests.drops import dongguan
from tests.intake.bench import PATIENCE, SETTLE, Bench


def mixed():
    return dongguan.tree(dongguan.package(2), dongguan.package(3, M38="普通"))


class Archive(Bench):
    def fill(self):
        self.single = self.send(dongguan.package(1)).receipt
        self.split = self.send(mixed()).receipt
        self.bag = self.home.accepted / self.single
        self.content = next(self.bag.rglob("*.pdf"))

    def path(self, file):
        return file.relative_to(self.bag).as_posix()

    def problems(self, **keywords):
        return [
            (problem.kind, problem.path or problem.receipt)
            for problem in audit(self.desk, **keywords).problems
        ]

    def waive(self):
        receipt = actions.accept(self.desk, self.split, by="林素问", reason="密级以纸质件为准")
        self.work()
        return receipt

    def amend(self):
        amending.amend(
            self.desk, amending.Request(self.single, {"M22": "更正的题名"}, "林素问", "笔误", True)
        )

    def entries(self, *names):
        with self.desk.ledger.reading() as connection:
            return connection.execute(trail.select().where(trail.c.action.in_(names))).all()

    def sql(self, *statements):
        with self.desk.ledger.writing() as connection:
            for statement in statements:
                connection.execute(text(statement))

    def past_the_guards(self, *statements):
        """As the database's owner can. The guards are put back."""
        if self.desk.config.database:
            switch = "ALTER TABLE trail {} TRIGGER trail_append_only"
            return self.sql(switch.format("DISABLE"), *statements, switch.format("ENABLE"))
        with self.desk.ledger.reading() as connection:
            guards = dict(
                connection.execute(text("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'")).all()
            )
        return self.sql(*(f"DROP TRIGGER {name}" for name in guards), *statements, *guards.values())


@contextmanager
def open_archive(folder, database=None):
    keys = {"settle": SETTLE, "patience": PATIENCE, "content": False} | (
        {"database": database} if database else {}
    )
    with Home(folder, **keys) as home, home.desk() as desk:
        archive = Archive(home, desk)
        archive.fill()
        yield archive


def digests(bag, paths):
    return {path.relative_to(bag).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}


def reseal(bag):
    """Rewrite both manifests to fit the files, as a careful forger would."""
    (bag / MANIFEST).write_bytes(
        manifest_text(digests(bag, (p for p in (bag / "data").rglob("*") if p.is_file())))
    )
    tags = (path for path in bag.iterdir() if path.is_file() and path.name != TAG_MANIFEST)
    (bag / TAG_MANIFEST).write_bytes(manifest_text(digests(bag, tags)))
    assert MANIFEST in read_manifest(bag / TAG_MANIFEST)


def flip(file):
    """Its size and its time stay."""
    status, data = file.stat(), file.read_bytes()
    file.write_bytes(bytes([data[0] ^ 1]) + data[1:])
    os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
