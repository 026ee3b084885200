"""A 件's metadata as a record."""

from __future__ import annotations

from collections.abc import Iterable

from shoudang.checks.fields import Fields
from shoudang.records import Event, Record, RecordFile
from shoudang.specs.guangdong.entries import Item


def record_of(item: Item, files: tuple[RecordFile, ...], category: str, *, identified: bool) -> Record:
    """The 档号 is its identifier, unless an earlier record of the carrier has taken that."""
    fields = item.fields
    steps = [*item.steps, *(item.volume.steps if item.volume else ())]
    elements = {"M1": "文件"} | _joined([*(part for _, part in item.components), *steps]) | fields.elements()
    if item.code and "档号" not in fields.broken:
        elements["M8"] = item.code.text
        if (fonds := item.code.text.partition("-")[0]).lstrip("0") == elements.get("M9"):
            elements["M9"] = fonds  # a number cell has lost its zeros
    if "M17" not in elements and fields.raw("案卷号") and (serial := fields.number("序号")):
        elements["M17"] = str(serial)
    lines = fields.table.fields
    own = {n: v for n in fields.cells if not lines[n].like and not lines[n].personal and (v := fields.get(n))}
    if item.volume and (title := item.volume.fields.get("题名")):
        own["案卷题名"] = title
    return Record.from_elements(
        elements,
        identifier=elements.get("M8") if identified else None,
        category=category if category != "WS" else elements.get("M14", category),
        own=own,
        files=files,
        history=tuple(map(_event, steps)),
    )


def _joined(rows: Iterable[Fields]) -> dict[str, str]:
    values: dict[str, dict[str, None]] = {}
    for fields in rows:
        for code, value in fields.elements().items():
            values.setdefault(code, {})[value] = None
    return {code: "；".join(found) for code, found in values.items()}


def _event(step: Fields) -> Event:
    moment = step.moment("行为时间")
    when = moment.iso if moment else step.raw("行为时间")
    return Event(step.get("业务行为") or "过程", step.get("机构人员名称"), when, step.get("行为描述"))
