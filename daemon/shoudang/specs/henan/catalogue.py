"""The package's catalogue against the folders of its records, each of which repeats its own entry."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from shoudang.checks.agreement import place_of
from shoudang.checks.fields import Fields, check_row
from shoudang.inspection import Inspection
from shoudang.reading import xml
from shoudang.reading.rows import Row
from shoudang.reading.tree import File, Folder
from shoudang.rulepacks import Table
from shoudang.specs.henan.sameness import canonical, confirm
from shoudang.words import phrase

ROOT, ENTRY = "文件目录", "文件"
TABLE = "record"
_DESCRIPTION = ("题名", "文件编号")


@dataclass(frozen=True)
class Holder:
    """A record's folder, with the two rows that describe it."""

    folder: Folder
    own: Row | None
    listed: Row | None = None


@dataclass(frozen=True)
class Catalogue:
    name: str
    rows: Sequence[Row] | None
    """None if it is missing or cannot be read."""
    key: str
    """The field that a record's folder is named by."""
    identifier: str
    excused: Collection[str] = ()
    """The fields that a record's own row must have, and its entry need not."""


def rows_in(inspection: Inspection, file: File, parent: xml.Element, name: str, *others: str) -> list[Row]:
    """The children of this name. Any that is not among `others` either gets a warning."""
    rows = []
    for child in xml.children(parent):
        if (found := xml.local_name(child)) == name:
            rows.append(xml.row_of(child, file.path))
        elif found not in others:
            inspection.report("field.unknown", file, line=child.sourceline, field=found, name=found)
    return rows


def read_rows(
    inspection: Inspection, file: File | None, root: str = ROOT, name: str = ENTRY
) -> list[Row] | None:
    """At least one row, or None after a finding."""
    element = inspection.xml(file, root) if file else None
    if file is None or element is None:
        return None
    rows = rows_in(inspection, file, element, name)
    if not rows:
        inspection.report("xml.no-entries", file, name=name)
    return rows or None


def read_own_row(inspection: Inspection, file: File | None) -> Row | None:
    """The one entry of the catalogue in a record's folder."""
    rows = read_rows(inspection, file)
    if rows and len(rows) > 1:
        inspection.report("henan.several-entries", rows[1].path, line=rows[1].line, count=len(rows))
    return rows[0] if rows and len(rows) == 1 else None


def stated(table: Table, row: Row | None, name: str) -> str:
    """A value in its canonical spelling, before the row has been checked. Empty if it is not given."""
    cells = (cell for cell in row.cells if cell.text and table.name_of(cell.name) == name) if row else ()
    return next((canonical(table.fields[name], cell.text) for cell in cells), "")


def pair(inspection: Inspection, catalogue: Catalogue, holders: Sequence[Holder]) -> list[Holder]:
    """Give each folder its entry, and report the entries and the folders that are left over."""
    if catalogue.rows is None:
        return list(holders)
    inspection.ran("item-count", "paths")
    table = inspection.pack.tables[TABLE]
    paired, left = _pair(table, catalogue, holders)
    taken = {stated(table, holder.listed, catalogue.key): holder.listed for holder in paired}
    for holder in paired:
        if holder.listed is None:
            folder = holder.folder
            inspection.report("henan.unlisted-record", folder, name=folder.name, catalogue=catalogue.name)
    for row in left:
        _report_entry(inspection, catalogue, row, taken.get(stated(table, row, catalogue.key)))
    return paired


def _pair(table: Table, catalogue: Catalogue, holders: Sequence[Holder]) -> tuple[list[Holder], list[Row]]:
    """By the folder's name first. Then by what the rows say, so that one wrong name is one fault."""
    paired, left, key = list(holders), list(catalogue.rows or ()), catalogue.key
    passes = [(True, _DESCRIPTION), (True, ()), (False, (catalogue.identifier,)), (False, _DESCRIPTION)]
    for by_name, names in passes:
        free: dict[tuple[str, ...], deque[int]] = {}
        for number, holder in enumerate(paired):
            if holder.listed is None:
                folder = [canonical(table.fields[key], holder.folder.name)] if by_name else []
                marks = (*folder, *(stated(table, holder.own, name) for name in names))
                free.setdefault(marks, deque()).append(number)
        rows, left = left, []
        for row in rows:
            marks = tuple(stated(table, row, name) for name in ((key, *names) if by_name else names))
            if all(marks) and free.get(marks):
                number = free[marks].popleft()
                paired[number] = replace(paired[number], listed=row)
            else:
                left.append(row)
    return paired, left


def _report_entry(inspection: Inspection, catalogue: Catalogue, row: Row, earlier: Row | None) -> None:
    fields = check_row(inspection, TABLE, row, excused=catalogue.excused)
    if fields.get(catalogue.key) is None:
        return
    if earlier is None:
        fields.report(inspection, "henan.absent-record", catalogue.key)
    else:
        first = phrase("field.place", path=earlier.path, line=earlier.line)
        fields.report(inspection, "field.duplicate", catalogue.key, first=first)


def check_record(inspection: Inspection, catalogue: Catalogue, holder: Holder) -> Fields | None:
    """Both rows against the table, each other and the folder's name. Returns what they say together."""
    if holder.own:
        fields = check_row(inspection, TABLE, holder.own)
        if holder.listed:
            _check_entry(inspection, catalogue, holder.listed, fields)
    elif holder.listed:
        fields = check_row(inspection, TABLE, holder.listed, excused=catalogue.excused)
    else:
        return None
    confirm(inspection, fields, catalogue.key, holder.folder.name, phrase("henan.folder-source"))
    return fields


def _check_entry(inspection: Inspection, catalogue: Catalogue, row: Row, own: Fields) -> None:
    """A fault that both rows share has one cause, so only what differs is checked again."""
    table = own.table
    shared = set(_named_cells(table, own.row))
    cells = list(zip(row.cells, _named_cells(table, row), strict=True))
    excused = {name for _, (name, text) in cells if (name, text) in shared}
    excused |= {*catalogue.excused, *(table.demanded.keys() - own.cells.keys())}
    differing = row._replace(cells=[cell for cell, named in cells if named not in shared])
    entry = check_row(inspection, table, differing, excused=excused)
    inspection.ran("plausibility")
    for name, values in entry.cells.items():
        if name in entry.broken:
            continue
        if name not in own.cells:
            # Its line would mislead, since later findings name the record's own file.
            own.cells[name] = [values[0]._replace(line=own.row.line)]
            continue
        confirm(inspection, entry, name, own.get(name), phrase("henan.own-source", place=place_of(own, name)))
        if name in entry.broken:
            own.broken.add(name)


def _named_cells(table: Table, row: Row) -> Iterator[tuple[str, str]]:
    return ((table.name_of(cell.name) or cell.name, cell.text) for cell in row.cells)
