"""The names that the format fixes, and how to tell its kinds of folder apart."""

from __future__ import annotations

import re

from shoudang.drop import Drop, head
from shoudang.reading.text import decode
from shoudang.reading.tree import Folder
from shoudang.specs import LIKELY, SURE, Match
from shoudang.words import Words, phrase

FOLDER_CATALOGUE = "案卷目录.xml"
FILE_CATALOGUE = "目录文件.xml"
DESCRIPTION = "说明文件.txt"
CONTENT = "电子档案"

_FONDS_LIKE = re.compile(r"[A-Za-z]?[0-9]{3,4}")
_YEAR = re.compile(r"([12][0-9]{3})(?:[^0-9].*)?")
_ELEMENT_LINE = re.compile(r"^\s*(M[0-9]{1,2}|CYDJ|TB)\s*=", re.MULTILINE | re.IGNORECASE)


def year_of(folder: Folder) -> str | None:
    """`2013`, also with a suffix such as 年 or `(2)`."""
    found = _YEAR.fullmatch(folder.name)
    return found[1] if found else None


def _has_package_marks(folder: Folder) -> bool:
    """The marks that Henan's transfer package, with its own 说明文件 and 电子档案, does not share."""
    if folder.file(FILE_CATALOGUE):
        return True
    description = folder.file(DESCRIPTION)
    return description is not None and _ELEMENT_LINE.search(decode(head(description)).text) is not None


def _holds_parts(folder: Folder) -> bool:
    return any(below.file(FOLDER_CATALOGUE) or _has_package_marks(below) for below in folder.walk())


def is_package(folder: Folder) -> bool:
    """Whether a folder within a tree is meant as a 电子文件包, however broken, and not as a level."""
    if folder.file(FOLDER_CATALOGUE):
        return bool(folder.folder(CONTENT) and (folder.file(FILE_CATALOGUE) or folder.file(DESCRIPTION)))
    if folder.folder(CONTENT) or folder.file(FILE_CATALOGUE):
        return True
    return not any(map(_holds_parts, folder.folders.values()))


def is_lone_package(root: Folder) -> bool:
    return is_package(root) and not any(year_of(f) and _holds_parts(f) for f in root.folders.values())


def recognise(drop: Drop) -> Match | None:
    root = drop.root
    if drop.kind in ("file", "loose"):
        return None
    years = [folder for folder in root.folders.values() if year_of(folder)]
    if any(year.file(FOLDER_CATALOGUE) for year in years):
        return Match(SURE)
    parts = (root.file(FILE_CATALOGUE), root.file(DESCRIPTION), root.folder(CONTENT))
    if _has_package_marks(root):
        return Match(SURE if sum(map(bool, parts)) > 1 else LIKELY)
    if _FONDS_LIKE.fullmatch(root.name) and any(map(_holds_parts, years)):
        return Match(LIKELY + 20)  # its catalogues may be on their way
    if root.file(FOLDER_CATALOGUE):
        return Match(LIKELY + 10)
    if any(parts):
        names: tuple[Words | str, ...] = (FILE_CATALOGUE, phrase("dongguan.description"), CONTENT)
        wanting = (parts[0], None, parts[2])
        return Match(
            15 * sum(map(bool, parts)), tuple(n for n, p in zip(names, wanting, strict=True) if not p)
        )
    if _holds_parts(root):
        return Match(40, (phrase("dongguan.tree"),))
    return Match(5, (FOLDER_CATALOGUE, phrase("dongguan.package"))) if years else None
