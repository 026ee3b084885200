"""`/healthz`. Anyone may ask, so it names no path and no cause; the log and the console do."""

from __future__ import annotations

import math
import threading
import time
from datetime import timedelta

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from shoudang.config import Inbox
from shoudang.intake.daemon import Daemon
from shoudang.ledger import LOCK_SECONDS, LedgerUnavailable, status
from shoudang.ledger.tables import now

SILENT_SCAN_SECONDS = 120
"""Beyond `rescan`. A scan that finds nothing new leaves word only now and then, and a large one is slow."""
_FRESH_SECONDS = 1


class Health:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._lock = daemon, threading.Lock()
        self._asked_at, self._writable = -math.inf, True
        self._known_since = {inbox.name: now() for inbox in daemon.desk.config.inboxes}

    def respond(self, request: Request) -> Response:
        desk, inboxes = self._daemon.desk, {}
        try:
            if ledger := self.ledger_works():
                with desk.ledger.reading() as connection:
                    states = status.inbox_states(connection)
                inboxes = {i.name: self.of_inbox(i, states.get(i.name)) for i in desk.config.inboxes}
        except LedgerUnavailable:
            ledger = False
        well = ledger and set(inboxes.values()) <= {"ok"}
        answer = {"status": "ok" if well else "failing", "ledger": "ok" if ledger else "unavailable"}
        return JSONResponse(answer | {"inboxes": inboxes}, 200 if well else 503)

    def ledger_works(self) -> bool:
        """It is tried with a write, which a crowd of callers must not multiply."""
        if not self._lock.acquire(timeout=LOCK_SECONDS + 1):
            return False
        try:
            if time.monotonic() - self._asked_at > _FRESH_SECONDS:
                self._writable = self._daemon.desk.ledger.fault() is None
                self._asked_at = time.monotonic()
            return self._writable
        finally:
            self._lock.release()

    def of_inbox(self, inbox: Inbox, state: status.InboxState | None) -> str:
        """`ok`, `held` or `stalled`."""
        if state and state.fault:
            return "held"
        heard = self._known_since.setdefault(inbox.name, now())
        if state and state.scanned_at:
            heard = max(heard, state.scanned_at)
        return "stalled" if now() - heard > timedelta(seconds=inbox.rescan + SILENT_SCAN_SECONDS) else "ok"
