"""The entries of a 案卷目录.xml or a 目录文件.xml."""

from __future__ import annotations

from shoudang.inspection import Inspection
from shoudang.reading import xml
from shoudang.reading.rows import Row
from shoudang.reading.tree import File


def read_entries(inspection: Inspection, file: File, root_name: str, entry_name: str) -> list[Row] | None:
    """None if the catalogue cannot be read."""
    root = inspection.xml(file, root_name)
    if root is None:
        return None
    rows = []
    for child in xml.children(root):
        if (name := xml.local_name(child)) == entry_name:
            rows.append(xml.row_of(child, file.path))
        else:
            inspection.report("field.unknown", file, line=child.sourceline, field=name, name=name)
    return rows


def value_in(row: Row, name: str) -> str | None:
    """A cell's text, before the row has been checked."""
    for cell in row.cells:
        if cell.name == name and cell.text:
            return cell.text
    return None
