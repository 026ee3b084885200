"""Which folder belongs to which 档号 (appendix A)."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from shoudang.reading.names import fold
from shoudang.reading.tree import File, Folder
from shoudang.specs.guangdong.codes import Code, Parts, begins_with, parts_of, spelled_by

_ANY_FONDS = ("/",)
"""Stands for the carrier's own folder, where that takes the place of the fonds' folder."""


class Places:
    """The carrier's folders by the 档号 parts that they spell, and its content files by name."""

    def __init__(self, root: Folder, metadata: set[File]) -> None:
        self.root, self._metadata = root, metadata
        self.parents = {file: folder for folder in root.walk() for file in folder.files.values()}
        self._folders: dict[Parts, list[Folder]] = {}
        own = parts_of(root.name)
        self._index(root, {own, _ANY_FONDS}, {own})

    def _index(self, folder: Folder, spellings: set[Parts], above: set[Parts]) -> None:
        for parts in spellings:
            self._folders.setdefault(parts, []).append(folder)
        for child in folder.folders.values():
            own = parts_of(child.name)
            continued = {spelled_by([child.name], parts) for parts in spellings}
            # Any folders may lie above the fonds' own. Below it, each must carry the 档号 on.
            fresh = {own} if len(own) == 1 or own[:1] not in above else set()
            self._index(child, continued | fresh, above | {own})

    def content_of(self, folder: Folder) -> list[File]:
        return [file for file in folder.all_files() if file not in self._metadata]

    def folder_of(self, code: Code) -> Folder | None:
        return self._holding(code.parts)

    def folder_without_fonds(self, code: Code) -> Folder | None:
        """The folder, if the levels after the fonds lie directly in the carrier."""
        return self._holding(_ANY_FONDS + code.parts[1:]) if len(code.parts) > 1 else None

    def _holding(self, parts: Parts) -> Folder | None:
        return next((folder for folder in self._folders.get(parts, ()) if self.content_of(folder)), None)

    def is_level(self, folder: Folder, code: Code) -> bool:
        """Whether a folder only holds 件 folders, as that of a 档号 without its last part does."""
        return self._metadata.issuperset(folder.files.values()) and any(
            begins_with(file.name, spelled_by([child.name], code.parts))
            for child in folder.folders.values()
            for file in child.all_files()
        )

    def named_after(self, code: Code) -> list[File]:
        """The files whose names begin with the code, wherever they lie."""
        return [file for file in self._by_name.get(code.parts, ()) if begins_with(file.name, code.parts)]

    def called(self, name: str) -> list[File]:
        return self._by_name.get(fold(name), [])

    @cached_property
    def _by_name(self) -> dict[Parts | str, list[File]]:
        index: dict[Parts | str, list[File]] = {}
        for file in self.content_of(self.root):
            index.setdefault(fold(file.name), []).append(file)
            for key in _leading_parts(file.name):
                index.setdefault(key, []).append(file)
        return index


def _leading_parts(name: str) -> Iterator[Parts]:
    """Each 档号 that a file's name could begin with."""
    parts = parts_of(name)
    for count, last in enumerate(parts[1:16], 1):
        digits = last[: len(last) - len(last.lstrip("0123456789"))]
        yield (*parts[:count], (digits.lstrip("0") or "0") if digits else last)


def fonds_level(folders: list[str], name: str) -> int | None:
    """Which of the folders above a file begins the 档号 that its name begins with, if they spell one.

    -1 means that the first folder stands in for the fonds' own.
    """
    own = parts_of(name)
    if len(own) < 4:  # three parts and an extension
        return None
    starts = [(n, ()) for n, folder in enumerate(folders) if parts_of(folder)[0] == own[0]]
    for level, start in [*starts, (-1, own[:1])]:
        parts = spelled_by(folders[abs(level) :], start)
        if len(parts) >= 3 and begins_with(name, parts):
            return level
    return None
