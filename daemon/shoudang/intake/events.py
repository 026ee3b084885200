"""The kernel's news of one inbox.

An event only has to tell of something new. The scan itself follows a drop that it knows of, so no drop's own
folders are watched, and a tree of any size takes none of the kernel's watches.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import islice

from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import ObservedWatch

from shoudang.config import Inbox
from shoudang.intake.naming import cause_of
from shoudang.log import log

_MOST_WATCHED = 16
_NEWS: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.DirCreatedEvent,
    events.FileMovedEvent,
    events.DirMovedEvent,
    events.FileClosedEvent,
]

# watchdog holds back every event behind a move out of the folder, in case it is half of a rename. Each claim
# is such a move, and we need no pairs.
with suppress(ImportError):
    from watchdog.observers.inotify_move_event_grouper import InotifyMoveEventGrouper

    InotifyMoveEventGrouper.delay = 0


class Events(events.FileSystemEventHandler):
    def __init__(self, inbox: Inbox, wake: Callable[[], None]) -> None:
        self._inbox, self._wake = inbox, wake
        self._observer = Observer()
        self._watches: dict[tuple[str, int], ObservedWatch | None] = {}

    def start(self) -> None:
        self._observer.start()

    def stop(self) -> None:
        self._observer.stop()

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        if not os.path.basename(os.fsdecode(event.dest_path or event.src_path)).startswith("."):
            self._wake()

    def watch(self, folders: Mapping[str, int]) -> None:
        """Watch the inbox and its first plain folders. One with a new inode needs a new watch."""
        wanted = {("", self._inbox.path.stat().st_ino), *islice(folders.items(), _MOST_WATCHED)}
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
                self._wake()  # for what came before the watch
            except OSError as error:
                if not key[0]:
                    log.warning("inbox.unwatched", inbox=self._inbox.name, reason=cause_of(error))
