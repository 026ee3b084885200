"""Telling a carrier from other folders, and its metadata from its content.

No name is fixed, so the marks are an `archive` XML or a catalogue, and files whose names repeat the
folders above them.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal

from shoudang.drop import Drop, head
from shoudang.findings import Refused
from shoudang.limits import Limits
from shoudang.reading import workbook, xml
from shoudang.reading.tree import File, Folder
from shoudang.reading.zipmember import chunks_of
from shoudang.rulepacks import load_pack
from shoudang.specs import LIKELY, WRAPPED, Match
from shoudang.specs.guangdong.catalogue import catalogues_in
from shoudang.specs.guangdong.codes import FONDS_LIKE, parts_of
from shoudang.specs.guangdong.places import fonds_level
from shoudang.words import RULES_FOLDER, phrase

_CARRIER_NAME = re.compile(r"(DVD|HD|BD|CD|(?<![A-Z])U)[-_ ]?[0-9]{1,3}$|光盘|硬盘|U盘|载体", re.IGNORECASE)
_OBJECTS = re.compile(rb"<object\s[^<>]*type\s*=[^<>]*>\s*<property\s[^<>]*name\s*=")
_PEEK_LIMITS = Limits(metadata_bytes=16 << 20, file_seconds=30)
# How much of a drop is looked at to recognise it
_BRANCHES, _FOLDERS, _FILES, _XML_FILES, _WORKBOOKS = 100, 200, 20, 12, 3


def xml_kind(file: File) -> Literal["metadata", "unreadable", "other"]:
    start = head(file)
    root = xml.root_name(start)
    if root is not None and root.startswith("!--") and file.size < _PEEK_LIMITS.metadata_bytes:
        with suppress(Refused):  # a long comment comes first
            root = xml.root_name(b"".join(chunks_of(file.source)))
    if root is None:
        return "unreadable"
    return "metadata" if root == "archive" or _OBJECTS.search(start) else "other"


def folders_with_paths(top: Folder, above: list[str]) -> Iterator[tuple[Folder, list[str]]]:
    """Each folder from `top` down, with the names that lead to it."""
    waiting = [(top, [*above, top.name])]
    while waiting:
        folder, names = waiting.pop()
        yield folder, names
        waiting.extend((child, [*names, child.name]) for child in reversed(folder.folders.values()))


def possible_catalogues(folder: Folder, names: list[str]) -> Iterator[File]:
    """The workbooks that lie in no folder which looks like a 件's."""
    books = [file for file in folder.files.values() if file.extension in workbook.EXTENSIONS]
    content = (file for file in folder.files.values() if file.extension not in ("xml", *workbook.EXTENSIONS))
    if any(fonds_level(names, file.name) is not None for file in content):
        return
    if folder.folders or len(names) == 1 or not parts_of(folder.name)[-1].isdigit():
        yield from books
    for child in folder.folders.values():
        yield from possible_catalogues(child, [*names, child.name])


@dataclass
class _Marks:
    """What a sample of one branch shows."""

    levels: set[int] = field(default_factory=set)
    """Where the 档号 begins, for the files that are named after their folders."""
    xml: bool = False
    broken_xml: bool = False
    books: list[File] = field(default_factory=list)
    foreign: bool = False
    """It holds XML or zips that could be another specification's."""
    peeks: int = 0

    @property
    def metadata(self) -> bool:
        return self.xml or self.broken_xml or bool(self.books)

    def look_at(self, folder: Folder, names: list[str]) -> None:
        for number, file in enumerate(folder.files.values()):
            extension = file.extension
            if number < _FILES and (level := fonds_level(names, file.name)) is not None:
                self.levels.add(level)
            if extension in workbook.EXTENSIONS:
                if folder.folders or len(names) == 1 or not parts_of(folder.name)[-1].isdigit():
                    self.books.append(file)
            elif extension == "xml":
                self._look_at_xml(file, names)
            elif extension in ("zip", "eep"):
                self._note_foreign(file, names)

    def _look_at_xml(self, file: File, names: list[str]) -> None:
        if self.xml or self.peeks >= _XML_FILES:
            return
        self.peeks += 1
        kind = xml_kind(file)
        self.xml = kind == "metadata"
        self.broken_xml |= kind == "unreadable"
        if kind == "other":
            self._note_foreign(file, names)

    def _note_foreign(self, file: File, names: list[str]) -> None:
        self.foreign |= parts_of(file.name)[0] != parts_of(names[0])[0]


