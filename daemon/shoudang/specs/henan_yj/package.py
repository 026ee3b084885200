"""A transfer package as a whole: where its records lie, and what they must have in common."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from shoudang.checks.agreement import check_serials
from shoudang.checks.fields import Fields
from shoudang.drop import Drop
from shoudang.inspection import Draft, Inspection
from shoudang.reading.rows import Cell
from shoudang.reading.tree import File, Folder
from shoudang.report import ancestry
from shoudang.specs.henan.catalogue import (
    TABLE,
    Catalogue,
    Holder,
    check_record,
    pair,
    read_own_row,
    read_rows,
    stated,
)
from shoudang.specs.henan.name import Name
from shoudang.specs.henan.package import demand, report_strays
from shoudang.specs.henan.record import record_of
from shoudang.specs.henan.reference import PARTS
from shoudang.specs.henan.sameness import canonical, confirm, confirm_all, note_unique
from shoudang.specs.henan_yj.checksums import Checksum, faulty_folders, read_checksum, verify_checksums
from shoudang.specs.henan_yj.description import check_totals, read_description
from shoudang.specs.henan_yj.layout import (
    CATALOGUE,
    CONTENT,
    DESCRIPTION,
    OTHER,
    PACKAGE_CHECKSUM,
    RECORD_CHECKSUM,
    RECORDS,
    is_record,
)
from shoudang.specs.henan_yj.levels import check_places, read_levels
from shoudang.specs.henan_yj.record import IDENTIFIER, REFERENCE, Keys, check_reference, read_folder
from shoudang.words import phrase

_FONDS, _CONTROL = "全宗号", "控制标识"


def read_package(drop: Drop, inspection: Inspection, draft: Draft, name: Name | None) -> None:
    root, top = drop.root, drop.root.folder(RECORDS)
    described, checksum = (
        _top_file(inspection, root, DESCRIPTION),
        _top_file(inspection, root, PACKAGE_CHECKSUM),
    )
    description, levels = read_description(inspection, described), read_levels(inspection, root)
    rows = read_rows(inspection, demand(inspection, root, CATALOGUE))
    catalogue = Catalogue(CATALOGUE, rows, key=REFERENCE, identifier=IDENTIFIER)
    holders = _holders(inspection, root, catalogue, (described, checksum))
    records = [(holder.folder, check_record(inspection, catalogue, holder)) for holder in holders]
    known = [(folder, fields) for folder, fields in records if fields]
    for _, fields in known:
        check_reference(inspection, fields)
    if top and levels is not None:
        check_places(inspection, top, levels, known)
    stated_fonds = description.get(_FONDS) if description else None
    draft.fonds = draft.fonds or (stated_fonds and stated_fonds.upper())
    _check_together(inspection, [fields for _, fields in known], description, name)
    _add_records(inspection, draft, records, description)
    checksums = [read_checksum(inspection, demand(inspection, f, RECORD_CHECKSUM), f) for f, _ in records]
    checksums.append(read_checksum(inspection, checksum, root))
    inspection.later(
        partial(_check_sums, inspection, drop, draft, description, list(filter(None, checksums)))
    )


def _top_file(inspection: Inspection, root: Folder, name: str) -> File | None:
    """The text's listing has no indentation, and can be read as putting this in the fonds folder."""
    top = root.folder(RECORDS)
    lower = [file for fonds in top.folders.values() if (file := fonds.file(name))] if top else []
    if len(lower) != 1 or root.file(name):
        return demand(inspection, root, name)
    inspection.report("yj.misplaced", lower[0], name=name)
    return lower[0]


