"""What every step of the intake works with."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from shoudang.config import Config
from shoudang.ledger import Ledger, open_ledger
from shoudang.options import Options

SCRATCH = "scratch"


@dataclass(frozen=True)
class Desk:
    config: Config
    ledger: Ledger

    def bag(self, side: str, receipt: str) -> Path:
        """A receipt's folder in `accepted` or `rejected`."""
        return self.config.shelf(side) / receipt

    def options(self, inbox: str) -> Options:
        """A receipt can be retried after its inbox has left the configuration."""
        options = self.config.check_options(inbox if self.config.policy(inbox) is not self.config else None)
        return replace(options, scratch=options.scratch or self.config.state / SCRATCH)


@contextmanager
def open_desk(config: Config, *, create: bool = False) -> Iterator[Desk]:
    with closing(open_ledger(config.state, config.database, create=create)) as ledger:
        yield Desk(config, ledger)
