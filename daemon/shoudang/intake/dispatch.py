"""Who gets a job. The ledger is the queue; a dispatcher only sees to it that `handle` is called."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol

from shoudang.config import Config
from shoudang.intake.desk import Desk
from shoudang.intake.pool import LocalPool
from shoudang.ledger.jobs import Ticket


class Dispatcher(Protocol):
    def start(self, desk: Desk) -> None: ...

    def submit(self, tickets: Iterable[Ticket]) -> None:
        """From any thread. A job that is due comes again every second, even while it is worked on."""

    def reload(self, desk: Desk) -> None: ...

    def stop(self) -> None:
        """Also if it was never started."""


def dispatcher_for(config: Config) -> Dispatcher:
    """Called before the daemon has any thread, lock or connection."""
    return LocalPool(config.workers)
