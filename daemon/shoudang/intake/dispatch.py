"""Who gets a job. The ledger knows what is due; a dispatcher only sees to it that `handle` is called."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Protocol

from shoudang.config import Config
from shoudang.errors import ConfigurationError
from shoudang.intake.desk import Desk
from shoudang.intake.pool import LocalPool
from shoudang.ledger.jobs import Ticket
from shoudang.ledger.postgresql import NEEDS_EXTRA
from shoudang.ledger.presence import Role


class Dispatcher(Protocol):
    def start(self, desk: Desk) -> None: ...

    def submit(self, tickets: Iterable[Ticket]) -> None:
        """From any thread. A job that is due comes again every second, even while it is worked on."""

    def reload(self, desk: Desk) -> None: ...

    def is_busy(self) -> bool:
        """Whether it knows, without asking the ledger, that some job is being worked on."""

    def stop(self) -> None:
        """Also if it was never started."""


def dispatcher_for(
    config: Config, *, once: bool = False, on_idle: Callable[[], None] = lambda: None
) -> Dispatcher:
    """Called before the daemon has any thread, lock or connection.

    With `once`, local workers that have all fallen idle are announced by `on_idle`.
    """
    if config.database is None:
        return LocalPool(config.workers, once=once, on_idle=on_idle)
    # With `once` nobody would see that it waits for a worker, so it always has some of its own.
    return cluster_node(config, "watcher", (config.workers or None) if once else config.workers)


def cluster_node(config: Config, role: Role, workers: int | None) -> Dispatcher:
    try:
        from shoudang.intake.cluster.node import Node
    except ImportError as error:
        raise ConfigurationError(NEEDS_EXTRA) from error
    return Node(config, role, workers)
