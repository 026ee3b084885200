"""The intake and the commands in the test's own process, and the register as they leave it."""

import json
from contextlib import contextmanager

from click.testing import CliRunner

from shoudang.cli import main
from shoudang.register.entries import Selection, entries
from tests.drops import dongguan
from tests.drops.documents import pdf
from tests.intake.bench import Bench, open_bench


def small(number, **changes):
    return dongguan.package(number, content={"正文.pdf": pdf(f"{number}")}, **changes)


def batch(*numbers, **changes):
    return dongguan.tree(*(small(number, **changes) for number in numbers))


def numbered(*serials):
    return [f"071-2024-D30-{serial:04}" for serial in serials]


def entries_of(home, **conditions):
    with home.desk() as desk, desk.ledger.reading() as connection:
        return list(entries(connection, Selection(**conditions)))


def references_of(home, **conditions):
    return [entry.record.reference for entry in entries_of(home, **conditions)]


def filed_references(home):
    """What the tag files say, which must be what the ledger says."""
    files = home.accepted.glob("[!.]*/register.json")
    return sorted(line["reference"] for file in files for line in json.loads(file.read_bytes())["records"])


class Office(Bench):
    def register(self, table, **keys):
        """With these lines as `[inbox.register]`."""
        self.configure(f"[[inbox]]\n[inbox.register]\n{table}", **keys)

    def configure(self, config="", **keys):
        database = self.desk.config.database
        super().configure(config, **({"database": database} if database else {}) | keys)

    def entries(self, **conditions):
        return entries_of(self.home, **conditions)

    def references(self, **conditions):
        return references_of(self.home, **conditions)

    def run(self, name, *arguments, status=0):
        """What `shoudang NAME HOME ARGUMENTS` prints."""
        words = [*name.split(), *map(str, (self.home.path, *arguments))]
        result = CliRunner().invoke(main, words, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    def amend(self, record, *settings, more=(), status=0):
        options = (word for setting in settings for word in ("--set", setting))
        return self.run("amend", record, *options, "--reason", "鉴定", *more, status=status)


@contextmanager
def open_office(folder, database):
    with open_bench(folder, database) as bench:
        yield Office(bench.home, bench.desk)
