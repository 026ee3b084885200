"""The fields of each 案卷 and 文件, with what a 文件 inherits."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

from shoudang.checks.fields import Fields, check_row
from shoudang.inspection import Inspection
from shoudang.reading.rows import Cell
from shoudang.specs.guangdong.codes import Code, Parts, leading_parts, parts_of, possible_codes
from shoudang.specs.guangdong.entries import Entry, Item, Metadata, Volume
from shoudang.words import phrase

_UNVALIDATED = ("length", "type", "domain", "plausibility", "code-form", "duplicates")
_VOLUME_KEY = ("全宗号", "目录号", "案卷号")


def describe(inspection: Inspection, metadata: Metadata) -> tuple[list[Volume], list[Item]]:
    describer = _Describer(inspection)
    volumes = {entry: describer.volume(entry) for entry in metadata.volumes}
    finder = _VolumeFinder(list(volumes.values()))
    members: dict[Entry, list[Entry]] = {}
    for entry in metadata.items:
        if entry.volume:
            members.setdefault(entry.volume, []).append(entry)
    for entry, within in members.items():
        describer.check_shared(volumes[entry], within)
    items = []
    for entry in metadata.items:
        volume = volumes[entry.volume] if entry.volume else finder.find(_unchecked(inspection, entry))
        items.append(describer.item(entry, volume))
    return list(volumes.values()), items


def _unchecked(inspection: Inspection, entry: Entry) -> Fields:
    fields = Fields(entry.row, inspection.pack.tables["item"])
    for cell in entry.row.cells:
        if cell.text and (name := fields.table.name_of(cell.name)):
            fields.cells.setdefault(name, [cell])
    return fields


class _VolumeFinder:
    """Finds the 案卷 of a 文件 that is not written inside one, as a workbook's never is."""

    def __init__(self, volumes: list[Volume]) -> None:
        self._volumes = volumes
        self._by_code: dict[Parts, Volume] = {c.parts: v for v in reversed(volumes) for c in v.codes}
        self._by_number: dict[Parts, list[Volume]] = {}
        for volume in volumes:
            self._by_number.setdefault(parts_of(volume.fields.raw("案卷号") or ""), []).append(volume)

    def find(self, fields: Fields) -> Volume | None:
        code, number = fields.raw("档号"), fields.raw("案卷号")
        if code and (volume := self._by_code.get(parts_of(code)[:-1])):
            return volume
        if stated := fields.raw("案卷档号"):
            return self._by_code.get(parts_of(stated))
        if not number:
            is_only_one = len(self._volumes) == 1 and not code and not fields.raw("件号")
            return self._volumes[0] if is_only_one else None
        fitting = [v for v in self._by_number.get(parts_of(number), ()) if _fits(fields, v, *_VOLUME_KEY)]
        closest = (volume for volume in fitting if _fits(fields, volume, "类别号", "年度", "保管期限"))
        return next(closest, fitting[0] if fitting else None)


def _fits(fields: Fields, volume: Volume, *names: str) -> bool:
    pairs = ((fields.raw(name), volume.fields.raw(name)) for name in names)
    return all(parts_of(own) == parts_of(other) for own, other in pairs if own and other)


