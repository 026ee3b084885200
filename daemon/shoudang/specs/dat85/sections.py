"""An element of a metadata file against its table, the containers in it included."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from lxml import etree

from shoudang.checks.fields import Fields, check_row
from shoudang.inspection import Inspection
from shoudang.reading import xml
from shoudang.reading.rows import Cell, Row, trim
from shoudang.reading.tree import File
from shoudang.specs.dat85.layout import ROOT


class Section(NamedTuple):
    fields: Fields
    element: xml.Element

    @property
    def path(self) -> str:
        return self.fields.row.path

    def children(self, name: str) -> list[xml.Element]:
        table = self.fields.table
        return [child for child in xml.children(self.element) if table.name_of(xml.local_name(child)) == name]

    def has_comments(self) -> bool:
        comments = [*self.element.iter(etree.Comment), *self.element.itersiblings(preceding=True)]
        return any(trim(comment.text or "") for comment in [*comments, *self.element.itersiblings()])


def title_of(element: xml.Element) -> str:
    return next((trim(str(value)) for key, value in element.attrib.items() if key.lower() == "title"), "")


def read_document(
    inspection: Inspection, table: str, file: File | None, *, excused: Collection[str] = ()
) -> Section | None:
    """None if the file is not there or cannot be read."""
    root = inspection.xml(file, ROOT, any_case=True) if file else None
    if file is None or root is None:
        return None
    return read_section(inspection, table, root, file.path, excused=excused)


def check_fields(
    inspection: Inspection, table: str, row: Row, element: str, *, excused: Collection[str] = ()
) -> Fields:
    """As `check_row`, but an element with no value at all is one fault, not one for each field."""
    lines = inspection.pack.tables[table].fields
    needed = [name for name, line in lines.items() if line.need == "required" and name not in excused]
    if len(needed) > 1 and not any(cell.text for cell in row.cells):
        inspection.report("dat85.empty-element", row.path, line=row.line, field=element, names=needed)
        excused = lines
    return check_row(inspection, table, row, excused=excused)


def read_section(
    inspection: Inspection, table: str, element: xml.Element, path: str, *, excused: Collection[str] = ()
) -> Section:
    lines = inspection.pack.tables[table].fields
    containers = [name for name, line in lines.items() if line.type == "container"]
    row = xml.row_of(element, path)
    fields = check_fields(inspection, table, row, xml.local_name(element), excused={*containers, *excused})
    section = Section(fields, element)
    for name in containers:
        found = section.children(name)
        if not found and lines[name].need != "optional" and name not in excused:
            rule = "field.missing" if lines[name].need == "required" else "field.recommended"
            fields.report(inspection, rule, name)
        elif len(found) > 1 and not lines[name].repeat:
            fields.report(inspection, "dat85.container-twice", name, Cell(name, "", found[1].sourceline))
    return section


def rows_by(element: xml.Element, path: str, key: str) -> list[Row]:
    """One row for each `key`, which the tables let repeat within its container.

    The nth value of each other field goes with the nth key, and a single value serves them all.
    """
    row, columns = xml.row_of(element, path), dict[str, list[Cell]]()
    for cell in row.cells:
        columns.setdefault(cell.name.lower(), []).append(cell)
    keys = columns.get(key.lower(), [])
    if len(keys) < 2:
        return [row]
    return [
        Row(
            path,
            cell.line,
            [c[n] if len(c) > 1 else c[0] for c in columns.values() if len(c) == 1 or n < len(c)],
        )
        for n, cell in enumerate(keys)
    ]
