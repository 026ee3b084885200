"""One 电子文件包: its 说明文件.txt, its 目录文件.xml, and the files in its 电子档案."""

from __future__ import annotations

from dataclasses import dataclass, field

from shoudang.checks.agreement import Uniqueness, agree, check_catalogue, check_size
from shoudang.checks.fields import Fields, check_row
from shoudang.inspection import Draft, Inspection
from shoudang.reading.names import fold, leaves_package, normal_path, split_extension
from shoudang.reading.rows import key_values
from shoudang.reading.tree import File, Folder
from shoudang.specs.dongguan.catalogue import read_entries
from shoudang.specs.dongguan.layout import CONTENT, DESCRIPTION, FILE_CATALOGUE
from shoudang.specs.dongguan.record import record_of
from shoudang.words import phrase

_NAME = "电子档案名称"

Index = dict[str, list[File]]


@dataclass
class Batch:
    """What a package learns from the tree around it."""

    inspection: Inspection
    fonds: str | None = None
    year: str | None = None
    identifiers: Uniqueness = field(default_factory=Uniqueness)


def read_package(batch: Batch, folder: Folder, draft: Draft, entry: Fields | None = None) -> None:
    """`entry` is the one that names it in the 案卷目录.xml above."""
    inspection, content = batch.inspection, folder.folder(CONTENT)
    files = list(content.all_files()) if content else []
    _check_parts(inspection, folder, has_content=bool(files))
    description = _read_description(batch, folder.file(DESCRIPTION))
    entries = _read_catalogue(inspection, folder.file(FILE_CATALOGUE))
    if content and files:
        index = _index(content, files)
        if entries:
            _match_files(inspection, entries, index, files)
        if description:
            _check_stated_files(inspection, description, index, files)
    if description:
        secrecy, source = description.get("M38"), phrase("dongguan.secrecy-source")
        with inspection.about(draft.path):
            for listed in [entry, *entries] if entry else entries:
                agree(inspection, listed, "密级", secrecy, source, rule="field.differs")
    record = record_of(description, entry, entries, inspection.contents(files), fonds=batch.fonds)
    draft.identifier, draft.fonds = record.identifier, record.fonds
    draft.records.append(record)


def _check_parts(inspection: Inspection, folder: Folder, *, has_content: bool) -> None:
    for name in (FILE_CATALOGUE, DESCRIPTION):
        if not folder.file(name):
            inspection.report("file.missing", folder.below(name), name=name)
    if not has_content:
        inspection.report("dongguan.no-content", folder.below(CONTENT))
    for key, file in folder.files.items():
        if key not in (FILE_CATALOGUE, DESCRIPTION):
            inspection.report("file.stray", file, name=file.name)
    for key, below in folder.folders.items():
        if key != CONTENT and below.holds_files():
            inspection.report("file.stray", below, name=below.name)


def _read_description(batch: Batch, file: File | None) -> Fields | None:
    inspection = batch.inspection
    text = inspection.text(file) if file else None
    if file is None or text is None:
        return None
    row, strays = key_values(text, file.path, "=")
    if not row.cells:
        inspection.report("dongguan.no-pairs", file)
        return None
    for stray in strays:
        inspection.report("dongguan.not-a-pair", file, line=stray.line, text=stray.text)
    # A line such as `M22：题名` has had its finding, and need not be missed as well.
    excused = {stray.text.replace("：", ":").replace("＝", ":").partition(":")[0].strip() for stray in strays}
    fields = check_row(inspection, "description", row, excused=excused)
    inspection.ran("package-metadata", "history")
    agree(inspection, fields, "M9", batch.fonds, phrase("dongguan.fonds-source"))
    agree(inspection, fields, "M11", batch.year, phrase("dongguan.year-source"))
    batch.identifiers.add(inspection, fields)
    return fields


def _read_catalogue(inspection: Inspection, file: File | None) -> list[Fields]:
    rows = read_entries(inspection, file, "文件目录", "文件") if file else None
    if file and rows == []:
        inspection.report("xml.no-entries", file, name="文件")
    entries = [check_row(inspection, "files", row) for row in rows or ()]
    check_catalogue(inspection, entries)
    return entries


def _index(content: Folder, files: list[File]) -> Index:
    """The files by each name that covers them: with or without the extension, and the folders above."""
    index: Index = {}
    for file in files:
        path, name = fold(file.path[len(content.path) + 1 :]), fold(file.name)
        keys = {name, split_extension(name)[0].strip()}
        if path != name:
            keys |= {path, split_extension(path)[0].strip(), path.rpartition("/")[0]}
        for key in filter(None, keys):
            index.setdefault(key, []).append(file)
    return index


def _look_up(index: Index, name: str) -> list[File]:
    key = fold(normal_path(name))
    return index.get(key) or index.get(key.removeprefix(f"{CONTENT}/"), [])


def _match_files(inspection: Inspection, entries: list[Fields], index: Index, files: list[File]) -> None:
    inspection.ran("paths", "file-count")
    listed: set[File] = set()
    names = [entry.get(_NAME) for entry in entries]
    for entry, name in zip(entries, names, strict=True):
        if name is None:
            continue
        if leaves_package(name):
            inspection.report("tree.escape", entry.row.path, line=entry.line(_NAME), field=_NAME, name=name)
        elif found := _look_up(index, name):
            listed.update(found)
        else:
            entry.report(inspection, "file.absent", _NAME)
    # An entry with no name may well have meant the file that seems unlisted.
    if all(names):
        for file in files:
            if file not in listed:
                inspection.report("file.unlisted", file, name=file.name, catalogue=FILE_CATALOGUE)


def _check_stated_files(inspection: Inspection, fields: Fields, index: Index, files: list[File]) -> None:
    """M48 and M49 are optional. Where they are given, they pair up in order and must be true."""
    names, sizes = fields.all("M48"), fields.all("M49")
    for number, name in enumerate(names):
        found = _look_up(index, name)
        if not found:
            fields.report(inspection, "file.absent", "M48", fields.cells["M48"][number])
        elif len(found) == 1 and len(sizes) == len(names):
            check_size(inspection, fields, "M49", found[0], number)
    if not names and len(sizes) == len(files) == 1:
        check_size(inspection, fields, "M49", files[0])
