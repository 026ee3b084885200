"""A package's metadata as a record."""

from __future__ import annotations

from collections.abc import Sequence

from shoudang.checks.fields import Fields
from shoudang.reading.retention import retention_name
from shoudang.records import Event, Record, RecordFile
from shoudang.specs.dat85.basics import Masking
from shoudang.specs.dat85.number import DocumentNumber

# A code could hold the digits of a telephone number by chance, and must stay whole.
_CODES = ("ProjectId", "TaskCode", "DepartmentCode")


def record_of(
    number: DocumentNumber | None,
    basics: Fields | None,
    others: Sequence[Fields],
    steps: Sequence[Fields],
    files: tuple[RecordFile, ...],
    *,
    fonds: str | None,
    own: dict[str, str],
) -> Record:
    """基本信息.XML decides. What it leaves out may come from the `others`, which are the configuration's."""
    masked, elements, own = Masking(basics), dict[str, str](), dict(own)
    for fields in [*others, *filter(None, [basics])]:
        elements |= fields.elements()
        for name in fields.cells:
            if name not in fields.table.elements and (value := _shown(fields, name)):
                own[name] = value if name in _CODES else masked(value)
    elements |= {code: masked(elements[code]) for code in ("M22", "M31") if code in elements}
    elements.pop("M7", None)
    if number:
        elements |= {"M7": str(number), "M11": str(number.year), "M12": retention_name(number.retention)}
    if fonds:
        elements["M9"] = fonds
    if "M6" in elements:
        elements["M32"] = elements["M6"]
    if basics and "M33" in elements and (closed := basics.moment("TransactTime")):
        elements["M33"], own["TransactTime"] = closed.date, closed.iso
    history = tuple(_event(step, masked) for step in steps if step.get("NodeName"))
    return Record.from_elements(elements, own=own, files=files, history=history)


def _shown(fields: Fields, name: str) -> str:
    return "；".join(fields.shown(name, value) for value in dict.fromkeys(fields.all(name)))


def _event(step: Fields, masked: Masking) -> Event:
    moment = step.moment("Modified")
    note = "：".join(filter(None, (_shown(step, "Type"), _shown(step, "Body"))))
    action, who = _shown(step, "NodeName"), _shown(step, "Author")
    return Event(masked(action), masked(who) or None, moment.iso if moment else None, masked(note) or None)
