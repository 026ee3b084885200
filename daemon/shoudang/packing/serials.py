"""Serial numbers for the rows that have none."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from shoudang.packing.entries import Values
from shoudang.packing.review import identity


def number_on(rows: Sequence[Values], name: str, classes: Sequence[str]) -> None:
    """In the order of the rows, from the highest that is given among those that agree in `classes`."""
    keyed = [(tuple(identity(values.get(other, "")) for other in classes), values) for values in rows]
    highest = Counter[tuple[str, ...]]()
    for key, values in keyed:
        if values.get(name, "").isdecimal() and len(values[name]) < 30:
            highest[key] = max(highest[key], int(values[name]))
    for key, values in keyed:
        if name not in values:
            highest[key] += 1
            values.offer(name, str(highest[key]).zfill(values.columns[name].digits))
