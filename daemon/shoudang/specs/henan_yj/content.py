"""The files in a record's 电子全文 against their entries in 文件元数据.XML."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from shoudang.checks.agreement import check_size
from shoudang.checks.fields import Fields
from shoudang.inspection import Inspection
from shoudang.reading.names import fold, leaves_package, split_path
from shoudang.reading.sizes import parse_size
from shoudang.reading.tree import File, Folder
from shoudang.records import RecordFile
from shoudang.specs.henan_yj.layout import CONTENT, METADATA

_PATH, _SIZE = "文件路径", "文件大小"
_FIXED_LAYOUT = ("pdf", "ofd")

Index = dict[str, list[File]]


def check_content(inspection: Inspection, content: Folder, entries: Sequence[Fields]) -> list[RecordFile]:
    """The record's files, in the order of their 序号. `entries` is empty if they could not be read."""
    files = sorted(content.all_files(), key=lambda file: file.path)
    index, listed, lost = _index(content, files), dict[File, Fields](), list[Fields]()
    for entry in sorted(entries, key=lambda entry: entry.number("序号") or 0):
        if leaves_package(path := entry.get(_PATH) or ""):
            inspection.report("tree.escape", entry.row.path, line=entry.line(_PATH), field=_PATH, name=path)
            entry.broken.add(_PATH)
        if file := next((file for file in _candidates(index, entry) if file not in listed), None):
            listed[file] = entry
            inspection.later(partial(_compare, inspection, entry, file))
        else:
            lost.append(entry)
    unlisted = [file for file in files if file not in listed]
    if entries:
        inspection.ran("paths", "file-count")
        inspection.later(partial(_report_leftovers, inspection, index, lost, unlisted))
    if not lost and not any(file.extension in _FIXED_LAYOUT for file in files):
        inspection.report("yj.no-fixed-layout", content)
    described = [inspection.content(f, stated_format=entry.get("文件格式")) for f, entry in listed.items()]
    return [*described, *inspection.contents(unlisted)]


def _index(content: Folder, files: Sequence[File]) -> Index:
    """By the path below 电子全文, by name and by stem. The more exact meaning of a key comes first."""
    index: Index = {}
    paths = [f"/{file.path[len(content.path) + 1 :]}" for file in files]
    for keys in (paths, [file.name for file in files], [file.stem for file in files]):
        for key, file in zip(keys, files, strict=True):
            index.setdefault(fold(key), []).append(file)
    return index


def _candidates(index: Index, entry: Fields) -> list[File]:
    parts = [fold(part) for part in split_path(entry.raw(_PATH) or "")]
    below = parts[parts.index(CONTENT) + 1 :] if CONTENT in parts else parts
    keys = ("/" + "/".join(below), *parts[-1:], fold(entry.raw("UUID主键") or ""))
    return [file for key in keys for file in index.get(key, ())]


def _compare(inspection: Inspection, entry: Fields, file: File) -> None:
    stated, found = entry.get("MD5"), inspection.digest(file, "md5")
    if not file.size or found is None:
        return  # it has its own finding
    if stated:
        inspection.ran("fixity")
    if stated is None or stated.lower() == found:
        check_size(inspection, entry, _SIZE, file)
    elif _is_short(entry, file):
        entry.report(
            inspection, "yj.short-file", "MD5", file=file.name, size=file.size, stated=entry.raw(_SIZE)
        )
    else:
        entry.report(inspection, "yj.md5", "MD5", file=file.name, found=found)


def _is_short(entry: Fields, file: File) -> bool:
    """As a file is while it is being copied."""
    size = parse_size(entry.get(_SIZE) or "")
    return size is not None and not size.matches(file.size) and file.size < size.amount * 1000**size.power


def _report_leftovers(inspection: Inspection, index: Index, lost: list[Fields], unlisted: list[File]) -> None:
    """An entry with no file and a file with no entry are one fault if the MD5 joins them."""
    by_digest = {inspection.digest(file, "md5"): file for file in unlisted}
    explained = set()
    for entry in lost:
        if entry.get(_PATH) is None:
            continue
        if file := by_digest.pop((entry.get("MD5") or "").lower(), None):
            explained.add(file)
            entry.report(inspection, "yj.misnamed-file", _PATH, file=file.name)
        elif taken := _candidates(index, entry):
            entry.report(inspection, "yj.listed-twice", _PATH, file=taken[0].name)
        else:
            entry.report(inspection, "file.absent", _PATH)
    # An entry with no usable path may well have meant the file that seems unlisted.
    if all(entry.get(_PATH) for entry in lost):
        for file in unlisted:
            if file not in explained:
                inspection.report("file.unlisted", file, name=file.name, catalogue=METADATA)
