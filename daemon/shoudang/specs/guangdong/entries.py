"""案卷, 文件, 组件 and 过程 as XML and workbooks both give them, and as they are once checked."""

from __future__ import annotations

from dataclasses import dataclass, field

from shoudang.checks.fields import Fields
from shoudang.reading.rows import Row
from shoudang.reading.tree import File
from shoudang.specs.guangdong.codes import Code


@dataclass(eq=False, slots=True)
class Entry:
    """One `object` of the XML, or one row of a workbook."""

    row: Row
    validate: bool = True
    target: str = ""
    header: int | None = None
    """The line of its sheet's header; None in XML."""
    volume: Entry | None = None
    """The 案卷 that the XML puts it in."""
    components: list[Entry] = field(default_factory=list)
    steps: list[Entry] = field(default_factory=list)


@dataclass(slots=True)
class Metadata:
    """All that a carrier's metadata files say."""

    volumes: list[Entry] = field(default_factory=list)
    items: list[Entry] = field(default_factory=list)
    files: set[File] = field(default_factory=set)
    unread: list[File] = field(default_factory=list)
    """Those of `files` that were lost to a fault, wholly or in part."""


@dataclass(eq=False, slots=True)
class Volume:
    entry: Entry
    fields: Fields
    steps: list[Fields]
    codes: list[Code]
    items: list[Item] = field(default_factory=list)


@dataclass(eq=False, slots=True)
class Item:
    """One 件. Its fields include those that it inherits."""

    entry: Entry
    fields: Fields
    volume: Volume | None
    components: list[tuple[Entry, Fields]]
    steps: list[Fields]
    code: Code | None = None
    files: list[File] = field(default_factory=list)
    misplaced: bool = False
