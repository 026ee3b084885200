"""One STOR or APPE, from the first byte to the inbox."""

from __future__ import annotations

import errno
import os
import threading
import time
from contextlib import suppress
from typing import Literal

from shoudang.intake.storage import opened
from shoudang.reading.names import split_extension
from shoudang.reading.zips import has_end_record, starts_as_zip
from shoudang.report import ancestry
from shoudang.serve.senders.porch import QUEUED, REPLACED, UNFINISHED, Porch, being_written, failure, moving

Outcome = Literal["whole", "unfinished", "failed"]

_BLOCK = 1 << 20
_TOUCH_SECONDS = 0.2


class Upload:
    """What pyftpdlib takes for a file."""

    def __init__(self, porch: Porch, path: str, *, offset: int | None, limit: int) -> None:
        """It begins at `offset`, or at the end if that is None."""
        self.name, self.fault, self.size = path, "", 0
        self._porch, self._place, self._limit = porch, UNFINISHED + path, limit
        self._lock, self._touched = threading.Lock(), 0.0
        self._replaced: str | None = None
        with moving:
            self._prepare(offset)
            self._file = porch.open(self._place, os.O_RDWR)
            being_written[porch.inbox / path] = self
        try:
            self.size = self._file.seek(0, os.SEEK_END)
            if offset and self._replaced:
                self._copy(self._replaced, offset)
        except OSError:
            self.close()
            raise

    @property
    def closed(self) -> bool:
        return self._file.closed

    def write(self, data: bytes) -> None:
        try:
            if self.size + len(data) > self._limit:
                self._give_up()
                raise failure(errno.EFBIG, f"A file may have at most {self._limit} bytes")
            with self._lock:
                if self.closed:
                    raise failure(errno.ECANCELED, self.fault)
                while data:
                    written = self._file.write(data)
                    data, self.size = data[written:], self.size + written
        except OSError as error:
            self.fault = error.strerror or str(error)
            raise
        self._keep_folder_busy()

    def finish(self, *, ended_well: bool) -> Outcome:
        """What has come is on disk when this returns."""
        try:
            with self._lock:
                if self.closed:
                    return "failed"
                os.fsync(self._file.fileno())
                whole = not self.fault and self._is_whole(ended_well)
            if whole:
                self._drop_replaced()
                self._hand_in()
        except OSError as error:
            self.fault = self.fault or error.strerror or str(error)
        finally:
            self.close()
        return "failed" if self.fault else "whole" if whole else "unfinished"

    def take_over(self) -> None:
        self.fault = "Another connection has taken this upload over"
        self.close()

    def close(self) -> None:
        with moving, self._lock:
            if self.closed:
                return
            self._file.close()
            del being_written[self._porch.inbox / self.name]
            with suppress(OSError):
                if not self.size and (found := self._porch.status(self._place)) and not found.st_size:
                    self._undo()
            if self._replaced:
                self._porch.tell_kept(self._replaced, self.name)

    def _give_up(self) -> None:
        """It can never be whole, so a verdict on its beginning would only mislead."""
        with moving:
            if self.size and not self.closed:
                self._porch.give_up(self._place, self.name)

    def _undo(self) -> None:
        """Nothing came, so what it would have replaced is as good as before."""
        self._porch.erase(self._place)
        if self._replaced:
            self._porch.shift(self._replaced, self._place)
            self._forget_replaced()

    def _prepare(self, offset: int | None) -> None:
        porch, path = self._porch, self.name
        if porch.is_folder(path):
            raise failure(errno.EISDIR)
        if earlier := being_written.get(porch.inbox / path):
            earlier.take_over()
        place = porch.place_of(path)
        size = found.st_size if place and (found := porch.status(place)) else 0
        if offset and offset > size:
            raise failure(errno.EINVAL, f"Cannot resume at {offset}: only {size} bytes have come")
        if offset == 0 and porch.is_file(QUEUED + path):
            raise failure(errno.EBUSY, "Two files of this name are waiting to be judged; try again later")
        porch.make_folders(path.rpartition("/")[0])
        if place and offset != 0 and offset in (None, size):
            if place != self._place:
                porch.shift(place, self._place)
            return
        if place and (offset or place == self._place):
            self._replaced = porch.set_aside(place, path)
        porch.create(self._place)

    def _copy(self, place: str, count: int) -> None:
        with self._porch.open(place) as source:
            while block := source.read(min(_BLOCK, count - self.size)):
                self.write(block)

    def _is_whole(self, ended_well: bool) -> bool:
        """A broken connection often looks like the end of the file. Only a zip can tell the difference."""
        self._file.seek(0)
        if starts_as_zip(self._file.read(4)):
            return has_end_record(self._file)
        return ended_well and (split_extension(self.name)[1] != "zip" or has_end_record(self._file))

    def _drop_replaced(self) -> None:
        """An upload that was begun anew usually brings the same bytes again."""
        if self._replaced and self._porch.begins(self._replaced, self._place):
            with moving:
                if self._replaced and not self.closed:
                    self._porch.erase(self._replaced)
                    self._forget_replaced()

    def _forget_replaced(self) -> None:
        folders, self._replaced = list(ancestry(self._replaced or ""))[1:], None
        with suppress(OSError):
            for folder in (folder for folder in folders if folder.startswith(REPLACED)):
                self._porch.erase(folder, folder=True)

    def _hand_in(self) -> None:
        repeat = self._is_repeat()
        with moving:
            if self.closed:
                return
            if repeat:
                self._porch.erase(self._place)
            else:
                self._porch.hand_in(self._place, self.name)
            self.close()

    def _is_repeat(self) -> bool:
        """A client that missed our answer sends again what is still waiting. That is one drop, not two."""
        with suppress(OSError):
            waiting = self._porch.status(self.name)
            return bool(
                waiting and waiting.st_size == self.size and self._porch.begins(self._place, self.name)
            )
        return False

    def _keep_folder_busy(self) -> None:
        """Below FONDS/YEAR the folder is the drop, and must not settle while one of its files is hidden."""
        if self.name.count("/") > 2 and time.monotonic() - self._touched > _TOUCH_SECONDS:
            self._touched = time.monotonic()
            with suppress(OSError), opened(self._porch.inbox, self.name.rpartition("/")[0]) as folder:
                os.utime(folder)