@dataclass
class _Describer:
    inspection: Inspection
    _said: set[tuple[str, str]] = field(default_factory=set)
    """What is said once for a file, a sheet or a 案卷, and not for each entry."""
    _lacking: dict[Entry, list[str]] = field(default_factory=dict)
    """For each 案卷, the required fields that it was blamed for in place of its 文件."""

    def volume(self, entry: Entry) -> Volume:
        fields = self._check("volume", entry)
        stated = fields.raw("档号")
        codes = [stated] if stated else leading_parts(fields) if fields.raw("案卷号") else []
        return Volume(entry, fields, self._steps(entry), [Code.of(code) for code in codes])

    def check_shared(self, volume: Volume, members: list[Entry]) -> None:
        """What a 案卷 could give to its 文件, and all of several lack, is one fault in the 案卷."""
        if len(members) < 2:
            return
        table, inherited = self.inspection.pack.tables["item"], self.inspection.pack.settings["inherited"]
        given = {table.name_of(cell.name) for entry in members for cell in entry.row.cells}
        needed = [
            name for name, line in table.demanded.items() if line.need == "required" and not line.default
        ]
        lacking = [
            name for name in needed if name in inherited and name not in {*given, *volume.fields.cells}
        ]
        self._lacking[volume.entry] = lacking
        for name in lacking:
            Fields(volume.entry.row, table).report(self.inspection, "field.missing", name)

    def item(self, entry: Entry, volume: Volume | None) -> Item:
        inherited = self._inheritance(entry, volume.fields) if volume else {}
        lacking = self._lacking.get(volume.entry, []) if volume else []
        fields = self._check("item", entry, [*inherited, *lacking])
        for name, cells in inherited.items():
            if volume and name not in fields.cells:
                fields.cells[name] = cells
                fields.broken |= {name} & volume.fields.broken
                if name == "题名":
                    fields.report(
                        self.inspection,
                        "guangdong.inherited-title",
                        name,
                        Cell(name, cells[0].text, entry.row.line),
                    )
        self._check_secrecy(fields)
        if not possible_codes(fields) and fields.raw("全宗号") and fields.raw("年度"):
            self._report_no_code(entry, fields)
        components = [(part, self._check("component", part)) for part in entry.components]
        item = Item(entry, fields, volume, components, self._steps(entry))
        if volume:
            volume.items.append(item)
        return item

    def _inheritance(self, entry: Entry, volume: Fields) -> dict[str, list[Cell]]:
        names = set(self.inspection.pack.settings["inherited"])
        if any(cell.name == "题名" for cell in entry.row.cells):
            names.discard("题名")  # one that was left empty was not left to the 案卷
        cells = {name: cells for name, cells in volume.cells.items() if name in names}
        return cells | ({"案卷档号": volume.cells["档号"]} if "档号" in volume.cells else {})

    def _steps(self, entry: Entry) -> list[Fields]:
        return [self._check("step", step) for step in entry.steps]

    def _check(self, table: str, entry: Entry, inherited: Collection[str] = ()) -> Fields:
        excused = {*inherited, *self._absent_columns(table, entry, inherited)}
        fields = check_row(self.inspection, table, entry.row, values=entry.validate, excused=excused)
        if not entry.validate:
            self._note_unvalidated(fields)
        return fields

    def _absent_columns(self, table: str, entry: Entry, inherited: Collection[str]) -> list[str]:
        """A column that a sheet lacks is one fault, however many rows it has."""
        if entry.header is None:
            return []
        lines, columns = self.inspection.pack.tables[table], {cell.name for cell in entry.row.cells}
        absent = [name for name, line in lines.demanded.items() if name not in columns and not line.default]
        for name in absent:
            if name not in inherited and self._first(entry.row.path, name):
                rule = "field.missing" if lines.fields[name].need == "required" else "field.recommended"
                Fields(entry.row._replace(line=entry.header), lines).report(self.inspection, rule, name)
        return absent

    def _report_no_code(self, entry: Entry, fields: Fields) -> None:
        if entry.volume and fields.raw("序号"):  # it is the 案卷 that lacks its number
            if self._first(entry.row.path, f"案卷号 {entry.volume.row.line}"):
                Fields(entry.volume.row, fields.table).report(self.inspection, "guangdong.no-code", "档号")
            return
        has_column = any(cell.name in ("档号", "件号", "序号") for cell in entry.row.cells)
        if entry.header is None or has_column or self._first(entry.row.path, "档号"):
            fields.report(self.inspection, "guangdong.no-code", "档号")

    def _note_unvalidated(self, fields: Fields) -> None:
        for item in _UNVALIDATED:
            self.inspection.skip(item, phrase("guangdong.not-validated"))
        if self._first(fields.row.path, "validate"):
            self.inspection.report(
                "guangdong.not-validated", fields.row.path, line=fields.row.line, field="validate"
            )
        if _is_classified(fields):  # a warning to the archive, which no sender can switch off
            fields.report(self.inspection, "field.classified", "密级")

    def _check_secrecy(self, fields: Fields) -> None:
        if _is_classified(fields) and not fields.raw("保密期限"):
            fields.report(self.inspection, "guangdong.secrecy-term", "保密期限", level=fields.raw("密级"))

    def _first(self, path: str, subject: str) -> bool:
        first = (path, subject) not in self._said
        self._said.add((path, subject))
        return first


def _is_classified(fields: Fields) -> bool:
    line = fields.table.fields.get("密级")
    return line is not None and fields.raw("密级") in line.classified
