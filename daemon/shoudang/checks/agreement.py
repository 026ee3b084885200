"""Values against each other: across the rows of a catalogue, and between metadata and files."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from shoudang.checks.fields import Fields
from shoudang.checks.values import narrow
from shoudang.reading.sizes import parse_size
from shoudang.reading.tree import File
from shoudang.words import Words, phrase

if TYPE_CHECKING:
    from shoudang.inspection import Inspection


def serial_key(text: str) -> str:
    """What serial numbers are compared by: `1`, `0001` and `１` are the same."""
    text = narrow(text)
    return (text.lstrip("0") or "0") if text.isdigit() else text


def place_of(fields: Fields, name: str) -> Words | str:
    line = fields.line(name)
    return phrase("field.place", path=fields.row.path, line=line) if line else fields.row.path


class Uniqueness:
    """Remembers the values of a table's `unique` fields, and reports each that comes a second time."""

    def __init__(self) -> None:
        self._seen: dict[tuple[str, str], tuple[str, int | None]] = {}

    def add(self, inspection: Inspection, fields: Fields) -> None:
        table = fields.table
        for name in table.unique:
            if (value := fields.get(name)) is None:
                continue
            inspection.done.add("duplicates")
            key = (name, serial_key(value) if name in table.serials else value)
            if key not in self._seen:
                self._seen[key] = (fields.row.path, fields.line(name))
                continue
            path, number = self._seen[key]
            first = phrase("field.place", path=path, line=number) if number else path
            fields.report(inspection, "field.duplicate", name, first=first)


def check_catalogue(inspection: Inspection, rows: Sequence[Fields]) -> None:
    """The rules that span the rows of one table: `unique` and `serial`."""
    uniqueness = Uniqueness()
    for fields in rows:
        uniqueness.add(inspection, fields)
    for name in rows[0].table.serials if rows else ():
        check_serials(inspection, rows, name)


def check_serials(inspection: Inspection, rows: Sequence[Fields], name: str) -> None:
    """Warn once of the gaps between the lowest number and the highest."""
    numbered = {number: row for row in rows if (number := row.number(name)) is not None}
    if len(numbered) < len(rows):
        return  # a number is missing, wrong or repeated, which explains any gap
    inspection.ran("serials")
    if numbered and max(numbered) - min(numbered) >= len(numbered):
        gaps = [(low + 1, high - 1) for low, high in pairwise(sorted(numbered)) if high - low > 1]
        missing = [str(low) if low == high else f"{low}–{high}" for low, high in gaps[:10]]
        numbered[gaps[0][1] + 1].report(inspection, "field.serial-gap", name, missing=missing)


def agree(
    inspection: Inspection,
    fields: Fields,
    name: str,
    expected: str | None,
    source: Words | str,
    *,
    key: Callable[[str], object] = narrow,
    rule: str = "field.disagrees",
) -> bool:
    """Compare a field with what `source` says. Where either is missing or broken, there is no quarrel."""
    value = fields.get(name)
    if value is None or expected is None:
        return True
    inspection.done.add("plausibility")
    if value == expected or key(value) == key(expected):
        return True
    fields.report(inspection, rule, name, expected=fields.shown(name, expected), source=source)
    return False


def check_size(inspection: Inspection, fields: Fields, name: str, file: File, index: int = 0) -> None:
    """Compare a file with the size that a field states; `index` picks among a repeated field's values."""
    values = fields.all(name)
    stated = parse_size(values[index]) if index < len(values) else None
    if stated is None or not file.size:  # an empty file has its own finding
        return
    inspection.ran("attributes", "byte-count")
    if not stated.matches(file.size):
        rule = "file.size" if stated.in_bytes else "file.rounded-size"
        fields.report(inspection, rule, name, fields.cells[name][index], file=file.name, size=file.size)
