"""Entries against each other, and each 档号 against the fields that it is made of."""

from __future__ import annotations

import re
from collections.abc import Iterator

from shoudang.checks.agreement import Uniqueness, agree, check_serials, place_of
from shoudang.checks.fields import Fields
from shoudang.inspection import Inspection
from shoudang.reading.retention import retention_code
from shoudang.reading.rows import Cell
from shoudang.specs.guangdong.codes import Code, Parts, parts_of, serial_field
from shoudang.specs.guangdong.entries import Entry, Item, Volume
from shoudang.words import phrase

_YEAR = re.compile(r"(19|20)[0-9]{2}")
_RETENTION = re.compile(r"y|d[0-9]{1,3}|永久|[0-9]{1,3}年")
_CATEGORY = re.compile(r"ws|kj|zp|ly|lx")


def without_repeats(inspection: Inspection, items: list[Item]) -> list[Item]:
    """The items that are records. A workbook may list again what the XML describes, and is not a repeat."""
    described = {item.code.parts: item for item in items if item.code and item.entry.header is None}
    seen: dict[tuple[bool, Parts], Fields] = {}
    kept, uniqueness = [], Uniqueness()
    for item in items:
        listed = item.entry.header is not None
        if item.code and item.entry.validate:
            _check_unique(
                inspection, item.fields, item.code, seen.setdefault((listed, item.code.parts), item.fields)
            )
        if listed and item.code and (twin := described.get(item.code.parts)):
            source = phrase("guangdong.xml-source")
            agree(inspection, item.fields, "题名", twin.fields.get("题名"), source, rule="field.differs")
        else:
            kept.append(item)
            if item.entry.validate:
                uniqueness.add(inspection, item.fields)
    return kept


def _check_unique(inspection: Inspection, fields: Fields, code: Code, first: Fields) -> None:
    inspection.ran("duplicates")
    if first is not fields:
        fields.report(inspection, "field.duplicate", "档号", value=code.text, first=place_of(first, "档号"))


def check_codes(inspection: Inspection, items: list[Item]) -> None:
    said: set[tuple[str, Cell]] = set()
    for item in items:
        if not item.code or not item.entry.validate:
            continue
        inspection.ran("code-form", "plausibility")
        if len(item.code.parts) < 2 or "" in item.code.parts:
            item.fields.report(inspection, "guangdong.code-form", "档号", value=item.code.text)
        elif item.fields.raw("档号"):
            for name, rule in _disagreements(item.fields, item.code.parts):
                # An inherited value is one fault, in the 案卷, however many 文件 it reaches.
                cells = item.fields.cells[name]
                inherited = item.volume and item.volume.fields.cells.get(name) is cells
                fields = item.volume.fields if item.volume and inherited else item.fields
                if (fields.row.path, cells[0]) not in said:
                    said.add((fields.row.path, cells[0]))
                    fields.report(inspection, rule, name, code=item.code.text)
    _check_gaps(inspection, items)


def _disagreements(fields: Fields, parts: Parts) -> Iterator[tuple[str, str]]:
    """The fields that the 档号 contradicts, each with its rule. No 档号 holds every field."""

    def own(name: str) -> Parts:
        value = fields.get(name)
        return parts_of(retention_code(value) if name == "保管期限" else value) if value else ()

    def contradicted(name: str, form: re.Pattern[str]) -> bool:
        numbers = own("案卷号") + own("目录号") + own("小类代码") + own("机构或问题")
        found = [part for part in parts[1:-1] if form.fullmatch(part) and part not in numbers]
        spellings = {*found, *(retention_code(part).lower() for part in found)}
        return bool(found and own(name)) and spellings.isdisjoint(own(name))

    serial = serial_field(fields)
    if parts[: len(own("全宗号"))] != own("全宗号"):
        yield "全宗号", "guangdong.code"
    if own(serial) and parts[-len(own(serial)) :] != own(serial):
        yield serial, "guangdong.code"
    if contradicted("年度", _YEAR):
        yield "年度", "guangdong.code"
    if serial == "序号" and not set(own("案卷号")) <= set(parts[1:-1]):
        yield "案卷号", "guangdong.code"
    if serial == "序号" and not set(own("目录号")) <= set(parts[1:-1]):
        yield "目录号", "guangdong.code-differs"
    if contradicted("保管期限", _RETENTION):
        yield "保管期限", "guangdong.code-differs"
    if _CATEGORY.fullmatch("".join(own("类别号"))) and contradicted("类别号", _CATEGORY):
        yield "类别号", "guangdong.code-differs"


