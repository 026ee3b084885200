"""What every step of the intake works with."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from shoudang.config import Config
from shoudang.ledger import Ledger, open_ledger
from shoudang.options import Options


@dataclass(frozen=True)
class Desk:
    config: Config
    ledger: Ledger

    def bag(self, side: str, receipt: str) -> Path:
        """A receipt's folder in `accepted` or `rejected`."""
        return self.config.shelf(side) / receipt

    def options(self, inbox: str) -> Options:
        return self.config.intake_options(inbox)


@contextmanager
def open_desk(config: Config, *, create: bool = False) -> Iterator[Desk]:
    with closing(open_ledger(config.state, config.database, create=create)) as ledger:
        yield Desk(config, ledger)
