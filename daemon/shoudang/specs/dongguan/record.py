"""A package's metadata as a record."""

from __future__ import annotations

from shoudang.checks.fields import Fields
from shoudang.reading.dates import first_moment
from shoudang.records import Event, Record, RecordFile


def record_of(
    description: Fields | None,
    entry: Fields | None,
    entries: list[Fields],
    files: tuple[RecordFile, ...],
    *,
    fonds: str | None,
) -> Record:
    """说明文件.txt decides. What it leaves out may come from the catalogues, the one above first."""
    elements = {"M9": fonds} if fonds else {}
    for listed in [*entries[:1], *filter(None, [entry])]:
        elements |= {code: value for code, value in listed.elements().items() if code in ("M8", "M32")}
    if description is None:
        return Record.from_elements(elements, files=files)
    elements |= description.elements()
    own = {name: value for name in ("CYDJ", "TB") if (value := description.get(name))}
    return Record.from_elements(
        elements, identifier=description.get("M85"), own=own, files=files, history=_history(description)
    )


def _history(fields: Fields) -> tuple[Event, ...]:
    """The nth M81 goes with the nth M77, M82 and M84. A single M77 or M82 serves them all."""

    def nth(name: str, number: int) -> str | None:
        values = fields.all(name)
        return values[number] if number < len(values) else values[0] if len(values) == 1 else None

    def when(text: str | None) -> str | None:
        moment = first_moment(text or "")
        return moment.iso if moment else text

    actions = enumerate(fields.all("M81"))
    return tuple(Event(action, nth("M77", n), when(nth("M82", n)), nth("M84", n)) for n, action in actions)