def _branch_marks(branch: Folder, root: Folder) -> _Marks:
    marks = _Marks()
    for folder, names in islice(folders_with_paths(branch, [root.name]), _FOLDERS):
        marks.look_at(folder, names)
        if marks.xml and marks.levels:
            break
    return marks


def recognise(drop: Drop) -> Match | None:
    if drop.kind in ("file", "loose"):
        return None
    root, top = drop.root, _Marks()
    top.look_at(root, [root.name])
    branches = [_branch_marks(branch, root) for branch in islice(root.folders.values(), _BRANCHES)]
    if any(marks.levels for marks in (top, *branches)):
        return _match_laid_out(drop, top, branches)
    return _match_by_metadata(drop, top, branches)


def _match_laid_out(drop: Drop, top: _Marks, branches: list[_Marks]) -> Match:
    """Some files lie where their names say. Scores stay below other specifications' own marks."""
    everything = (top, *branches)
    levels = {level for marks in everything for level in marks.levels}
    if not any(marks.metadata for marks in everything) and not _holds_metadata(drop.root):
        return Match(LIKELY - 5, (phrase("guangdong.metadata"),))
    if 0 in levels:
        return Match(LIKELY + 30)
    if -1 in levels:
        return Match(LIKELY + 25)
    undescribed = any(marks.levels and not marks.metadata for marks in branches)
    apart = any(marks.metadata and not marks.levels and not marks.foreign for marks in branches)
    if top.xml or (undescribed and (top.metadata or apart)) or _holds_catalogue(top.books):
        return Match(LIKELY + 20)
    return _match_wrapped(drop)


def _holds_metadata(root: Folder) -> bool:
    """The whole search, for a carrier whose sample showed none."""
    described = (xml_kind(file) != "other" for file in root.all_files() if file.extension == "xml")
    return any(possible_catalogues(root, [root.name])) or any(described)


def _match_wrapped(drop: Drop) -> Match:
    if drop.kind == "zip" or _CARRIER_NAME.search(drop.root.name):
        return Match(LIKELY + 5)
    return Match(WRAPPED, (phrase("guangdong.top"),))


def _match_by_metadata(drop: Drop, top: _Marks, branches: list[_Marks]) -> Match | None:
    """No file lies where its name says: they are misplaced, or still to come, or this is no carrier."""
    xml_below = any(marks.xml for marks in branches)
    if any(marks.foreign for marks in (top, *branches)):
        return Match(20, (phrase("guangdong.folders"),)) if top.xml or xml_below else None
    if top.xml or _holds_catalogue(top.books):
        return Match(LIKELY + 1)
    if not xml_below:
        return None
    return Match(LIKELY + 10) if FONDS_LIKE.fullmatch(drop.root.name) else _match_wrapped(drop)


def _holds_catalogue(books: list[File]) -> bool:
    return any(map(_is_catalogue, books[:_WORKBOOKS]))


def _is_catalogue(file: File) -> bool:
    """One that cannot be read is judged by its name."""
    if file.size > _PEEK_LIMITS.metadata_bytes:
        return "目录" in file.name
    try:
        sheets = workbook.read_workbook(b"".join(chunks_of(file.source)), _PEEK_LIMITS)
    except Refused:
        return "目录" in file.name
    return bool(catalogues_in(sheets, file.path, load_pack(RULES_FOLDER / "guangdong.toml")))
