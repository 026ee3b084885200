"""The names that the standard fixes, and how to tell a package and a batch from other things."""

from __future__ import annotations

import re
from itertools import islice

from shoudang.drop import Drop, head
from shoudang.reading.text import decode
from shoudang.reading.tree import File, Folder
from shoudang.specs import LIKELY, SURE, Match
from shoudang.specs.dat85.number import number_in_name
from shoudang.words import phrase

CONFIGURATION = "归档配置信息.XML"
BASICS = "基本信息.XML"
PROCESS = "办理流程信息.XML"
METADATA = (CONFIGURATION, BASICS, PROCESS)
CATALOGUE = "交换目录"
ROOT = "description"

# An element that each file has and no other, to know it under a wrong name
_MARKS = {
    CONFIGURATION: "FilingRanges",
    BASICS: "SecurityClassification|TransactTime",
    PROCESS: "NodeName",
    CATALOGUE: "BatchName|SendNumber",
}
_MOST_FILES_SNIFFED = 8


def catalogue_name(system: str, batch: str) -> str:
    return f"{CATALOGUE}-{system}-{batch}.XML"


def is_named_catalogue(file: File) -> bool:
    return CATALOGUE in file.name and file.extension == "xml"


def _reads_as(file: File, name: str) -> bool:
    pattern = rf"<(\w+:)?{ROOT}\b.*?<(\w+:)?({_MARKS[name]})\b"
    text = decode(head(file)).text
    return re.search(pattern, text, re.IGNORECASE | re.DOTALL) is not None


def _by_content(folder: Folder, name: str) -> File | None:
    taken = [folder.file(known) for known in METADATA if known != name]
    others = (file for file in folder.files.values() if file.extension == "xml" and file not in taken)
    return next((file for file in islice(others, _MOST_FILES_SNIFFED) if _reads_as(file, name)), None)


def metadata_file(folder: Folder, name: str) -> File | None:
    """The file of this name, else one that holds what it should."""
    return folder.file(name) or _by_content(folder, name)


def catalogues_in(folder: Folder) -> list[File]:
    named = [file for file in folder.files.values() if is_named_catalogue(file)]
    is_alone = len(folder.files) == 1 and not folder.folders
    if named or not (is_alone or packages_in(folder)):
        return named
    return list(filter(None, [_by_content(folder, CATALOGUE)]))


def has_metadata(folder: Folder) -> bool:
    return any(map(folder.file, METADATA))


def packages_in(folder: Folder) -> list[File | Folder]:
    """The zips and the folders with metadata that are named as a 电子文件号."""
    zips = [file for file in folder.files.values() if file.extension == "zip" and number_in_name(file.stem)]
    return [*zips, *(f for f in folder.folders.values() if number_in_name(f.name) and has_metadata(f))]


def is_batch(root: Folder) -> bool:
    return not has_metadata(root) and bool(catalogues_in(root))


def recognise(drop: Drop) -> Match | None:
    root = drop.root
    if is_batch(root):
        return Match(SURE)
    if drop.kind in ("file", "loose"):
        return Match(10, (phrase("dat85.whole-package"),)) if has_metadata(root) else None
    numbered = any(map(number_in_name, drop.names))
    # Every drop of every specification comes by here, so files are opened only where a name invites it.
    found = [name for name in METADATA if metadata_file(root, name)] if numbered or has_metadata(root) else []
    if len(found) + numbered > 1:
        return Match(SURE)
    if found:
        # 基本信息 is a name that any system might choose.
        file = root.file(BASICS)
        if file is None or _reads_as(file, BASICS):
            return Match(LIKELY + 10)
        return Match(20, (CONFIGURATION, PROCESS))
    if packages_in(root) or any(map(has_metadata, root.folders.values())):
        return Match(40, (phrase("dat85.catalogue"),))
    return Match(LIKELY) if numbered and root.holds_files() else None
