"""The names that the transfer package fixes, and how it is recognised."""

from __future__ import annotations

import re

from shoudang.drop import Drop, head
from shoudang.reading.text import decode
from shoudang.reading.tree import File, Folder
from shoudang.specs import Match
from shoudang.specs.henan.name import match_by_marks
from shoudang.words import phrase

PREFIX = "YJ"
CATALOGUE = "文件目录.XML"
DESCRIPTION = "说明文件.TXT"
PACKAGE_CHECKSUM = "格式包校验码.MD5"
RECORDS = "电子档案"
OTHER = "其他"
CONFIGURATION = "配置文件.XML"
PARAMETERS = "参数文件.TXT"
RECORD_CHECKSUM = "文件校验码.MD5"
METADATA = "文件元数据.XML"
CONTENT = "电子全文"

# Dongguan's package has a 说明文件, a 电子档案 and a <文件目录> too, but none of these words in them.
_DESCRIPTION_MARK = re.compile(r"^\s*格式包大小\s*[:：]", re.MULTILINE)
_CATALOGUE_MARK = re.compile("UUID主键>")


def is_record(folder: Folder) -> bool:
    return bool(folder.file(METADATA) or folder.file(RECORD_CHECKSUM) or folder.folder(CONTENT))


def _holds(file: File | None, mark: re.Pattern[str]) -> bool:
    return file is not None and mark.search(decode(head(file)).text) is not None


def recognise(drop: Drop) -> Match | None:
    root = drop.root
    records, other = root.folder(RECORDS), root.folder(OTHER)
    marks = (
        root.file(PACKAGE_CHECKSUM) is not None,
        _holds(root.file(DESCRIPTION), _DESCRIPTION_MARK),
        _holds(root.file(CATALOGUE), _CATALOGUE_MARK) and not is_record(root),
        records is not None and any(f.file(METADATA) or f.file(RECORD_CHECKSUM) for f in records.walk()),
        other is not None and all(map(other.file, (CONFIGURATION, PARAMETERS))),
    )
    match = match_by_marks(drop, PREFIX, marks)
    if match is None and root.file(METADATA):
        return Match(35, (phrase("yj.whole-package"),))
    return match
