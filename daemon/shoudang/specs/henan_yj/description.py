"""说明文件.TXT, and the totals that it states."""

from __future__ import annotations

import re
from collections.abc import Sequence

from shoudang.checks.fields import Fields, check_row
from shoudang.checks.values import narrow
from shoudang.drop import Drop
from shoudang.inspection import Inspection
from shoudang.reading.rows import key_values
from shoudang.reading.sizes import parse_size
from shoudang.reading.tree import File, Folder
from shoudang.records import Record
from shoudang.specs.henan_yj.layout import DESCRIPTION, PACKAGE_CHECKSUM, RECORDS

_RANGE = re.compile(r"([0-9]{1,8})(?:\s*[-~—–至到]+\s*([0-9]{1,8}))?")


def read_description(inspection: Inspection, file: File | None) -> Fields | None:
    text = inspection.text(file) if file else None
    if file is None or text is None:
        return None
    row, strays = key_values(text, file.path, ":：=")
    table = inspection.pack.tables["description"]
    if not any(table.name_of(cell.name) for cell in row.cells):
        inspection.report("yj.no-pairs", file)
        return None
    for stray in strays:
        inspection.report("yj.not-a-pair", file, line=stray.line, text=stray.text)
    inspection.ran("package-metadata")
    return check_row(inspection, table, row)


def check_totals(inspection: Inspection, fields: Fields, drop: Drop, records: Sequence[Record]) -> None:
    """The text does not say what they count, so each may be true of any natural set of files."""
    sets = _file_sizes(drop.root, records)
    if (count := fields.number("文件数量")) is not None:
        inspection.ran("file-count")
        if count not in (len(records), *map(len, sets)):
            counts = {"records": len(records), "content": len(sets[-1]), "files": len(sets[0])}
            fields.report(inspection, "yj.file-count", "文件数量", None, **counts)
    if size := parse_size(fields.get("格式包大小") or ""):
        inspection.ran("byte-count")
        if not any(map(size.matches, [*map(sum, sets), *([drop.file.size] if drop.file else [])])):
            fields.report(inspection, "yj.package-size", "格式包大小", size=sum(sets[0]))
    _check_range(inspection, fields, records)


def _file_sizes(root: Folder, records: Sequence[Record]) -> list[list[int]]:
    """Of all the files, of all but those that are written last, of 电子档案, and of the content."""
    files, top = list(root.all_files()), root.folder(RECORDS)
    checksum, description = root.file(PACKAGE_CHECKSUM), root.file(DESCRIPTION)
    return [
        [file.size for file in files],
        [file.size for file in files if file is not checksum],
        [file.size for file in files if file not in (checksum, description)],
        [file.size for file in top.all_files()] if top else [],
        [file.size for record in records for file in record.files],
    ]


def _check_range(inspection: Inspection, fields: Fields, records: Sequence[Record]) -> None:
    found = _RANGE.fullmatch(narrow(fields.get("起止件号") or ""))
    numbers = [
        int(record.elements["M17"]) for record in records if record.elements.get("M17", "").isdecimal()
    ]
    if found and numbers and len(numbers) == len(records):
        first, last = min(numbers), max(numbers)
        if (int(found[1]), int(found[2] or found[1])) != (first, last):
            fields.report(inspection, "yj.number-range", "起止件号", first=first, last=last)
