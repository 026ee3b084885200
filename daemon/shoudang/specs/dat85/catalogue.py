"""The 交换目录 (chapter 10, table 5), judged by itself."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from shoudang.checks.fields import Fields
from shoudang.checks.values import narrow
from shoudang.inspection import Inspection
from shoudang.reading import xml
from shoudang.reading.names import fold
from shoudang.reading.rows import Row
from shoudang.reading.tree import File
from shoudang.specs.dat85.basics import NUMBER
from shoudang.specs.dat85.layout import catalogue_name
from shoudang.specs.dat85.number import parse_number
from shoudang.specs.dat85.sections import read_document, rows_by

_ENTRY, _WRAPPER = "Directory", "Directories"


def read_catalogue(inspection: Inspection, file: File) -> list[Row] | None:
    """Its entries, not yet checked. None if it cannot be read or has none."""
    section = read_document(inspection, "exchange", file, excused=[_ENTRY])
    if section is None:
        return None
    fields = section.fields
    elements = [
        entry for wrapper in section.children(_WRAPPER) for entry in _entries(inspection, wrapper, file)
    ]
    rows = [row for entry in section.children(_ENTRY) + elements for row in rows_by(entry, file.path, NUMBER)]
    system, batch, count = fields.get("SystemCode"), fields.get("BatchName"), fields.number("SendNumber")
    if system and batch and fold(narrow(file.name)) != fold(narrow(catalogue_name(system, batch))):
        inspection.report(
            "dat85.catalogue-name", file, name=file.name, expected=catalogue_name(system, batch)
        )
    if not rows:
        inspection.report("xml.no-entries", file, field=_ENTRY, name=_ENTRY)
    elif count is not None and count != len(rows):
        fields.report(inspection, "dat85.count", "SendNumber", count=len(rows))
    return rows or None


def _entries(inspection: Inspection, wrapper: xml.Element, file: File) -> Iterator[xml.Element]:
    for child in xml.children(wrapper):
        if inspection.pack.tables["exchange"].name_of(name := xml.local_name(child)) == _ENTRY:
            yield child
        else:
            inspection.report("field.unknown", file, line=child.sourceline, field=name, name=name)


def check_series(inspection: Inspection, entries: list[Fields]) -> None:
    """Serial numbers count within one classification (7.3.6). Each series gets one warning of its gaps."""
    numbers = {number: entry for entry in entries if (number := parse_number(entry.get(NUMBER) or ""))}
    if len(numbers) < len(entries):
        return  # a number is missing, wrong or repeated, which explains any gap
    inspection.ran("serials")
    gaps: dict[str, tuple[Fields, list[str]]] = {}
    for low, high in pairwise(sorted(numbers, key=lambda number: (number.series, number.serial))):
        first, last = low.serial + 1, high.serial - 1
        if low.series == high.series and first <= last:
            missing = gaps.setdefault(high.series, (numbers[high], []))[1]
            missing.append(f"{first:07}" if first == last else f"{first:07}–{last:07}")
    for entry, missing in gaps.values():
        entry.report(inspection, "field.serial-gap", NUMBER, missing=missing[:10])