def _holders(
    inspection: Inspection, root: Folder, catalogue: Catalogue, placed: Sequence[File | None]
) -> list[Holder]:
    top = root.folder(RECORDS)
    known = {*placed, root.file(CATALOGUE), root.folder(OTHER), top}
    if top is None or not top.holds_files():
        # A folder of records under another name is this same fault.
        misnamed = {folder for folder in root.folders.values() if any(map(is_record, folder.walk()))}
        inspection.report("file.missing", root.below(RECORDS), name=RECORDS)
        report_strays(inspection, root, known | misnamed)
        return []
    table = inspection.pack.tables[TABLE]
    listed = {stated(table, row, REFERENCE) for row in catalogue.rows or ()}
    folders = list(_record_folders(inspection, top, listed))
    paths = [folder.path for folder in folders] + [file.path for file in placed if file]
    above = {above for path in paths for above in ancestry(path.rpartition("/")[0])}
    between = [folder for folder in top.walk() if folder is top or folder.path in above]
    known |= {*folders, *between}
    for folder in (root, *between):
        report_strays(inspection, folder, known)
    holders = [Holder(f, read_own_row(inspection, demand(inspection, f, CATALOGUE))) for f in folders]
    return pair(inspection, catalogue, holders)


def _record_folders(inspection: Inspection, level: Folder, listed: set[str]) -> Iterator[Folder]:
    """At whatever depth they lie, so that a wrong depth is told as such."""
    line = inspection.pack.tables[TABLE].fields[REFERENCE]
    for _, folder in sorted(level.folders.items()):
        below = [] if folder.folder(CONTENT) else list(_record_folders(inspection, folder, listed))
        if below:
            yield from below
        elif folder.holds_files() and (is_record(folder) or canonical(line, folder.name) in listed):
            yield folder


def _check_together(
    inspection: Inspection, rows: list[Fields], description: Fields | None, name: Name | None
) -> None:
    if name:
        source = phrase("henan.name-source", name=str(name))
        confirm_all(inspection, [*filter(None, [description]), *rows], _FONDS, name.fonds, source)
        if description:
            confirm(inspection, description, "年度", name.year, source, "field.differs")
    if description:
        source = phrase("yj.description-source")
        if name is None:
            confirm_all(inspection, rows, _FONDS, description.get(_FONDS), source)
        confirm_all(
            inspection, rows, "立档单位名称", description.get("立档单位名称"), source, "field.differs"
        )
    _check_numbers(inspection, rows)
    _read_old_controls(inspection, rows)


def _check_numbers(inspection: Inspection, rows: list[Fields]) -> None:
    """件号 runs on within each lowest class. A record that never came explains a gap."""
    *classes, number = PARTS
    if any(noted.fault.rule == "henan.absent-record" for noted in inspection.noted):
        return
    if not all(fields.get(name) for fields in rows for name in classes):
        return
    groups: dict[tuple[str, ...], list[Fields]] = {}
    for fields in rows:
        key = tuple(canonical(fields.table.fields[name], fields.get(name) or "") for name in classes)
        groups.setdefault(key, []).append(fields)
    for group in groups.values():
        check_serials(inspection, group, number)


def _read_old_controls(inspection: Inspection, rows: list[Fields]) -> None:
    """Old data writes K for 控制, and then leaves the field empty for 开放 (appendix B, line 14)."""
    old = [fields for fields in rows if (fields.get(_CONTROL) or "").upper() == "K"]
    for fields in old:
        fields.report(inspection, "yj.old-control", _CONTROL)
        fields.cells[_CONTROL] = [Cell(_CONTROL, "控制", fields.line(_CONTROL))]
    for fields in rows if old else ():
        fields.cells.setdefault(_CONTROL, [Cell(_CONTROL, "开放", fields.row.line)])


def _add_records(
    inspection: Inspection,
    draft: Draft,
    records: list[tuple[Folder, Fields | None]],
    description: Fields | None,
) -> None:
    keys = Keys()
    defaults = {"M9": draft.fonds, "M51": description.get("信息系统描述") if description else None}
    for folder, fields in records:
        if fields:
            note_unique(inspection, keys.records, fields)
        draft.records.append(record_of(fields, defaults, *read_folder(inspection, folder, fields, keys)))


def _check_sums(
    inspection: Inspection, drop: Drop, draft: Draft, description: Fields | None, checksums: list[Checksum]
) -> None:
    if drop.root.path in faulty_folders(inspection):
        inspection.skip("byte-count", phrase("yj.files-wrong"))
    elif description:
        check_totals(inspection, description, drop, draft.records)
    verify_checksums(inspection, checksums)
