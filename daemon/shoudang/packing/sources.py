"""The sender's folder of files, and which of them a cell names."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from pathlib import Path

from shoudang.checks.agreement import serial_key
from shoudang.limits import Limits
from shoudang.packing.entries import Document
from shoudang.reading.names import (
    decode_disk_name,
    fold,
    is_litter,
    leaves_package,
    split_extension,
    split_path,
)
from shoudang.reading.zipmember import CHUNK
from shoudang.words import Words, phrase

_SEPARATOR = re.compile(r"[;；|]")


class Unusable(Exception):
    def __init__(self, reason: Words) -> None:
        super().__init__(reason.en)
        self.reason = reason


class Sources:
    """Nothing outside the folder is ever read, whatever a catalogue says."""

    def __init__(self, folder: Path, limits: Limits) -> None:
        self._root, self._limits = Path(os.path.realpath(folder)), limits
        self._indexes: dict[Path, dict[str, list[Path]]] = {}
        self._used: set[Path] = set()

    def names_in(self, text: str) -> Iterator[str]:
        """A line is one name if there is such a file, and else a list."""
        for line in text.split("\n"):
            try:
                self._find(_unquoted(line))
                pieces = [line]
            except (Unusable, OSError):
                pieces = _SEPARATOR.split(line)
            yield from filter(None, map(_unquoted, pieces))

    def documents(self, name: str, column: str) -> list[Document]:
        """The file of this name, or all those in the folder of this name. Raises `Unusable`."""
        try:
            top = self._find(name)
            paths = list(self._walk(top, self._limits.folder_depth))
            self._used.update(paths)
            if not paths:
                raise Unusable(phrase("pack.empty-folder", name=name))
            return [self._document(path, top, column) for path in paths]
        except OSError as error:
            raise Unusable(phrase("pack.unreadable", name=name, cause=error.strerror)) from error

    def unused(self, *, but: set[Path]) -> list[str]:
        found = (Path(folder, name) for folder, _, names in os.walk(self._root) for name in names)
        left = (path for path in found if path not in self._used and path not in but)
        return sorted(self._shown(path) for path in left if not any(map(is_litter, path.parts)))

    def _find(self, name: str) -> Path:
        whole = Path(os.path.realpath(name)) if "\0" not in name and os.path.isabs(name) else None
        if whole and whole.is_relative_to(self._root):
            name = whole.relative_to(self._root).as_posix()
        elif leaves_package(name):
            raise Unusable(phrase("pack.outside", name=name, folder=self._root))
        path = self._root
        for part in split_path(name):
            index = self._index(path) if path.is_dir() else {}
            found = next(filter(None, map(index.get, _keys(part, part))), [])
            if not found:
                raise Unusable(phrase("pack.no-file", name=name, folder=self._root))
            if len(found) > 1:
                raise Unusable(phrase("pack.several-files", name=name, names=[_name(p) for p in found]))
            path = found[0]
        return path

    def _index(self, folder: Path) -> dict[str, list[Path]]:
        if folder not in self._indexes:
            index: dict[str, list[Path]] = {}
            for path in _children(folder):
                for key in _keys(_name(path), split_extension(_name(path))[0]):
                    index.setdefault(key, []).append(path)
            self._indexes[folder] = index
        return self._indexes[folder]

    def _walk(self, path: Path, depth: int) -> Iterator[Path]:
        if not Path(os.path.realpath(path)).is_relative_to(self._root):
            raise Unusable(phrase("pack.outside", name=self._shown(path), folder=self._root))
        if not path.is_dir():
            yield path
        elif depth == 0:
            raise Unusable(phrase("pack.too-deep", name=self._shown(path), limit=self._limits.folder_depth))
        else:
            for child in _children(path):
                yield from self._walk(child, depth - 1)

    def _document(self, path: Path, top: Path, column: str) -> Document:
        status, shown = path.stat(), self._shown(path)
        if not path.is_file() or not status.st_size:
            raise Unusable(phrase("pack.empty-file", name=shown))
        path.open("rb").close()  # so that a locked file is told with the other problems
        folders = tuple(_name(Path(part)) for part in path.relative_to(top).parts[:-1])
        modified = datetime.fromtimestamp(max(status.st_mtime, 86_400))  # Windows knows no time before 1970
        return Document(_name(path), status.st_size, partial(_chunks, path), shown, modified, folders, column)

    def _shown(self, path: Path) -> str:
        return "/".join(_name(Path(part)) for part in path.relative_to(self._root).parts)


def _keys(name: str, stem: str) -> tuple[str, ...]:
    """From the most exact: as it is, in any case, without its extension, without its leading zeros."""
    return f"={name}", f"~{fold(name)}", f".{fold(stem)}", f"0{serial_key(fold(stem))}"


def _unquoted(text: str) -> str:
    """Explorer's "Copy as path" adds quotes."""
    return text.strip().strip('"').strip()


def _name(path: Path) -> str:
    return decode_disk_name(os.fsencode(path.name))


def _children(folder: Path) -> list[Path]:
    """In Explorer's order, where 2 comes before 10."""

    def order(path: Path) -> tuple[str, str]:
        return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), fold(_name(path))), path.name

    return sorted((path for path in folder.iterdir() if not is_litter(path.name)), key=order)


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as stream:
        yield from iter(partial(stream.read, CHUNK), b"")
