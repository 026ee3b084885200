"""Worker processes on this machine."""

from __future__ import annotations

import multiprocessing
import os
import signal
import socket
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from shoudang.checks.examiner import warm_up
from shoudang.checks.probes.pool import cores, handing_down
from shoudang.collector import collect_rarely
from shoudang.config import Config
from shoudang.errors import CannotCheck
from shoudang.intake import headstart
from shoudang.intake.desk import Desk
from shoudang.intake.handling import handle
from shoudang.intake.holding import note_crash
from shoudang.intake.linux import die_with_parent
from shoudang.ledger import LedgerUnavailable, open_ledger
from shoudang.ledger.jobs import Superseded, Ticket, pause_after
from shoudang.log import log, start_log

GRACE_SECONDS = 3
_IDLE_SECONDS = 0.5
_LARGE_BYTES, _LARGE_FILES = 32 << 20, 500


def is_large(ticket: Ticket) -> bool:
    return ticket.bytes > _LARGE_BYTES or ticket.files > _LARGE_FILES


class _Worker:
    def __init__(self, probes: int | None = None) -> None:
        """It starts so many probes at once. By default it starts one when it has been idle for a while."""
        # Forking spares each worker the imports, and is safe only while there is one thread.
        context = multiprocessing.get_context("fork" if threading.active_count() == 1 else "spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, os.getpid(), probes))  # type: ignore[attr-defined]
        with handing_down():
            self.process.start()
        theirs.close()
        self.ticket: Ticket | None = None
        self._config: Config | None = None

    def give(self, ticket: Ticket, config: Config) -> None:
        self.ticket = ticket
        with suppress(OSError):  # its death is noticed by waiting on it
            self.pipe.send((ticket, None if config is self._config else config))
        self._config = config

    def end(self) -> str:
        """Returns how it ended."""
        self.process.kill()
        self.process.join()
        self.pipe.close()
        code = self.process.exitcode
        return f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with status {code}"


class LocalPool:
    """Neither large drops nor a single inbox get the last worker, so that nothing queues behind them."""

    def __init__(
        self, count: int | None, *, once: bool = False, on_idle: Callable[[], None] = lambda: None
    ) -> None:
        # The first worker gets the first drop, so its probes start while the daemon opens the ledger.
        others = range(1, count or min(cores(), 16) + 1)
        first = _Worker(0 if headstart.is_checking() else min(cores(), 2))
        self._workers = [first, *(_Worker(0 if once else None) for _ in others)]
        self._on_idle = on_idle if once else lambda: None
        self._queues: dict[tuple[str, bool], dict[str, Ticket]] = {}
        self._lock = threading.Lock()
        self._bell, self._bell_pull = socket.socketpair()
        self._bell_pull.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="pool", daemon=True)
        self._stop_at: float | None = None
        self._ledger_fault: str | None = None
        self._ledger_failures = 0
        self._paused_until = 0.0

    def start(self, desk: Desk) -> None:
        self._desk = desk
        self._thread.start()

    def reload(self, desk: Desk) -> None:
        self._desk = desk

    def submit(self, tickets: Iterable[Ticket]) -> None:
        if self._thread.ident and not self._thread.is_alive() and self._stop_at is None:
            raise RuntimeError("the pool of workers has failed")
        with self._lock:
            running = {worker.ticket.id for worker in self._workers if worker.ticket}
            new = [ticket for ticket in tickets if ticket.id not in running]
            for ticket in new:
                self._queues.setdefault((ticket.inbox, is_large(ticket)), {})[ticket.id] = ticket
        if new:
            self._ring()

    def is_busy(self) -> bool:
        return bool(self._running())

    def stop(self) -> None:
        """Work that outlasts the grace is cut off. The next start finishes it."""
        self._stop_at = time.monotonic() + GRACE_SECONDS
        self._ring()
        if self._thread.is_alive():
            self._thread.join(GRACE_SECONDS + 1)
        for worker in self._workers:
            worker.process.kill()  # so that they all end at the same time
        for worker in self._workers:
            worker.end()

    def _ring(self) -> None:
        with suppress(BlockingIOError):
            self._bell_pull.send(b".")

    def _run(self) -> None:
        busy = False
        while self._stop_at is None or (time.monotonic() < self._stop_at and self._running()):
            if self._stop_at is None and time.monotonic() >= self._paused_until:
                self._assign()
            if busy and not self.is_busy():
                self._on_idle()
            busy = self.is_busy()
            ends = [end for worker in self._workers for end in (worker.pipe, worker.process.sentinel)]
            ready = wait([self._bell, *ends], timeout=5 if self._stop_at is None else 0.1)
            if self._bell in ready:
                self._bell.recv(4096)
            for number, worker in enumerate(self._workers):
                if worker.pipe in ready or worker.process.sentinel in ready:
                    self._hear(number, worker)

    def _running(self) -> list[Ticket]:
        return [worker.ticket for worker in self._workers if worker.ticket]

    def _assign(self) -> None:
        with self._lock:
            for worker in self._workers:
                if worker.ticket is None and (ticket := self._next()):
                    worker.give(ticket, self._desk.config)

    def _next(self) -> Ticket | None:
        lanes = Counter((ticket.inbox, is_large(ticket)) for ticket in self._running())
        inboxes = Counter(ticket.inbox for ticket in self._running())
        open_lanes = [lane for lane, queue in self._queues.items() if queue and self._is_open(*lane)]
        if not open_lanes:
            return None
        lane = min(open_lanes, key=lambda lane: (inboxes[lane[0]], lanes[lane]))
        queue = self._queues[lane] = self._queues.pop(lane)  # to the back, so that equals take turns
        return queue.pop(next(iter(queue)))

    def _is_open(self, inbox: str, large: bool) -> bool:
        running, most = self._running(), max(len(self._workers) - 1, 1)
        if large and sum(map(is_large, running)) >= most:
            return False
        return len(self._desk.config.inboxes) == 1 or sum(ticket.inbox == inbox for ticket in running) < most

    def _hear(self, number: int, worker: _Worker) -> None:
        try:
            if not worker.pipe.poll():
                raise EOFError
            self._note_ledger(worker.pipe.recv())
            worker.ticket = None
        except (EOFError, OSError):
            self._replace(number, worker)

    def _replace(self, number: int, worker: _Worker) -> None:
        how = worker.end()
        log.warning("worker.died", pid=worker.process.pid, reason=f"it {how}")
        if worker.ticket:
            with suppress(LedgerUnavailable, Superseded):
                note_crash(self._desk, worker.ticket.id, how)
        else:
            time.sleep(0.2)  # one that cannot even start must not make us spin
        self._workers[number] = _Worker()

    def _note_ledger(self, fault: str | None) -> None:
        """A worker that cannot reach the ledger cannot note its own pause there."""
        if fault and fault != self._ledger_fault:
            log.error("ledger.unavailable", reason=fault)
        self._ledger_fault, self._ledger_failures = fault, self._ledger_failures + 1 if fault else 0
        pause = min(pause_after(self._ledger_failures).total_seconds(), 10) if fault else 0
        self._paused_until = time.monotonic() + pause


def _serve(pipe: Connection, parent: int, probes: int | None) -> None:
    die_with_parent(parent)
    # The daemon decides when its workers stop. Ignoring would be handed down to their own children.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: None)
    start_log()
    collect_rarely()
    if probes:
        headstart.prepare()
    if probes or (probes is None and not pipe.poll(_IDLE_SECONDS)):
        with suppress(CannotCheck):  # the first drop will say why
            warm_up(probes or 1)
    ledger = None
    with suppress(EOFError):
        ticket, config = pipe.recv()
        while True:
            try:
                ledger = ledger or open_ledger(config.state, config.database, create=False)
                collect_rarely(ticket.files)
                handle(Desk(config, ledger), ticket.id)
            except LedgerUnavailable as error:
                pipe.send(str(error))
            else:
                pipe.send(None)
            ticket, changed = pipe.recv()
            config = changed or config
