"""One read-only tree over folders and zips, so that no specification cares which it has."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import BinaryIO, Protocol

from shoudang.findings import Fault
from shoudang.reading.names import fold, is_litter, leaves_package, split_extension, split_path


class Source(Protocol):
    """Where a file's bytes are. It pickles and hashes, so that another process can read them."""

    @property
    def size(self) -> int: ...

    def open(self) -> BinaryIO:
        """Open for reading; the stream may not be seekable.

        Opening and reading raise `Refused` when the sender's bytes are damaged, `DropChanged` when the
        file is not the one that was listed, and `OSError` when the fault is ours.
        """


class File:
    __slots__ = ("name", "path", "size", "source")

    def __init__(self, name: str, path: str, source: Source) -> None:
        self.name = name
        self.path = path
        """As findings name it: from the drop's name down, with `/` between the parts."""
        self.size = source.size
        self.source = source

    def __repr__(self) -> str:
        return f"File({self.path!r})"

    @property
    def stem(self) -> str:
        return split_extension(self.name)[0]

    @property
    def extension(self) -> str:
        """In lower case, without the dot."""
        return split_extension(self.name)[1]


class Folder:
    """`files` and `folders` are keyed by `names.fold`. Litter and unsafe entries are in neither."""

    __slots__ = ("files", "folders", "name", "path")

    def __init__(self, name: str, path: str) -> None:
        self.name = name
        self.path = path
        self.files: dict[str, File] = {}
        self.folders: dict[str, Folder] = {}

    def __repr__(self) -> str:
        return f"Folder({self.path!r})"

    def file(self, name: str) -> File | None:
        return self.files.get(fold(name))

    def folder(self, name: str) -> Folder | None:
        return self.folders.get(fold(name))

    def find(self, path: str) -> File | Folder | None:
        """Follow a relative path, spelled in any of the ways that mean the same."""
        *above, last = split_path(path) or [""]
        folder: Folder | None = self
        for part in above:
            folder = folder and folder.folder(part)
        return folder and (folder.file(last) or folder.folder(last))

    def walk(self) -> Iterator[Folder]:
        """This folder, then every folder below it."""
        waiting = [self]
        while waiting:
            folder = waiting.pop()
            yield folder
            waiting.extend(reversed(folder.folders.values()))

    def all_files(self) -> Iterator[File]:
        yield from self.files.values()
        for below in self.folders.values():
            for folder in below.walk() if below.folders else (below,):
                yield from folder.files.values()

    def holds_files(self) -> bool:
        return bool(self.files) or any(folder.files for folder in self.walk())

    def below(self, name: str) -> str:
        """The path that an entry of this name has, or would have."""
        return f"{self.path}/{name}" if self.path else name


@lru_cache(maxsize=256)
def _key_if_ordinary(name: str) -> str | None:
    """None for a name that is litter, is unsafe, or would be spelled otherwise in a path."""
    if split_path(name) != [name] or name == ".." or "\0" in name or is_litter(name):
        return None
    return name if (key := fold(name)) == name else key


class Tree:
    """A folder being filled from a listing, with what could not be given a place in it."""

    def __init__(self, name: str, path: str, *, deepest: int) -> None:
        self.root = Folder(name, path)
        self.faults: list[Fault] = []
        self.aside: list[File] = []
        """Litter, and files whose names clash or are unsafe. They are still hashed and scanned."""
        self._deepest = deepest
        self.folder_count = 0
        self._latest: tuple[list[str], Folder | None] = ([], self.root)
        self._added: dict[str, Folder] = {}
        """The folders that were added outright, and have room below them, by their paths as given."""
        self._reported: set[tuple[str, str]] = set()

    def add_file(self, path: str, source: Source) -> File:
        if place := self._ordinary_place(path):
            folder, name, key = place
            file = folder.files[key] = File(name, self._path_in(folder, name, path), source)
            return file
        parts = split_path(path)
        parent = self._parent(path, parts)
        if parent is None:
            file = File(parts[-1] if parts else path, self.root.below("/".join(parts) or path), source)
            self.aside.append(file)
            return file
        file, key = File(parts[-1], parent.below(parts[-1]), source), fold(parts[-1])
        if key in parent.files or key in parent.folders:
            self.add_fault("tree.duplicate", file.path, name=file.name)
            self.aside.append(file)
        else:
            parent.files[file.name if key == file.name else key] = file  # one string, not two
        return file

    def add_folder(self, path: str) -> None:
        folder: Folder | None = None
        if place := self._ordinary_place(path):
            parent, name, key = place
            folder = parent.folders[key] = Folder(name, self._path_in(parent, name, path))
            self.folder_count += 1
        elif (parts := split_path(path)) and self._parent(path, parts):
            folder = self._folder(parts)
        if (
            folder
            and path.count("/") + path.count("\\") + 1 < self._deepest
            and not leaves_package(f"{path}/")
        ):
            self._added[path] = folder

    def add_fault(self, rule: str, path: str, **values: object) -> None:
        if (rule, path) not in self._reported:
            self._reported.add((rule, path))
            self.faults.append(Fault(rule, values, path))

    def _ordinary_place(self, path: str) -> tuple[Folder, str, str] | None:
        """The folder, name and key of an entry that needs no closer look, as nearly all of a listing do."""
        above, _, name = path.rpartition("/")
        folder, key = self._added.get(above), _key_if_ordinary(name)
        if folder is None or key is None or key in folder.files or key in folder.folders:
            return None
        return folder, name, key

    @staticmethod
    def _path_in(folder: Folder, name: str, given: str) -> str:
        path = f"{folder.path}/{name}"
        return given if path == given else path  # one string, not two

    def _parent(self, path: str, parts: list[str]) -> Folder | None:
        """The folder that the entry belongs in, or None after noting why it has no place."""
        if not parts or "\0" in path or leaves_package(path):
            self.add_fault("tree.escape", self.root.path or path, name=path)
        elif len(parts) > self._deepest:
            place = self.root.below("/".join(parts[: self._deepest]))
            self.add_fault("limit.folder-depth", place, limit=self._deepest)
        elif (parent := self._folder(parts[:-1])) is not None:
            if not is_litter(parts[-1]):
                return parent
            self.add_fault("tree.litter", parent.below(parts[-1]), name=parts[-1])
        return None

    def _folder(self, parts: list[str]) -> Folder | None:
        """Listings keep a folder's entries together, so remembering the latest saves most walks."""
        if parts != self._latest[0]:
            folder: Folder | None = self.root
            for part in parts:
                folder = folder and (folder.folder(part) or self._child(folder, part))
            self._latest = (parts, folder)
        return self._latest[1]

    def _child(self, parent: Folder, name: str) -> Folder | None:
        key, path = fold(name), parent.below(name)
        if is_litter(name):
            self.add_fault("tree.litter", path, name=name)
        elif key in parent.files:
            self.add_fault("tree.duplicate", path, name=name)
        else:
            self.folder_count += 1
            return parent.folders.setdefault(key, Folder(name, path))
        return None
