"""Moving, copying and syncing. No link below a folder of ours is ever followed."""

from __future__ import annotations

import errno
import hashlib
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from shoudang.errors import CannotCheck
from shoudang.intake.linux import is_local, rename_new, start_writing, sync_file_system
from shoudang.intake.listing import list_whole
from shoudang.reading.disk import DiskFile, Entry
from shoudang.reading.nolinks import open_below

_CHUNK = 1 << 20
_FOLDER = os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW
_ANY = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK
# Syncing a whole file system is one call, but it also waits for whatever large file is arriving.
_MOST_SYNCED_SINGLY = 200
_SYNCED_TOGETHER = 32


@contextmanager
def opened(base: Path, folder: str = "") -> Iterator[int]:
    descriptor = open_below(str(base), folder or ".", _FOLDER)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def move(source_base: Path, source: str, target_base: Path, target: str) -> None:
    """Raises `FileExistsError` sooner than replace anything."""
    (source_folder, _, name), (target_folder, _, new_name) = source.rpartition("/"), target.rpartition("/")
    with opened(source_base, source_folder) as old, opened(target_base, target_folder) as new:
        try:
            rename_new(name, new_name, old, new)
        except OSError as error:
            error.filename = str(source_base / source)
            raise


def exists(path: Path) -> bool:
    """Unlike `os.path.lexists`, it never takes a failing disk for an absent file."""
    try:
        path.lstat()
    except FileNotFoundError:
        return False
    return True


def remove_tree(path: Path) -> None:
    """However deep it is, which `shutil.rmtree` cannot promise."""
    for entry in reversed(list_whole(path.parent, [path.name]) if exists(path) else []):
        above, _, name = entry.path.rpartition("/")
        with opened(path.parent, above) as folder:
            try:
                (os.rmdir if entry.kind == "folder" else os.unlink)(name, dir_fd=folder)
            except OSError as error:
                error.filename = str(path.parent / entry.path)
                raise


def sync(base: Path, paths: Sequence[str] = (".",)) -> None:
    """Make these files and folders survive a power cut."""
    if len(paths) > _MOST_SYNCED_SINGLY and is_local(base):
        sync_file_system(base)
        return
    for at in range(0, len(paths), _SYNCED_TOGETHER):
        _sync_together(base, paths[at : at + _SYNCED_TOGETHER])


def _sync_together(base: Path, paths: Sequence[str]) -> None:
    """All are on their way to the disk before the first is waited for."""
    descriptors: list[int] = []
    try:
        for path in paths:
            descriptors.append(open_below(str(base), path or ".", _ANY))
            start_writing(descriptors[-1])
        for path, descriptor in zip(paths, descriptors, strict=True):
            try:
                os.fsync(descriptor)
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some shares cannot sync a folder
                    error.filename = str(base / path)
                    raise
    finally:
        for descriptor in descriptors:
            os.close(descriptor)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """A failed write does not say to which file."""
    try:
        yield
    except OSError as error:
        error.filename = error.filename or str(path)
        raise


def write_file(path: Path, data: bytes) -> None:
    with naming(path):
        path.write_bytes(data)


def replace_file(path: Path, data: bytes) -> None:
    """After a crash the file is either the old one or the new."""
    draft = path.with_name(f".{path.name}.new")
    try:
        write_file(draft, data)
        sync(path.parent, [draft.name])
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
    sync(path.parent)


def sha256_of(base: Path, entry: Entry) -> str:
    with DiskFile(str(base), entry).open() as stream:
        return sha256_from(stream)


def sha256_from(stream: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while chunk := stream.read(_CHUNK):
        digest.update(chunk)
    return digest.hexdigest()


def copy_entries(source: Path, entries: Sequence[Entry], target: Path) -> None:
    """Copy files and folders, parents first. Modes are not copied, since some shares refuse them."""
    for entry in entries:
        path = target / entry.path
        if entry.kind == "folder":
            path.mkdir()
            continue
        with DiskFile(str(source), entry).open() as stream, naming(path), path.open("xb") as copy:
            shutil.copyfileobj(stream, copy, _CHUNK)
        with suppress(OSError):
            os.utime(path, ns=(entry.mtime_ns, entry.mtime_ns))


def verify_copies(base: Path, digests: dict[str, str]) -> None:
    """Read synced files back from the disk itself."""
    for path, expected in digests.items():
        with (base / path).open("rb") as stream:
            if hasattr(os, "posix_fadvise"):
                os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
            if sha256_from(stream) != expected:
                raise CannotCheck(f"{base / path}: the copy differs from what was received")


def can_rename(source: Path, target: Path) -> bool:
    """Only trying tells: two mounts of one device refuse it too."""
    probe = f"probe-{os.getpid()}"
    (source / probe).mkdir(exist_ok=True)
    try:
        os.rename(source / probe, target / probe)
    except OSError as error:
        (source / probe).rmdir()
        if error.errno != errno.EXDEV:
            raise
        return False
    (target / probe).rmdir()
    return True
