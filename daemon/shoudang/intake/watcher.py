"""The thread that scans one inbox: when an event wakes it, when a wait ends, and on a timer."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from contextlib import suppress

from shoudang.config import Inbox
from shoudang.errors import DropChanged, ShoudangError
from shoudang.intake.desk import Desk
from shoudang.intake.naming import cause_of
from shoudang.intake.scan import Scan
from shoudang.ledger import LedgerUnavailable, status
from shoudang.ledger.jobs import Ticket
from shoudang.log import log

# Multiples of a pass's processor time to rest after it, when there is news and when there is none
_REST, _IDLE_REST = 3, 200
_LONGEST_IDLE = 30


class Watcher:
    """Each inbox has its own, so that a share that hangs stops no other."""

    def __init__(
        self, desk: Desk, inbox: Inbox, submit: Callable[[list[Ticket]], None], *, once: bool
    ) -> None:
        self._desk, self._inbox, self._submit = desk, inbox, submit
        self.scan = Scan(desk, inbox, once=once)
        self.fault: str | None = None
        self._woken, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"scan {inbox.name}", daemon=True)
        self._events = None
        if not (once or inbox.schedule):
            from shoudang.intake.events import Events  # watchdog is slow to import

            self._events = Events(inbox, self.wake)

    def start(self) -> None:
        if self._events:
            self._events.start()
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        self._stopping.set()
        self._woken.set()
        if self._thread.is_alive():
            self._thread.join(timeout=5)
        if self._events:
            self._events.stop()

    def _run(self) -> None:
        earlier = 0.0
        while not self._stopping.is_set():
            self._woken.clear()
            began = time.thread_time()
            self._pass()
            # One costly pass, such as the first, says nothing of the next.
            latest = time.thread_time() - began
            cost, earlier = min(latest, earlier), latest
            self._stopping.wait(cost * _REST)
            idle = max(self._inbox.rescan, min(cost * _IDLE_REST, _LONGEST_IDLE))
            self._woken.wait(max(min(idle, self.scan.due_in), 0))

    def _pass(self) -> None:
        try:
            self._watch()
            self._submit(self.scan.run())
            self._watch()
        except DropChanged:
            self.wake()
        except Exception as error:
            self._hold(error)
        else:
            if self.fault:
                log.info("inbox.resumed", inbox=self._inbox.name)
            self.fault = None

    def _hold(self, error: Exception) -> None:
        cause = cause_of(error)
        if cause != self.fault:
            unforeseen = not isinstance(error, OSError | ShoudangError)
            log.error("inbox.held", inbox=self._inbox.name, reason=cause, exc_info=unforeseen)
        self.fault = cause
        self.scan.forget_notes()
        if not isinstance(error, LedgerUnavailable):
            with suppress(LedgerUnavailable), self._desk.ledger.writing(durable=False) as connection:
                status.note_fault(connection, self._inbox.name, cause)

    def _watch(self) -> None:
        if self._events:
            self._events.watch(self.scan.lookout.folders)
