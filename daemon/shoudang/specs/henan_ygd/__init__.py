"""Henan's pre-archive package (预归档格式包), which an office system sends to its records office."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from shoudang.checks.agreement import Uniqueness
from shoudang.checks.fields import Fields, check_row
from shoudang.drop import Drop
from shoudang.inspection import Inspection
from shoudang.reading.tree import File, Folder
from shoudang.records import Record
from shoudang.rulepacks import load_pack
from shoudang.specs import Spec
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
from shoudang.specs.henan.package import check_limits, demand, open_package, report_strays
from shoudang.specs.henan.record import history_of, record_of
from shoudang.specs.henan.sameness import canonical, confirm_all, note_unique
from shoudang.specs.henan_ygd.documents import check_documents
from shoudang.specs.henan_ygd.layout import CATALOGUE, HISTORY, METADATA, PREFIX, recognise
from shoudang.words import phrase

_ID = "文件标识"


def inspect(drop: Drop, inspection: Inspection) -> None:
    opened = open_package(drop, inspection, PREFIX)
    if opened is None:
        return
    (draft, name), root = opened, drop.root
    catalogue = _read_catalogue(inspection, demand(inspection, root, CATALOGUE))
    folders = _record_folders(inspection, root, catalogue)
    report_strays(inspection, root, {root.file(CATALOGUE), *folders})
    holders = [Holder(f, read_own_row(inspection, demand(inspection, f, *METADATA))) for f in folders]
    identifiers = Uniqueness()
    records = [
        (h.folder, check_record(inspection, catalogue, h)) for h in pair(inspection, catalogue, holders)
    ]
    if name:
        rows = [fields for _, fields in records if fields]
        confirm_all(inspection, rows, "全宗号", name.fonds, phrase("henan.name-source", name=str(name)))
    for folder, fields in records:
        if fields:
            note_unique(inspection, identifiers, fields)
        draft.records.append(_read_record(inspection, folder, fields, name))


def _read_catalogue(inspection: Inspection, file: File | None) -> Catalogue:
    pack = inspection.pack
    excused = pack.tables[TABLE].fields.keys() - set(pack.settings["catalogue_fields"])
    return Catalogue(CATALOGUE, read_rows(inspection, file), key=_ID, identifier=_ID, excused=excused)


def _record_folders(inspection: Inspection, root: Folder, catalogue: Catalogue) -> list[Folder]:
    """A folder that nothing lists and that has no metadata is a stray, not a record that lacks all."""
    table = inspection.pack.tables[TABLE]
    listed = {stated(table, row, _ID) for row in catalogue.rows or ()}
    return [
        folder
        for _, folder in sorted(root.folders.items())
        if any(map(folder.file, (*METADATA, HISTORY)))
        or (folder.holds_files() and canonical(table.fields[_ID], folder.name) in listed)
    ]


def _read_record(inspection: Inspection, folder: Folder, fields: Fields | None, name: Name | None) -> Record:
    history = demand(inspection, folder, HISTORY)
    rows = read_rows(inspection, history, "文件", "过程信息") or ()
    steps = [check_row(inspection, "step", row) for row in rows]
    if steps:
        inspection.ran("history")
    confirm_all(inspection, steps, _ID, fields.get(_ID) if fields else None, phrase("ygd.record-source"))
    metadata = next(filter(None, map(folder.file, METADATA)), None)
    documents = [file for file in folder.all_files() if file not in (metadata, history)]
    files = check_documents(inspection, folder, documents, fields)
    written = fields.moment("成文日期") if fields else None
    year = (name and name.year) or (f"{written.year:04}" if written else None)
    # The text takes only 文书档案 in this package (chapter 2).
    defaults = {"M9": name.fonds if name else None, "M11": year, "M14": "WS"}
    return record_of(fields, defaults, files, history_of(steps))


def check_settings(settings: Mapping[str, Any]) -> Iterator[str]:
    yield from check_limits(settings)
    fields = [*load_pack(SPEC.pack_file).tables[TABLE].fields]
    unknown = (name for name in settings["catalogue_fields"] if name not in fields)
    yield from (f"catalogue_fields: {name} is no field of a record" for name in unknown)


SPEC: Spec = Spec("henan-ygd", recognise, inspect, check_settings=check_settings, writer=f"{__name__}.write")
