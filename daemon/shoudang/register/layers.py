"""A record's place in the register, and the layers of values over what was received."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, FromClause, and_

from shoudang.records import ELEMENT_OF, Record, attribute_from

Layer = Mapping[str, str | None]
"""Values by their DA/T 46 code. None takes a value away."""

REFERENCE, SERIAL = "M8", "M18"
FILING = tuple(f"M{number}" for number in range(8, 19))
"""The 档号 and its parts."""


class Place(NamedTuple):
    """Indexes into the `packages` of the receipt's report, and into that package's `records`."""

    receipt: str
    package: int
    number: int

    def __str__(self) -> str:
        return f"{self.receipt}:{self.package + 1}.{self.number + 1}"

    def row_of(self, table: FromClause) -> ColumnElement[bool]:
        return and_(*(table.c[name] == value for name, value in self._asdict().items()))


@dataclass(frozen=True, slots=True)
class Registration:
    """What a record was given when it was accepted."""

    values: dict[str, str] = field(default_factory=dict)
    series: str | None = None
    serial: int | None = None
    lacks: tuple[str, ...] = ()
    """The parts of the pattern that have no source, for want of which it got no 档号."""
    replaces: tuple[Place, ...] = ()


@dataclass(frozen=True, slots=True)
class Amendment:
    """What one `shoudang amend` did to one record."""

    at: datetime
    by: str
    reason: str
    before: dict[str, str | None]
    after: dict[str, str | None]


def value_of(record: Record, code: str) -> str | None:
    """A specification may give an attribute without its element."""
    attribute = next((getattr(record, name) for name, own in ELEMENT_OF.items() if own == code), None)
    return record.elements.get(code) or (str(attribute) if attribute else None)


def overlaid(record: Record, *layers: Layer) -> Record:
    changes = {code: value for layer in layers for code, value in layer.items()}
    if not changes:
        return record
    elements = {code: value for code, value in (record.elements | changes).items() if value is not None}
    return replace(record, elements=elements, **changed_attributes(changes))


def changed_attributes(layer: Layer) -> dict[str, Any]:
    """What the layer makes of a record's attributes, whatever they were."""
    return {name: attribute_from(name, layer[code]) for name, code in ELEMENT_OF.items() if code in layer}
