"""Putting a file that comes over HTTP into an inbox: whole or not at all, and never over another."""

from __future__ import annotations

import hashlib
import os
import secrets
import time
import unicodedata
from collections.abc import AsyncIterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

from starlette.concurrency import run_in_threadpool

from shoudang.errors import ShoudangError
from shoudang.intake.linux import rename_new
from shoudang.intake.listing import is_temporary
from shoudang.intake.naming import DONE, is_visible

_UNFINISHED = ".upload-"
_ABANDONED_SECONDS = 3600
_LONGEST_NAME_BYTES = 255 - len(DONE)
_DEEPEST = 8
_BLOCK = 1 << 20
_FOLDER = os.O_RDONLY | os.O_DIRECTORY
_NEW = os.O_WRONLY | os.O_CREAT | os.O_EXCL

Reason = Literal["name", "exists", "too-large", "empty", "digest"]
_STATUS: dict[Reason, int] = {"name": 400, "exists": 409, "too-large": 413, "empty": 400, "digest": 400}


class UploadRefused(ShoudangError):
    """Nothing of it was kept."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.reason, self.status = reason, _STATUS[reason]


@dataclass(frozen=True)
class Stored:
    path: str
    size: int
    sha256: str


def checked_parts(path: str) -> list[str]:
    """The folders and the name of `J0086/2018/x.zip`, if the scan would see a file there as a drop."""
    parts = path.split("/")
    if len(parts) > _DEEPEST or not all(map(_is_plain, parts)):
        raise UploadRefused("name", f"{path[:300]!r} cannot be the name of a drop")
    if is_temporary(path) or path.lower().endswith(DONE):
        raise UploadRefused("name", f"{path!r} ends like a marker or an unfinished file")
    return parts


class Uploads:
    """Files that belong together. None is seen before `publish`, and leaving the `with` clears the rest.

    A fault of ours is an OSError.
    """

    def __init__(self, inbox: Path, limit: int) -> None:
        self._inbox, self._limit = inbox, limit
        self._drafts: list[str] = []
        self._whole: dict[str, Stored] = {}

    def __enter__(self) -> Uploads:
        return self

    def __exit__(self, *error: object) -> None:
        for draft in self._drafts:
            with suppress(OSError):
                os.unlink(self._inbox / draft)

    @property
    def stored(self) -> list[Stored]:
        return list(self._whole.values())

    async def receive(self, path: str, chunks: AsyncIterable[bytes], sha256: str | None = None) -> Stored:
        checked_parts(path)
        if path in (stored.path for stored in self.stored):
            raise _exists(path)
        await run_in_threadpool(self._refuse_existing, [path])
        self._drafts.append(draft := f"{_UNFINISHED}{secrets.token_hex(8)}")
        room = self._limit - sum(stored.size for stored in self.stored)
        with await run_in_threadpool(_create, self._inbox / draft) as file:
            stored = await _receive(file, path, chunks, room)
        if not stored.size:
            raise UploadRefused("empty", f"{path} is empty")
        if sha256 and sha256.lower() != stored.sha256:
            raise UploadRefused("digest", f"the SHA-256 of what arrived is {stored.sha256}")
        self._whole[draft] = stored
        return stored

    def publish(self, *, done: bool) -> None:
        """It blocks. `done` spares them the inbox's waits."""
        self._refuse_existing([stored.path for stored in self.stored])
        # The smallest first, so that a package finds its sidecar there.
        for draft, stored in sorted(self._whole.items(), key=lambda item: item[1].size):
            *folders, name = checked_parts(stored.path)
            _publish(self._inbox, draft, folders, name, done)

    def _refuse_existing(self, paths: Sequence[str]) -> None:
        for path in paths:
            if os.path.lexists(self._inbox / path):
                raise _exists(path)


async def store_upload(
    inbox: Path,
    path: str,
    chunks: AsyncIterable[bytes],
    *,
    limit: int,
    sha256: str | None = None,
    done: bool = True,
) -> Stored:
    """One file, which is on disk when this returns."""
    with Uploads(inbox, limit) as uploads:
        stored = await uploads.receive(path, chunks, sha256)
        await run_in_threadpool(uploads.publish, done=done)
    return stored


def remove_abandoned(inbox: Path) -> None:
    """What a killed daemon was receiving. Its sender was never told that it had arrived."""
    with suppress(OSError):
        for path in inbox.glob(_UNFINISHED + "[0-9a-f]" * 16):
            if time.time() - path.lstat().st_mtime > _ABANDONED_SECONDS:
                path.unlink()


def _is_plain(part: str) -> bool:
    if "\\" in part or any(unicodedata.category(c) in ("Cc", "Cf", "Cs", "Zl", "Zp") for c in part):
        return False
    return 0 < len(part.encode()) <= _LONGEST_NAME_BYTES and part == part.strip() and is_visible(part)


def _exists(path: str) -> UploadRefused:
    return UploadRefused("exists", f"{path} is already waiting in the inbox")


def _create(path: Path) -> BinaryIO:
    return path.open("xb")


async def _receive(file: BinaryIO, path: str, chunks: AsyncIterable[bytes], limit: int) -> Stored:
    digest, block, size = hashlib.sha256(), bytearray(), 0

    def write() -> None:
        digest.update(block)
        file.write(block)
        file.flush()
        block.clear()

    async for chunk in chunks:
        if (size := size + len(chunk)) > limit:
            raise UploadRefused("too-large", f"{path} is larger than {limit} bytes")
        block.extend(chunk)
        if len(block) >= _BLOCK:
            await run_in_threadpool(write)
    await run_in_threadpool(write)
    await run_in_threadpool(os.fsync, file.fileno())
    return Stored(path, size, digest.hexdigest())


def _publish(inbox: Path, unfinished: str, folders: Sequence[str], name: str, done: bool) -> None:
    with _opened(inbox, folders) as opened:
        try:
            rename_new(unfinished, name, opened[0], opened[-1])
        except FileExistsError:
            raise _exists("/".join((*folders, name))) from None
        if done:
            with suppress(OSError):  # without the marker it only waits longer
                os.close(os.open(name + DONE, _NEW, 0o666, dir_fd=opened[-1]))
        for folder in opened:
            with suppress(OSError):  # some shares cannot sync a folder
                os.fsync(folder)


@contextmanager
def _opened(inbox: Path, folders: Sequence[str]) -> Iterator[list[int]]:
    """The inbox and each folder below it. Others write there too, so no link is followed."""
    with ExitStack() as stack:
        opened = [os.open(inbox, _FOLDER)]
        stack.callback(os.close, opened[0])
        for folder in folders:
            with suppress(FileExistsError):
                os.mkdir(folder, dir_fd=opened[-1])
            try:
                opened.append(os.open(folder, _FOLDER | os.O_NOFOLLOW, dir_fd=opened[-1]))
            except NotADirectoryError:
                raise UploadRefused("name", f"{folder!r} is not a folder of the inbox") from None
            stack.callback(os.close, opened[-1])
        yield opened
