"""A package's metadata as a record."""

from __future__ import annotations

from shoudang.checks.fields import Fields
from shoudang.reading.dates import in_iso_form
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
    for listed in [*entries[:1], entry]:
        if listed:
            elements |= listed.elements(("M8", "M32"))
    if description is None:
        return Record.from_elements(elements, files=files)
    elements |= description.elements()
    own = {name: value for name in ("CYDJ", "TB") if (value := description.get(name))}
    return Record.from_elements(
        elements, identifier=description.get("M85"), own=own, files=files, history=_history(description)
    )


def of_step(lines: list[str], number: int, steps: int) -> str | None:
    """An element's value for one step. With a line for each step, an empty one keeps its place."""
    values = lines if len(lines) == steps else list(filter(None, lines))
    return (values[0] if len(values) == 1 else "".join(values[number : number + 1])) or None


def _history(fields: Fields) -> tuple[Event, ...]:
    """The nth M81 goes with the nth M77, M82 and M84. A single line of these serves every step."""
    actions = fields.all("M81")
    lines: dict[str, list[str]] = {"M77": [], "M82": [], "M84": []}
    for name, text, _ in fields.row.cells:
        if (code := name.upper()) in lines and code not in fields.broken:
            lines[code].append(text)
    events = []
    for number, action in enumerate(actions):
        who, when, note = [of_step(values, number, len(actions)) for values in lines.values()]
        events.append(Event(action, who, when and in_iso_form(when), note))
    return tuple(events)
