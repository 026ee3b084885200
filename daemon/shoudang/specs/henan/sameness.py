"""When two of Henan's values are the same. The text has most of them written in two or more places."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from shoudang.checks.agreement import Uniqueness, agree, serial_key
from shoudang.checks.fields import Fields
from shoudang.checks.values import narrow
from shoudang.inspection import Inspection
from shoudang.reading.dates import parse_moment
from shoudang.reading.retention import retention_code
from shoudang.rulepacks import Field
from shoudang.specs.henan.reference import parse_reference
from shoudang.words import Words


def canonical(line: Field, text: str) -> str:
    """One spelling for all those of a field's value that mean the same."""
    if line.retention:
        return retention_code(text)
    if line.type == "integer":
        return serial_key(text)
    if line.type == "date" and (moment := parse_moment(text)):
        return moment.iso
    if line.like == "M8" and (reference := parse_reference(text)):
        return str(reference)
    return " ".join(narrow(text).lower().split())


def confirm(
    inspection: Inspection,
    fields: Fields,
    name: str,
    expected: str | None,
    source: Words | str,
    rule: str = "field.disagrees",
) -> bool:
    """Compare a field with what `source` says. A value that is refuted takes no part in later checks."""
    key = partial(canonical, fields.table.fields[name])
    if agree(inspection, fields, name, expected, source, key=key, rule=rule):
        return True
    if inspection.severity(rule, name) == "error":
        fields.broken.add(name)
    return False


def confirm_all(
    inspection: Inspection,
    rows: Iterable[Fields],
    name: str,
    expected: str | None,
    source: Words | str,
    rule: str = "field.disagrees",
) -> None:
    """As `confirm`, with one finding for each wrong value, however many rows repeat it."""
    seen = set()
    for fields in rows:
        if (value := fields.get(name)) and (key := canonical(fields.table.fields[name], value)) not in seen:
            seen.add(key)
            confirm(inspection, fields, name, expected, source, rule)


def note_unique(inspection: Inspection, seen: Uniqueness, fields: Fields, *, serials: bool = False) -> None:
    """Note a row's identifiers, or else its serial numbers, whatever their spelling."""
    lines, cells = fields.table.fields, {}
    for name, (cell, *_) in fields.cells.items():
        if lines[name].unique and lines[name].serial == serials:
            cells[name] = [cell._replace(text=canonical(lines[name], cell.text))]
    seen.add(inspection, Fields(fields.row, fields.table, cells, fields.broken))
