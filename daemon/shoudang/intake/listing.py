"""Telling whether a drop has changed. No clock but our own is trusted, and only to measure waits."""

from __future__ import annotations

import errno
import fcntl
import hashlib
import marshal
import os
import signal
import sys
from collections.abc import Collection, Iterable, Sequence
from operator import itemgetter
from pathlib import Path

from shoudang.intake.linux import is_local
from shoudang.intake.naming import is_visible
from shoudang.limits import Limits
from shoudang.reading.disk import Entry, list_disk

FEW_ENTRIES = 1000
"""Beyond so many, a pass over a drop takes long enough to be worth sparing, or giving to another core."""

_MOST_LOOKED_AT = 8
_NO_LIMITS = Limits(entries=sys.maxsize, folder_depth=sys.maxsize)
_WITHOUT_INODE = itemgetter(*(number for number, name in enumerate(Entry._fields) if name != "inode"))
_TEMPORARY = (".part", ".partial", ".filepart", ".tmp", ".crdownload", ".uploading")


def is_temporary(name: str) -> bool:
    return name.lower().endswith(_TEMPORARY)


def first_names(inbox: Path) -> list[str]:
    """The few entries that a short run looks at while it starts."""
    names = sorted(name for name in os.listdir(inbox) if is_visible(name) and not is_temporary(name))
    return names[:_MOST_LOOKED_AT]


def last_change(entries: Iterable[Entry]) -> float:
    """As `time.time` counts. Only for a local disk, whose clock is our own."""
    return max(entry.ctime_ns for entry in entries) / 1e9


def list_whole(base: Path, names: Iterable[str] | None = None) -> list[Entry]:
    """Even what is beyond the limits must be stored."""
    return list_disk(base, os.listdir(base) if names is None else names, _NO_LIMITS)


def signature(entries: Iterable[Entry]) -> str:
    """Equal only if nothing was written, renamed or touched. Two machines may see different inodes."""
    # In its second version, marshal writes equal values as equal bytes.
    return hashlib.sha256(marshal.dumps(list(map(_WITHOUT_INODE, entries)), 2)).hexdigest()


def fingerprint(entries: Iterable[Entry], renamed: Collection[str] = ()) -> str:
    """Like `signature`, but of files only, and it outlasts our own renaming of the paths in `renamed`."""
    files = (entry for entry in entries if entry.kind != "folder")
    return _digest(f"{e.path}\0{e.size} {e.mtime_ns} {e.path in renamed or e.ctime_ns}\0" for e in files)


def outline(entries: Iterable[Entry]) -> str:
    """What any writer changes, and no file system does by itself."""
    return _digest(f"{e.path}\0{e.kind} {e.size} {e.kind == 'folder' or e.mtime_ns}\0" for e in entries)


def open_for_writing(base: Path, entries: Sequence[Entry]) -> str | None:
    """A file that some program of this machine is writing, as far as that can be seen.

    The kernel refuses a read lease on such a file. Asking takes the file's ownership, or CAP_LEASE.
    """
    folder = str(base)
    files = (entry.path for entry in entries if entry.kind == "file") if is_local(base) else ()
    return next((path for path in files if _refuses_lease(f"{folder}/{path}")), None)


def _refuses_lease(path: str) -> bool:
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK | os.O_NOCTTY)
    except OSError as error:
        return error.errno == errno.EWOULDBLOCK  # a file server holds a write lease for its client
    try:
        # A writer that comes during the lease is announced by SIGIO, which would kill us.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return error.errno == errno.EAGAIN
    finally:
        os.close(descriptor)
    return False


def _digest(lines: Iterable[str]) -> str:
    return hashlib.sha256("".join(lines).encode(errors="surrogateescape")).hexdigest()
