"""The main process of `shoudang worker`."""

from __future__ import annotations

import os
import signal
import socket
from collections.abc import Callable
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue

import shoudang
from shoudang.config import Config
from shoudang.errors import ConfigurationError, ShoudangError
from shoudang.intake.daemon import NEED_RESTART
from shoudang.intake.desk import Desk, open_desk
from shoudang.intake.dispatch import Dispatcher, cluster_node
from shoudang.intake.systemd import notify
from shoudang.ledger import LedgerUnavailable, jobs
from shoudang.log import log

_POLL_SECONDS = 2


def run_worker(load: Callable[[], Config], concurrency: int | None) -> None:
    """Until SIGTERM or SIGINT. `load` is called again on SIGHUP."""
    signals = SimpleQueue[int]()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.put(received))
    config = _fit(load())
    node = cluster_node(config, "worker", concurrency or config.workers or None)
    with ExitStack() as stack:
        stack.callback(node.stop)
        desk = stack.enter_context(open_desk(config))
        stack.callback(node.stop)  # while the ledger is still open
        node.start(desk)
        log.info("worker.ready", version=shoudang.__version__, pid=os.getpid(), host=socket.gethostname())
        notify("READY=1")
        while (received := _poll(desk, node, signals)) in (None, signal.SIGHUP):
            if received:
                desk = _reload(load, desk, node)
        notify("STOPPING=1")
    log.info("worker.stopped")


def _fit(config: Config) -> Config:
    """A worker makes no folder: one that is missing is a share that is not mounted."""
    if config.database is None:
        raise ConfigurationError(
            "database: a worker needs PostgreSQL; with SQLite, `shoudang run` does the work"
        )
    folders = (config.accepted, config.rejected, *(inbox.path for inbox in config.inboxes))
    if absent := [folder for folder in folders if not folder.is_dir()]:
        advice = "no such folder; mount it, or let `shoudang run` make it first"
        raise ShoudangError("\n".join(f"{folder}: {advice}" for folder in absent))
    return config


def _poll(desk: Desk, node: Dispatcher, signals: SimpleQueue[int]) -> int | None:
    """Retries, and jobs that are due again, must move even while no watcher runs."""
    notify("WATCHDOG=1")
    known = {inbox.name for inbox in desk.config.inboxes}
    with suppress(LedgerUnavailable), desk.ledger.reading() as connection:  # the node says so
        due = jobs.due_tickets(connection)
        node.submit(ticket for ticket in due if ticket.inbox in known)
    with suppress(Empty):
        return signals.get(timeout=_POLL_SECONDS)
    return None


def _reload(load: Callable[[], Config], desk: Desk, node: Dispatcher) -> Desk:
    try:
        config = load()
        if fixed := [key for key in NEED_RESTART if getattr(config, key) != getattr(desk.config, key)]:
            raise ConfigurationError(f"{', '.join(fixed)}: a change needs a restart")
        desk = Desk(_fit(config), desk.ledger)
    except (ShoudangError, OSError) as error:
        log.error("config.refused", mistakes=str(error).split("\n"))
    else:
        node.reload(desk)
        log.info("config.reloaded")
    return desk
