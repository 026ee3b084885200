"""A row of metadata against a field table."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from shoudang.checks.values import mask, narrow, value_faults
from shoudang.reading.dates import Moment, first_moment
from shoudang.reading.rows import Cell, Row
from shoudang.rulepacks import Table
from shoudang.words import printable

if TYPE_CHECKING:
    from shoudang.inspection import Inspection

_MOST_REMEMBERED = 2000


@dataclass(slots=True)
class Fields:
    """A checked row. `get` gives only values that broke no rule, so one fault starts no cascade."""

    row: Row
    table: Table
    cells: dict[str, list[Cell]] = field(default_factory=dict)
    """The cells that are not empty, by the table's name for them."""
    broken: set[str] = field(default_factory=set)

    def get(self, name: str) -> str | None:
        cells = self.cells.get(name)
        return cells[0].text if cells and name not in self.broken else None

    def raw(self, name: str) -> str | None:
        """The first value as it was sent, right or wrong."""
        cells = self.cells.get(name)
        return cells[0].text if cells else None

    def all(self, name: str) -> list[str]:
        cells = self.cells.get(name)
        return [cell.text for cell in cells] if cells and name not in self.broken else []

    def number(self, name: str) -> int | None:
        text = narrow(self.get(name) or "")
        return int(text) if text.isascii() and text.isdigit() and len(text) < 100 else None

    def moment(self, name: str) -> Moment | None:
        """The date, or the start of the range."""
        return first_moment(self.get(name) or "")

    def line(self, name: str) -> int | None:
        cells = self.cells.get(name)
        return cells[0].line if cells else self.row.line

    def elements(self, only: Collection[str] | None = None) -> dict[str, str]:
        """The values that have a place in DA/T 46, by its codes. Repeated ones are joined with `；`."""
        codes, broken = self.table.elements, self.broken
        return {
            code: cells[0].text if len(cells) == 1 else "；".join(dict.fromkeys(self.all(name)))
            for name, cells in self.cells.items()
            if (code := codes.get(name)) and (only is None or code in only) and name not in broken
        }

    def shown(self, name: str, text: str | None = None) -> str:
        """A value as a message may quote it."""
        text = self.raw(name) or "" if text is None else text
        known = self.table.fields.get(name)
        return mask(text) if known and known.personal else text

    def report(
        self, inspection: Inspection, rule: str, name: str, /, cell: Cell | None = None, **values: object
    ) -> None:
        """Report on one field. The message may use `{name}`, which includes the label, and `{value}`."""
        known = self.table.fields.get(name)
        title = f"{name} ({known.label})" if known and known.label not in ("", name) else name
        inspection.report(
            rule,
            self.row.path,
            line=cell.line if cell else self.line(name),
            field=name,
            clause=self.table.clause if rule.startswith("field.") else None,
            **{"name": title, "value": self.shown(name, cell and cell.text)} | values,
        )


def check_row(
    inspection: Inspection,
    table: Table | str,
    row: Row,
    *,
    values: bool = True,
    excused: Collection[str] = (),
) -> Fields:
    """Check a row against a table of the pack, or one given outright.

    `values=False` checks only that the needed fields are there. `excused` fields need not be.
    """
    table = inspection.pack.tables[table] if isinstance(table, str) else table
    cells: dict[str, list[Cell]] = {}
    empty: dict[str, Cell] = {}
    fields, names = Fields(row, table, cells, set()), table.names
    faultless = inspection.faultless(table, values=values)
    for cell in row.cells:
        spelling, text, _ = cell
        name = names.get(spelling) or table.name_of(spelling)
        if name is None:
            _unknown(inspection, fields, cell)
        elif not text:
            empty.setdefault(name, cell)
        else:
            if name in cells:
                _repeated(inspection, fields, name, cell)
            else:
                cells[name] = [cell]
            if name in faultless and text not in faultless[name]:
                _value(inspection, fields, name, cell, faultless[name])
    if not table.demanded.keys() <= cells.keys():
        _wanting(inspection, fields, empty, excused)
    return fields


def _wanting(
    inspection: Inspection, fields: Fields, empty: dict[str, Cell], excused: Collection[str]
) -> None:
    for name, line in fields.table.demanded.items():
        if name in fields.cells or name in excused:
            continue
        if line.default:
            fields.cells[name] = [Cell(name, line.default, fields.row.line)]
        elif line.need == "recommended":
            fields.report(inspection, "field.recommended", name, empty.get(name))
        else:
            fields.report(
                inspection, "field.empty" if name in empty else "field.missing", name, empty.get(name)
            )


def _unknown(inspection: Inspection, fields: Fields, cell: Cell) -> None:
    if fields.table.unknown == "warn":
        # The value is left out: nothing says that it is not personal.
        fields.report(inspection, "field.unknown", printable(cell.name), cell._replace(text=""))


def _repeated(inspection: Inspection, fields: Fields, name: str, cell: Cell) -> None:
    fields.cells[name].append(cell)
    first = fields.cells[name][0]
    if cell.text != first.text and not fields.table.fields[name].repeat and name not in fields.broken:
        fields.broken.add(name)
        fields.report(inspection, "field.repeated", name, cell, first=fields.shown(name), at=first.line)


def _value(inspection: Inspection, fields: Fields, name: str, cell: Cell, faultless: set[str]) -> None:
    faults = list(value_faults(fields.table.fields[name], cell.text))
    if not faults and len(cell.text) < 40 and len(faultless) < _MOST_REMEMBERED:
        faultless.add(cell.text)
    for fault in faults:
        fields.report(inspection, fault.rule, name, cell, **fault.values)
        if inspection.severity(fault.rule, name) == "error":
            fields.broken.add(name)
            return
