"""The fonds tree: its year folders, their levels, and the 案卷目录.xml of each."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice

from shoudang.checks.agreement import check_catalogue, place_of
from shoudang.checks.fields import Fields, check_row
from shoudang.inspection import Inspection
from shoudang.reading.names import fold, normal_path
from shoudang.reading.rows import Row
from shoudang.reading.tree import Folder
from shoudang.specs.dongguan.catalogue import read_entries, value_in
from shoudang.specs.dongguan.layout import (
    CONTENT,
    DESCRIPTION,
    FILE_CATALOGUE,
    FOLDER_CATALOGUE,
    is_package,
    year_of,
)
from shoudang.specs.dongguan.package import Batch, read_package

_NAME = "电子案卷名称"
_READ_TOGETHER = 64


def read_tree(batch: Batch, root: Folder, sent_as: str) -> None:
    """A zip's own name, `sent_as`, may give the fonds where its top folder does not."""
    inspection = batch.inspection
    has_years = any(year_of(folder) for folder in root.folders.values())
    names = (root.name, sent_as) if has_years else (root.name,)
    if fonds := next((n for n in names if re.fullmatch(inspection.pack.settings["fonds_pattern"], n)), None):
        batch = replace(batch, fonds=fonds)
    else:
        inspection.report("dongguan.fonds-folder", root, name=root.name)
    # A tree that was sent from below its fonds folder has had its finding, and has no years to look for.
    _read_level(batch, root, batch.fonds or root.name, 0 if has_years or batch.fonds else 1)
    if not inspection.drafts:
        inspection.report("dongguan.no-package", root)


def _read_level(batch: Batch, level: Folder, listed_as: str, depth: int) -> None:
    """`depth` is 0 for the fonds folder and 1 for a year's."""
    inspection, catalogue = batch.inspection, level.file(FOLDER_CATALOGUE)
    folders = {key: folder for key, folder in level.folders.items() if folder.holds_files()}
    for file in level.files.values():
        if file is not catalogue:
            inspection.report("file.stray", file, name=file.name)
    entries = None
    if catalogue:
        _start_on_content(inspection, folders.values())
        rows = read_entries(inspection, catalogue, "案卷目录", "案卷")
        if rows is not None:
            entries = _match_entries(batch, level, folders, rows, listed_as, depth)
    elif depth:
        with inspection.about(level.path):
            inspection.report("file.missing", level.below(FOLDER_CATALOGUE), name=FOLDER_CATALOGUE)
    for key, folder in _reading_ahead(inspection, folders):
        package = is_package(folder)
        if entries is not None and key not in entries and None not in entries:
            rule = "dongguan.unlisted-package" if package else "dongguan.unlisted-folder"
            _report_on(inspection, rule, folder)
        below = batch
        if depth == 0:
            below = replace(batch, year=None if package else year_of(folder))
            if below.year is None:
                _report_on(inspection, "dongguan.year-folder", folder)
        name = f"{listed_as}/{folder.name}"
        if package:
            draft = inspection.package(folder.path, folder, listed_as=fold(name), fonds=batch.fonds)
            read_package(below, folder, draft, (entries or {}).get(key))
        else:
            _read_level(below, folder, name, depth + 1)


def _start_on_content(inspection: Inspection, folders: Collection[Folder]) -> None:
    """So that the probes have work while a long catalogue is read, which takes a tenth as long as theirs."""
    for folder in islice(folders, len(folders) // 10):
        if (content := folder.folder(CONTENT)) and is_package(folder):
            inspection.contents(file for file in content.all_files() if file.size)


def _reading_ahead(inspection: Inspection, folders: dict[str, Folder]) -> Iterator[tuple[str, Folder]]:
    waiting = iter(folders.items())
    while some := list(islice(waiting, _READ_TOGETHER)):
        files = (folder.files.get(name) for _, folder in some for name in (DESCRIPTION, FILE_CATALOGUE))
        inspection.holdings.read_ahead(filter(None, files))
        yield from some


def _report_on(inspection: Inspection, rule: str, folder: Folder) -> None:
    with inspection.about(folder.path):
        inspection.report(rule, folder, name=folder.name)


def _match_entries(
    batch: Batch, level: Folder, folders: dict[str, Folder], rows: list[Row], listed_as: str, depth: int
) -> dict[str | None, Fields]:
    """Each entry by the folded name of its folder. One that names nothing is kept under None."""
    inspection, entries, checked = batch.inspection, dict[str | None, Fields](), []
    inspection.ran("item-count", "paths")
    for row in rows:
        stated = value_in(row, _NAME) or value_in(row, "电子文件目录名称")
        name = normal_path(stated or value_in(row, "题名") or "")
        key = fold(name) or None
        folder = level.folders.get(key or "")
        is_label = depth <= 1 and not stated and key not in folders
        path = folder.path if folder else level.below(name.replace("/", "／"))
        with inspection.about(level.path if is_label or key is None else path):
            fields = check_row(inspection, "folders", row)
            field = _NAME if stated else "题名"
            if key is not None and key in entries and not is_label:
                fields.report(inspection, "dongguan.named-twice", field, first=place_of(entries[key], field))
            elif key is not None and is_label:
                fields.report(inspection, "dongguan.empty-heading", field)
            elif key is not None and key not in folders:
                full = fold(f"{listed_as}/{name}")
                inspection.absent(path, full, catalogue=row.path, line=fields.line(field), fonds=batch.fonds)
        entries.setdefault(key, fields)
        checked.append(fields)
    check_catalogue(inspection, checked)
    return entries
