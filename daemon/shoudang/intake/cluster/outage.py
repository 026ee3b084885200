"""Living through the database's absence."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from shoudang.ledger import LedgerUnavailable
from shoudang.log import log

_CALM_SECONDS = 1


class Outage:
    """However many threads run into it, the log tells once of its beginning and once of its end."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._down = False
        self.last_seen = -math.inf

    @contextmanager
    def endured(self) -> Iterator[None]:
        try:
            yield
        except LedgerUnavailable as error:
            with self._lock:
                if not self._down:
                    log.error("queue.unavailable", reason=str(error))
                self._down, self.last_seen = True, time.monotonic()

    def note_success(self) -> None:
        with self._lock:
            if self._down and time.monotonic() - self.last_seen > _CALM_SECONDS:
                log.info("queue.resumed")
                self._down = False
