"""What lies on disk: listing it, and opening exactly the files that were listed."""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Callable, Generator, Iterable
from operator import itemgetter
from typing import BinaryIO, Literal, NamedTuple

from shoudang.errors import DropChanged
from shoudang.limits import Limits
from shoudang.reading.names import as_utf8, decode_disk_name, normal_path
from shoudang.reading.nolinks import BY_DESCRIPTOR, FILE_FLAGS, FOLDER_FLAGS, open_below, open_folder_in
from shoudang.reading.tree import File, Tree

Kind = Literal["file", "folder", "link", "device"]
DiskTree = tuple[Tree, list[File]]

_SWAPPED = (errno.ENOENT, errno.ELOOP, errno.ENOTDIR, errno.ENXIO)
_JUNCTION = getattr(stat, "IO_REPARSE_TAG_MOUNT_POINT", None)  # only on Windows
_LEVELS_HELD = 12
_TYPE_BITS = 0o170000
_KINDS: dict[int, Kind] = {stat.S_IFREG: "file", stat.S_IFDIR: "folder", stat.S_IFLNK: "link"}


class Entry(NamedTuple):
    """One thing on disk at one moment. If two listings are equal, nothing was written between them."""

    path: str
    """From the folder that was listed, as the operating system spells it, with `/` between the parts."""
    kind: Kind
    size: int
    inode: int
    mtime_ns: int
    ctime_ns: int


class DiskFile(NamedTuple):
    base: str
    entry: Entry

    @property
    def size(self) -> int:
        return self.entry.size

    def open(self) -> BinaryIO:
        return os.fdopen(self._descriptor(), "rb")

    def chunks(self, size: int) -> Generator[bytes, None, None]:
        """As many bytes as were listed, without the system calls that a stream adds."""
        descriptor, left = self._descriptor(), self.entry.size
        try:
            while left:
                chunk = os.read(descriptor, min(size, left + 1))
                if not 0 < len(chunk) <= left:
                    raise DropChanged(f"{self.entry.path} changed during the check")
                left -= len(chunk)
                yield chunk
        finally:
            os.close(descriptor)

    def read(self) -> bytes:
        """A small file, whole."""
        descriptor, size = self._descriptor(), self.entry.size
        try:
            data = os.read(descriptor, size + 1)
        finally:
            os.close(descriptor)
        return data if len(data) == size else b"".join(self.chunks(size + 1))

    def _descriptor(self) -> int:
        """Open without following a link in any part of the path, even one made since the listing."""
        entry = self.entry
        try:
            descriptor = open_below(self.base, entry.path, FILE_FLAGS)
        except OSError as error:
            if error.errno in _SWAPPED:
                raise DropChanged(f"{entry.path} was moved or replaced during the check") from error
            raise
        now = os.fstat(descriptor)
        if not stat.S_ISREG(now.st_mode) or now.st_size != entry.size or now.st_mtime_ns != entry.mtime_ns:
            os.close(descriptor)
            raise DropChanged(f"{entry.path} changed during the check")
        return descriptor


def list_disk(
    base: str | os.PathLike[str],
    members: Iterable[str],
    limits: Limits,
    *,
    descend: bool = True,
    enters: Callable[[str], bool] = bool,
) -> list[Entry]:
    """List the named entries of `base` and everything below them, sorted by path.

    `enters` may leave out what lies in some folders, which it is given by their paths.
    It stops just beyond the limits on entries and depth. It raises `DropChanged` if something vanishes.
    """
    base = os.fspath(base)
    try:
        entries = tops = [_entry(name, os.lstat(os.path.join(base, name))) for name in members]
        if descend:
            entries = _Walk(base, tops, limits, enters).entries(_LEVELS_HELD if BY_DESCRIPTOR else 0)
        if descend and len(entries) > limits.entries:  # a listing that is cut short must have the top whole
            entries = _Walk(base, tops, limits, enters).entries(0)
    except OSError as error:
        if error.errno in _SWAPPED:
            raise DropChanged(f"{error.filename} was moved or replaced while it was listed") from error
        raise
    return sorted(entries, key=itemgetter(0))


class _Walk:
    def __init__(self, base: str, tops: list[Entry], limits: Limits, enters: Callable[[str], bool]) -> None:
        self._base, self._limits, self._enters, self._found = base, limits, enters, list(tops)
        self._waiting = [top.path for top in tops if top.kind == "folder" and self._goes_into(top.path)]

    def entries(self, levels: int) -> list[Entry]:
        """Level by level, except that so many `levels` below an open folder are reached through it."""
        for path in self._waiting:  # grows as folders are found
            whole = os.path.join(self._base, path)
            self._list(open_below(self._base, path, FOLDER_FLAGS) if BY_DESCRIPTOR else whole, path, levels)
            if len(self._found) > self._limits.entries:
                break
        return self._found

    def _list(self, folder: int | str, path: str, levels: int) -> None:
        found, most, folders = self._found, self._limits.entries, []
        try:
            with os.scandir(folder) as children:
                for child in children:
                    found.append(entry := _entry(f"{path}/{child.name}", child.stat(follow_symlinks=False)))
                    if len(found) > most:
                        return
                    if entry[1] == "folder" and self._goes_into(entry[0]):
                        folders.append(entry[0])
            for below in folders:
                if levels and isinstance(folder, int) and len(found) <= most:
                    self._list(open_folder_in(folder, self._base, below), below, levels - 1)
                else:
                    self._waiting.append(below)
        finally:
            if isinstance(folder, int):
                os.close(folder)

    def _goes_into(self, path: str) -> bool:
        return path.count("/") < self._limits.folder_depth and self._enters(path)


def _entry(path: str, status: os.stat_result) -> Entry:
    kind = _KINDS.get(status.st_mode & _TYPE_BITS, "device")
    if _JUNCTION and getattr(status, "st_reparse_tag", 0) == _JUNCTION:
        kind = "link"
    size = status.st_size if kind == "file" else 0
    return tuple.__new__(Entry, (path, kind, size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns))


def decoded_paths(entries: list[Entry]) -> list[str]:
    """Each entry's path as text, GBK names decoded."""
    paths = [entry.path for entry in entries]
    together = "\0".join(paths)
    if (text := as_utf8(os.fsencode(together))) is not None:
        return paths if text == together else text.split("\0")
    raw = (os.fsencode(entry.path) for entry in entries)
    return ["/".join(decode_disk_name(part, beside_gbk=True) for part in path.split(b"/")) for path in raw]


def shown_paths(entries: list[Entry]) -> list[str]:
    """Each entry's path as findings and packages spell it."""
    return [normal_path(path) or path for path in decoded_paths(entries)]


def disk_tree(base: str | os.PathLike[str], entries: list[Entry], limits: Limits) -> DiskTree:
    """The tree of a listing, under a root with no name, and a `File` for each regular file in order."""
    base, files = os.fspath(base), []
    tree = Tree("", "", deepest=limits.folder_depth)
    for entry, path in zip(entries, decoded_paths(entries), strict=True):
        if entry.kind == "file":
            files.append(tree.add_file(path, tuple.__new__(DiskFile, (base, entry))))
        elif entry.kind == "folder":
            tree.add_folder(path)
        else:
            tree.add_fault("tree.link", normal_path(path), name=path.rpartition("/")[2])
    return tree, files
