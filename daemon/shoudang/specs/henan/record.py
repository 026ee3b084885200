"""Henan's metadata as a record."""

from __future__ import annotations

from collections.abc import Iterable

from shoudang.checks.fields import Fields
from shoudang.reading.retention import retention_name
from shoudang.records import Event, Record, RecordFile


def record_of(
    fields: Fields | None,
    defaults: dict[str, str | None],
    files: Iterable[RecordFile],
    history: Iterable[Event],
) -> Record:
    """`defaults` are DA/T 46 values that the package gives for all its records."""
    elements = {code: value for code, value in defaults.items() if value}
    own: dict[str, str] = {}
    if fields:
        elements |= fields.elements()
        lines = fields.table.fields
        names = (name for name in fields.cells if not (lines[name].like or lines[name].personal))
        own = {name: value for name in names if (value := fields.get(name))}
    for code, spell in (("M9", str.upper), ("M12", retention_name), ("M14", str.upper)):
        if code in elements:
            elements[code] = spell(elements[code])
    return Record.from_elements(elements, own=own, files=tuple(files), history=tuple(history))


def history_of(steps: Iterable[Fields]) -> list[Event]:
    events = []
    for step in steps:
        values = step.elements()
        if action := values.get("M81"):
            time = next(
                (step.moment(name) for name, code in step.table.elements.items() if code == "M82"), None
            )
            events.append(Event(action, values.get("M77"), time.iso if time else None, values.get("M84")))
    return events
