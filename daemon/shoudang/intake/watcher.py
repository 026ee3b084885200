"""The thread that scans one inbox: when an event wakes it, when a wait ends, and on a timer."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import islice

from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import ObservedWatch

from shoudang.config import Inbox
from shoudang.errors import DropChanged, ShoudangError
from shoudang.intake.desk import Desk
from shoudang.intake.naming import cause_of
from shoudang.intake.scan import Scan
from shoudang.ledger import LedgerUnavailable, status
from shoudang.ledger.jobs import Ticket
from shoudang.log import log

# An event only has to tell of something new. The scan itself follows a drop that it knows of, so no
# drop's own folders are watched, and a tree of any size takes none of the kernel's watches.
_MOST_WATCHED = 16
_NEWS: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.DirCreatedEvent,
    events.FileMovedEvent,
    events.DirMovedEvent,
    events.FileClosedEvent,
]
# Multiples of a pass's processor time to rest after it, when there is news and when there is none
_REST, _IDLE_REST = 3, 200
_LONGEST_IDLE = 30

# watchdog holds back every event behind a move out of the folder, in case it is half of a rename. Each claim
# is such a move, and we need no pairs.
with suppress(ImportError):
    from watchdog.observers.inotify_move_event_grouper import InotifyMoveEventGrouper

    InotifyMoveEventGrouper.delay = 0


class Watcher(events.FileSystemEventHandler):
    """Each inbox has its own, so that a share that hangs stops no other."""

    def __init__(
        self, desk: Desk, inbox: Inbox, submit: Callable[[list[Ticket]], None], *, once: bool
    ) -> None:
        self._desk, self._inbox, self._submit = desk, inbox, submit
        self.scan = Scan(desk, inbox, once=once)
        self.fault: str | None = None
        self._woken, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"scan {inbox.name}", daemon=True)
        self._observer = None if once or inbox.schedule else Observer()
        self._watches: dict[tuple[str, int], ObservedWatch | None] = {}

    def start(self) -> None:
        if self._observer:
            self._observer.start()
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        self._stopping.set()
        self._woken.set()
        if self._thread.is_alive():
            self._thread.join(timeout=5)
        if self._observer:
            self._observer.stop()

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        if not os.path.basename(os.fsdecode(event.dest_path or event.src_path)).startswith("."):
            self.wake()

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
        """Watch the inbox and its first plain folders. One that was replaced needs a new watch."""
        if self._observer is None:
            return
        folders = islice(self.scan.lookout.folders.items(), _MOST_WATCHED)
        wanted = {("", self._inbox.path.stat().st_ino), *folders}
        for key in self._watches.keys() - wanted:
            if watch := self._watches.pop(key):
                with suppress(KeyError, OSError):
                    self._observer.unschedule(watch)
        for key in wanted - self._watches.keys():
            self._watches[key] = None
            try:
                self._watches[key] = self._observer.schedule(
                    self, str(self._inbox.path / key[0]), event_filter=_NEWS
                )
                self.wake()  # for what came before the watch
            except OSError as error:
                if not key[0]:
                    log.warning("inbox.unwatched", inbox=self._inbox.name, reason=cause_of(error))