def _check_gaps(inspection: Inspection, items: list[Item]) -> None:
    """Serials run on within the parts that come before them."""
    if not all(item.code for item in items):
        return
    groups: dict[Parts, list[Fields]] = {}
    for item in items:
        if item.code:
            name = serial_field(item.fields)
            cell = Cell(name, item.code.parts[-1], item.fields.line(name))
            serial = Fields(item.fields.row, item.fields.table, {name: [cell]})
            groups.setdefault(item.code.parts[:-1], []).append(serial)
    for rows in groups.values():
        check_serials(inspection, rows, next(iter(rows[0].cells)))


def check_volumes(inspection: Inspection, volumes: list[Volume], items: list[Item], *, whole: bool) -> None:
    """`whole` says that all the metadata could be read, so that counts mean something."""
    seen: dict[tuple[bool, Parts], Fields] = {}
    orphans = _orphans(volumes, items)
    for item in orphans if whole else ():
        item.fields.report(
            inspection, "guangdong.no-volume", "案卷号", code=item.code.text if item.code else ""
        )
    for volume in volumes:
        first = volume.fields
        if volume.codes and volume.entry.validate:
            first = seen.setdefault(_identity(volume.entry, volume), first)
            if first.row.path == volume.fields.row.path:
                _check_unique(inspection, volume.fields, volume.codes[0], first)
        if volume.entry.validate:
            _check_values(inspection, volume)
    if whole and not orphans:
        _check_counts(inspection, volumes)


def _identity(entry: Entry, volume: Volume) -> tuple[bool, Parts]:
    """Of its possible codes, the one with the most parts tells it best from others."""
    return entry.header is not None, max((code.parts for code in volume.codes), key=len, default=())


def _orphans(volumes: list[Volume], items: list[Item]) -> list[Item]:
    """The rows of a 文件级目录 that its 案卷级目录 has no 案卷 for, one for each 案卷."""
    if all(volume.entry.header is None for volume in volumes):
        return []
    rows = (item for item in items if item.entry.header is not None and not item.volume and item.code)
    filed = (item for item in rows if item.fields.raw("案卷号") or not item.fields.raw("件号"))
    return list({item.code and item.code.parts[:-1]: item for item in filed}.values())


def _check_values(inspection: Inspection, volume: Volume) -> None:
    fields, source = volume.fields, phrase("guangdong.volume-source")
    start, end = fields.moment("起始日期"), fields.moment("终止日期")
    if start and end and not end.partial and start.date > end.date:
        fields.report(inspection, "field.range-order", "终止日期", value=f"{start.date}/{end.date}")
    for item in volume.items:
        for name in ("全宗号", "目录号", "案卷号") if item.entry.validate else ():
            agree(inspection, item.fields, name, fields.get(name), source, key=parts_of)


def _check_counts(inspection: Inspection, volumes: list[Volume]) -> None:
    """The XML may give one 案卷 again in the file of each of its 文件."""
    members: dict[object, set[object]] = {}
    keys = [(_identity(volume.entry, volume)[1] or volume, volume) for volume in volumes]
    for key, volume in keys:
        members.setdefault(key, set()).update(item.code.parts if item.code else item for item in volume.items)
    for key, volume in dict(keys).items():
        fields, count = volume.fields, len(members[key])
        if not count:
            code = volume.codes[0].text if volume.codes else fields.raw("题名") or ""
            fields.report(inspection, "guangdong.empty-volume", "案卷号", code=code)
        elif (stated := fields.number("件数")) is not None:
            inspection.ran("item-count")
            if stated != count:
                fields.report(inspection, "guangdong.item-count", "件数", count=count)
