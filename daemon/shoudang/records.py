"""The record (件) that every specification is read into. It never holds unmasked personal data."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from shoudang.reading.dates import first_moment
from shoudang.reading.memo import remembered
from shoudang.reading.retention import retention_name

ELEMENT_OF = {
    "identifier": "M7",
    "reference": "M8",
    "fonds": "M9",
    "year": "M11",
    "retention": "M12",
    "department": "M13",
    "category": "M14",
    "title": "M22",
    "author": "M32",
    "date": "M33",
    "secrecy": "M38",
}
"""The DA/T 46 element behind each attribute of a record."""


# These have no slots, since orjson takes nearly twice as long over those.
@dataclass(frozen=True)
class RecordFile:
    path: str
    """As findings name it: from the drop's name down, through any zip or EEP file."""
    size: int
    sha256: str | None = None
    """None only if the file could not be read."""
    format: str | None = None
    """What its bytes are, such as `pdf`; None if they were not identified."""


@dataclass(frozen=True)
class Event:
    """One step of a record's history."""

    action: str
    who: str | None = None
    when: str | None = None
    """ISO 8601 where the sender's value could be read, else as sent."""
    note: str | None = None


@dataclass(frozen=True)
class Record:
    """A value is None where the package does not give it, or gives one that broke a rule."""

    identifier: str | None = None
    """What the sender calls it. Unique within a specification and a fonds."""
    reference: str | None = None
    """档号."""
    title: str | None = None
    date: str | None = None
    """YYYY-MM-DD, with 00 for an unknown part. The start, where a range was given."""
    retention: str | None = None
    """永久, 长期, 短期 or so many 年."""
    secrecy: str | None = None
    fonds: str | None = None
    year: int | None = None
    author: str | None = None
    category: str | None = None
    """Such as WS or ZP."""
    department: str | None = None
    """机构或问题."""
    elements: dict[str, str] = field(default_factory=dict)
    """Every value that has a place in DA/T 46, by its code, such as `M31`."""
    own: dict[str, str] = field(default_factory=dict)
    """Values that have none, by the specification's names, such as `CYDJ`."""
    files: tuple[RecordFile, ...] = ()
    history: tuple[Event, ...] = ()

    def with_files(self, files: tuple[RecordFile, ...]) -> Record:
        """As `dataclasses.replace` would give it, at a tenth of the cost."""
        record = object.__new__(Record)
        vars(record).update(vars(self), files=files)
        return record

    @classmethod
    def from_elements(cls, elements: dict[str, str], **given: Any) -> Record:
        """A record whose attributes follow from DA/T 46 values, except those that are given."""
        return cls(**attributes_from(elements) | given, elements=elements)


def attributes_from(elements: Mapping[str, str]) -> dict[str, Any]:
    """Each attribute in `ELEMENT_OF`, as these DA/T 46 values give it."""
    derived: dict[str, Any] = {name: elements.get(code) for name, code in ELEMENT_OF.items()}
    for name in _READERS:
        derived[name] = attribute_from(name, derived[name])
    return derived


def attribute_from(name: str, value: str | None) -> Any:
    """One attribute, as its element's value gives it."""
    return value if value is None or name not in _READERS else _READERS[name](value)


@remembered
def _date(text: str) -> str | None:
    moment = first_moment(text)
    return moment.date if moment else None


def _year(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) == 4 else None


_READERS: dict[str, Callable[[str], object]] = {"date": _date, "year": _year, "retention": retention_name}
