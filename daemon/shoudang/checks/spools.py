"""Random access for the parsers, to bytes that are otherwise read once from start to end."""

from __future__ import annotations

import errno
import io
import mmap
import os
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import cached_property
from typing import TYPE_CHECKING, BinaryIO, cast

from shoudang.reading.disk import DiskFile
from shoudang.reading.memory import InMemory
from shoudang.reading.tree import Source
from shoudang.reading.zipmember import CHUNK, ZipMember

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

LARGEST_IN_MEMORY = 16 << 20
LARGEST_MAPPED = 128 << 20
"""What has been read through a map counts as the probe's memory."""


class Spool:
    """Is shown a source's chunks as they are read, and keeps them unless they can be read in place."""

    def __init__(self, source: Source, scratch: str | None) -> None:
        self._source, self._scratch = source, scratch
        self._chunks: list[bytes] = []
        self._file: BinaryIO | None = None
        self._open_files = ExitStack()
        self._failures: list[OSError] = []

    def write(self, chunk: bytes) -> None:
        if self._source.size <= LARGEST_IN_MEMORY:
            self._chunks.append(chunk)
        elif isinstance(self._source, ZipMember):
            self._temporary_file().write(chunk)

    def kept(self) -> Source:
        """The bytes, as a source whose streams can seek."""
        if self._source.size <= LARGEST_IN_MEMORY:
            self._chunks = [b"".join(self._chunks)]
            return InMemory(self._chunks[0])
        return self._opened

    def mapped_chunks(self) -> Iterator[bytes] | None:
        """All of a large file on disk, without the copy that reading makes."""
        large = isinstance(self._source, DiskFile) and self._source.size > LARGEST_IN_MEMORY
        return self._slices(view) if large and (view := self._opened.view) else None

    def close(self) -> None:
        """Raises a read error that a parser swallowed, lest it be taken for damage to the file."""
        self._chunks.clear()
        self._open_files.close()
        if self._failures:
            raise self._failures[0]

    @cached_property
    def _opened(self) -> _OpenFile:
        file = self._file or self._open_files.enter_context(self._source.open())
        file.flush()
        return _OpenFile(file, self._source.size, self._failures)

    def _slices(self, view: memoryview) -> Iterator[bytes]:
        yield from (cast(bytes, view[at : at + CHUNK]) for at in range(0, len(view), CHUNK))
        # It raises if the file has changed. A map would show a slightly shortened one as padded with zeros.
        self._source.open().close()

    def _temporary_file(self) -> BinaryIO:
        if self._file is None:
            import tempfile

            # It has no name, so nothing is left behind when a probe is killed.
            self._file = self._open_files.enter_context(tempfile.TemporaryFile(dir=self._scratch))  # noqa: SIM115
        return self._file


def view_of(source: Source) -> memoryview | None:
    """All its bytes without a copy, where that can be had. A file's streams then have a `fileno`.

    A read error in a map ends the process, so it too is never taken for damage to the file.
    """
    if isinstance(source, InMemory):
        return memoryview(source.data)
    return source.view if isinstance(source, _OpenFile) else None


class _OpenFile:
    def __init__(self, file: BinaryIO, size: int, failures: list[OSError]) -> None:
        self._file, self.size, self._failures = file, size, failures

    def open(self) -> BinaryIO:
        return cast(BinaryIO, io.BufferedReader(_Cursor(self)))

    def fileno(self) -> int:
        return self._file.fileno()

    @cached_property
    def view(self) -> memoryview | None:
        with suppress(OSError, ValueError):  # not every share or source can be mapped
            if self.size <= LARGEST_MAPPED:
                return memoryview(mmap.mmap(self.fileno(), self.size, access=mmap.ACCESS_READ))
        return None

    def read_into(self, buffer: WriteableBuffer, position: int) -> int:
        if position >= self.size:
            return 0
        try:
            self._file.seek(position)
            count = cast(io.BufferedIOBase, self._file).readinto(buffer)
            if not count:
                raise OSError(errno.EIO, "the file shrank while it was read")
        except OSError as error:
            self._failures.append(error)
            raise
        return count


class _Cursor(io.RawIOBase):
    """A position of its own in a file that several readers share."""

    def __init__(self, file: _OpenFile) -> None:
        self._file, self._position = file, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._file.fileno()

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence:
            offset += self._position if whence == os.SEEK_CUR else self._file.size
        self._position = offset if offset > 0 else 0
        return self._position

    def readinto(self, buffer: WriteableBuffer) -> int:
        count = self._file.read_into(buffer, self._position)
        self._position += count
        return count
