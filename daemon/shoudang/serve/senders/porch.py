"""The porch: an inbox's hidden folder, where FTP uploads stay until the scan may see them.

It lies at the top of the inbox, since a fonds' own folder may be claimed as a drop with all that is in it.
Paths are relative to the inbox and spelled as on disk. No link is followed, and no file is replaced.
"""

from __future__ import annotations

import errno
import os
import secrets
import stat
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import BinaryIO, Protocol

from shoudang.intake.listing import is_temporary
from shoudang.intake.naming import is_visible, shown
from shoudang.intake.storage import move, opened, sync
from shoudang.log import log
from shoudang.reading.nolinks import open_below
from shoudang.report import ancestry

UNFINISHED, QUEUED, REPLACED = (f".uploads/{name}/" for name in ("unfinished", "queued", "replaced"))
"""Still being written or resumable; whole, but behind another of its name; given up by its sender."""
LAYERS = (UNFINISHED, QUEUED, "")
"""Where a path's file can be, in the order in which it moves. A sender sees the first."""

_BLOCK = 1 << 20


class Writer(Protocol):
    def take_over(self) -> None:
        """End it from another connection. The server may not hear for minutes that the first has died."""


moving = threading.RLock()
"""Held while a file changes its layer, and never while one is read."""
being_written: dict[Path, Writer] = {}


def failure(code: int, text: str | None = None) -> OSError:
    return OSError(code, text or os.strerror(code))


@dataclass(frozen=True)
class Porch:
    inbox: Path

    def status(self, place: str) -> os.stat_result | None:
        """Of a regular file or a folder."""
        folder, _, name = place.rpartition("/")
        try:
            with opened(self.inbox, folder) as above:
                found = os.lstat(name, dir_fd=above)
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.ENOTDIR, errno.ELOOP, errno.ENAMETOOLONG):
                raise
            self.inbox.stat()  # an inbox that has vanished says nothing of what is in it
            return None
        return found if stat.S_ISREG(found.st_mode) or stat.S_ISDIR(found.st_mode) else None

    def is_file(self, place: str) -> bool:
        return (found := self.status(place)) is not None and stat.S_ISREG(found.st_mode)

    def is_folder(self, place: str) -> bool:
        return (found := self.status(place)) is not None and stat.S_ISDIR(found.st_mode)

    def place_of(self, path: str) -> str | None:
        """Where the newest file of this path lies."""
        with moving:
            return next((layer + path for layer in LAYERS if self.is_file(layer + path)), None)

    def names_in(self, folder: str) -> set[str]:
        names = {name for name in self._listed(folder) if self.status(f"{folder}/{name}")}
        for layer in (UNFINISHED, QUEUED):
            names |= {n for n in self._listed(layer + folder) if self.is_file(f"{layer}{folder}/{n}")}
        return names

    def holds_below(self, folder: str) -> bool:
        return any(next(self._files(layer + folder), None) for layer in (UNFINISHED, QUEUED))

    def open(self, place: str, flags: int = os.O_RDONLY) -> BinaryIO:
        descriptor = open_below(str(self.inbox), place, flags | os.O_NOFOLLOW | os.O_NONBLOCK)
        return open(descriptor, "rb" if flags == os.O_RDONLY else "r+b", buffering=0)

    def create(self, place: str) -> None:
        folder, _, name = place.rpartition("/")
        self.make_folders(folder)
        with opened(self.inbox, folder) as above:
            os.close(os.open(name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666, dir_fd=above))

    def make_folders(self, folder: str) -> None:
        for path in reversed(list(ancestry(folder))):
            above, _, name = path.rpartition("/")
            with opened(self.inbox, above) as descriptor, suppress(FileExistsError):
                os.mkdir(name, dir_fd=descriptor)
        if not self.is_folder(folder):
            raise failure(errno.ENOTDIR)

    def erase(self, place: str, *, folder: bool = False) -> None:
        above, _, name = place.rpartition("/")
        with opened(self.inbox, above) as descriptor:
            (os.rmdir if folder else os.unlink)(name, dir_fd=descriptor)

    def shift(self, place: str, target: str) -> None:
        with moving:
            self.make_folders(target.rpartition("/")[0])
            move(self.inbox, place, self.inbox, target)

    def set_aside(self, place: str, path: str) -> str:
        target = f"{REPLACED}{datetime.now():%Y%m%dT%H%M%S}-{secrets.token_hex(3)}/{path}"
        self.shift(place, target)
        return target

    def give_up(self, place: str, path: str) -> None:
        """Its sender has no more use for it, but what was received is the operator's to delete."""
        self.tell_kept(self.set_aside(place, path), path)

    def tell_kept(self, place: str, path: str) -> None:
        log.warning("ftp.set-aside", path=shown(path), kept=shown(str(self.inbox / place)))

    def hand_in(self, place: str, path: str) -> str:
        """Put a file where the scan sees it, or in the queue for its name. Returns where it is."""
        name = path.rpartition("/")[2]
        with moving:
            if self.is_folder(path):
                raise failure(errno.EISDIR)
            if self.is_file(path) and (is_temporary(name) or not is_visible(name)):
                self.give_up(path, path)  # no scan would ever take it away
            try:
                self.shift(place, target := path)
            except FileExistsError:
                self.shift(place, target := QUEUED + path)
        sync(self.inbox, list(ancestry(target.rpartition("/")[0])))
        return target

    def release(self, path: str) -> bool:
        """Have an unfinished upload judged as it is, unless it is being written."""
        with moving:
            if self.inbox / path in being_written or not self.is_file(UNFINISHED + path):
                return False
            self.hand_in(UNFINISHED + path, path)
        log.warning("ftp.released", path=shown(path))
        return True

    def begins(self, place: str, longer: str) -> bool:
        """Whether every byte of the one file is also in the other."""
        with self.open(place) as first, self.open(longer) as second:
            while block := first.read(_BLOCK):
                if block != second.read(len(block)):
                    return False
        return True

    def sweep(self, resume_seconds: float) -> bool:
        """Move up what is queued, and release what nobody has resumed. Returns whether anything moved."""
        moved = False
        for place in list(self._files(QUEUED[:-1])):
            with suppress(FileExistsError, FileNotFoundError):
                self.shift(place, place.removeprefix(QUEUED))
                moved = True
        for place in list(self._files(UNFINISHED[:-1])):
            with moving, suppress(FileExistsError, FileNotFoundError, IsADirectoryError):
                if (found := self.status(place)) and time.time() - found.st_ctime >= resume_seconds:
                    moved |= self.release(place.removeprefix(UNFINISHED))
        for layer in (UNFINISHED, QUEUED):
            self._prune(layer)
        return moved

    def _prune(self, layer: str) -> None:
        for folder, _, files in os.walk(self.inbox / layer, topdown=False):
            with moving, suppress(OSError):
                if not files:
                    self.erase(os.path.relpath(folder, self.inbox), folder=True)

    def _listed(self, folder: str) -> list[str]:
        with suppress(FileNotFoundError, NotADirectoryError), opened(self.inbox, folder) as descriptor:
            return os.listdir(descriptor)
        return []

    def _files(self, folder: str) -> Iterator[str]:
        for place in (f"{folder}/{name}" for name in self._listed(folder)):
            if self.is_folder(place):
                yield from self._files(place)
            elif self.is_file(place):
                yield place
