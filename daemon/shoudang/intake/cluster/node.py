"""What every watcher and worker does for the cluster. None is special, so any of them may die."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress

import psycopg

from shoudang.config import Config
from shoudang.intake.claim import give_back_orphans
from shoudang.intake.cluster.outage import Outage
from shoudang.intake.cluster.pool import FetchingPool
from shoudang.intake.cluster.queue import Queue, listening
from shoudang.intake.cluster.state import sharing_state
from shoudang.intake.desk import Desk
from shoudang.intake.holding import note_crash
from shoudang.ledger import presence
from shoudang.ledger.copying import refuse_uncopied
from shoudang.ledger.jobs import Superseded, Ticket
from shoudang.ledger.presence import Role
from shoudang.log import log

_BEATS = 6
"""Heartbeats in one `takeover`."""
_POLL_SECONDS = 1


class Node:
    """A dispatcher. Each duty has a thread, so that one that waits for a lock or a share stops no other."""

    def __init__(self, config: Config, role: Role, workers: int | None) -> None:
        self._address, self._role, self._takeover = config.database or "", role, config.takeover
        self._outage, self._stack = Outage(), ExitStack()
        self._offered: dict[str, Ticket] = {}
        self._news = threading.Condition()
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []
        self._listener: psycopg.Connection | None = None
        self._attended = True
        refuse_uncopied(config.state, self._address)
        self._stack.enter_context(sharing_state(config.state))
        self._pool = None if workers == 0 else FetchingPool(workers, self._outage)

    def start(self, desk: Desk) -> None:
        self._desk, self._queue = desk, Queue(desk.ledger)
        self._connect()
        beat = self._takeover / _BEATS
        self._repeat(self._end_silent_blockers, beat)
        self._queue.install()
        if self._pool:
            self._pool.start(desk)
        self._repeat(self._listen, 0)
        self._repeat(self._defer, 0)
        self._repeat(self._beat, beat)
        self._repeat(self._take_over, beat)
        if self._role == "watcher":
            self._repeat(self._return_orphans, self._takeover)

    def submit(self, tickets: Iterable[Ticket]) -> None:
        if not self._stopping.is_set() and not all(thread.is_alive() for thread in self._threads):
            raise RuntimeError("a thread of the cluster has failed")
        with self._news:
            self._offered.update((ticket.id, ticket) for ticket in tickets)
            self._news.notify()

    def reload(self, desk: Desk) -> None:
        self._desk = desk
        if self._pool:
            self._pool.reload(desk)

    def is_busy(self) -> bool:
        return bool(self._pool and self._pool.is_busy())

    def stop(self) -> None:
        if self._pool:
            self._pool.stop()  # the heartbeat goes on meanwhile
        self._stopping.set()
        self._stack.close()

    def _repeat(self, duty: Callable[[], None], pause: float) -> None:
        def run() -> None:
            while not self._stopping.is_set():
                rest = max(pause, min(_POLL_SECONDS, self._takeover / _BEATS))
                with self._outage.endured():
                    duty()
                    rest = pause
                self._stopping.wait(rest)

        thread = threading.Thread(target=run, name=duty.__name__, daemon=True)
        thread.start()
        self._threads.append(thread)

    def _connect(self) -> None:
        with suppress(psycopg.Error):  # the other duties say why
            self._listener = listening(self._address, presence.session_name(self._role))

    def _listen(self) -> None:
        """A notification only saves time: the pool is also woken without one."""
        if self._listener is None:
            self._stopping.wait(_POLL_SECONDS)
            self._connect()
        else:
            try:
                list(self._listener.notifies(timeout=_POLL_SECONDS, stop_after=1))
            except psycopg.Error:
                self._listener.close()
                self._listener = None
        if self._pool:
            self._pool.wake()

    def _defer(self) -> None:
        """What a failure loses here is offered again within seconds."""
        with self._news:
            self._news.wait_for(lambda: self._offered)
            tickets, self._offered = self._offered, {}
        self._queue.defer(tickets.values(), {inbox.name for inbox in self._desk.config.inboxes})

    def _beat(self) -> None:
        if self._pool:
            self._pool.beat()
        elif (attended := self._queue.is_attended(self._takeover)) != self._attended:
            self._attended = attended
            if attended:
                log.info("queue.attended")
            else:
                log.warning("queue.unattended", reason="no worker is running; start `shoudang worker`")
        self._outage.note_success()

    def _take_over(self) -> None:
        stalled = self._queue.stalled(self._takeover)
        if time.monotonic() - self._outage.last_seen < self._takeover:
            return  # without a database nobody could send a heartbeat
        for number, ticket in stalled:
            if self._queue.finish(number):
                with suppress(Superseded):
                    note_crash(self._desk, ticket.id, f"was silent for {self._takeover:g} seconds")

    def _end_silent_blockers(self) -> None:
        with self._desk.ledger.reading() as connection:
            for session in presence.end_silent_blockers(connection, self._takeover):
                reason = f"it held a lock, and was silent for {self._takeover:g} seconds"
                log.warning("ledger.unblocked", session=session, reason=reason)

    def _return_orphans(self) -> None:
        """A worker that woke too late, and died before it saw so, may have claimed a drop for no job."""
        for inbox in (desk := self._desk).config.inboxes:
            with suppress(OSError):  # its scan says why
                give_back_orphans(desk, inbox.name)
