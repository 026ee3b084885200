"""The names that the pre-archive package fixes, and how it is recognised."""

from __future__ import annotations

from shoudang.drop import Drop, head
from shoudang.reading.tree import Folder
from shoudang.reading.xml import root_name
from shoudang.specs import Match
from shoudang.specs.henan.catalogue import ROOT
from shoudang.specs.henan.name import match_by_marks

PREFIX = "YGD"
CATALOGUE = "目录信息.XML"
METADATA = ("元数据.XML", "电子文件元数据.XML")
"""The text's name, then the figure's."""
HISTORY = "过程信息.XML"


def _is_record(folder: Folder) -> bool:
    """Other specifications may use these file names too, but not with these roots."""
    roots = [(folder.file(name), ROOT) for name in METADATA] + [(folder.file(HISTORY), "文件")]
    return any(file and root_name(head(file)) == root for file, root in roots)


def recognise(drop: Drop) -> Match | None:
    marks = (drop.root.file(CATALOGUE) is not None, any(map(_is_record, drop.root.folders.values())))
    return match_by_marks(drop, PREFIX, marks)
