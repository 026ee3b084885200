"""Listing a large drop on two cores."""

from __future__ import annotations

from functools import partial
from operator import itemgetter
from pathlib import Path

from shoudang.intake.aside import Aside
from shoudang.limits import Limits
from shoudang.reading.disk import Entry, list_disk


class Halves:
    """Both halves list the tree down to `depth`, and they share out the folders that lie there. Close it.

    A fork begins on one half at once. This process lists the other when it asks for the whole.
    """

    def __init__(self, base: Path, members: list[str], limits: Limits, depth: int) -> None:
        self._list, self._limits, self._depth = partial(list_disk, base, members, limits), limits, depth
        self._other = Aside(self._plain_half)

    def whole(self) -> list[Entry] | None:
        """None if the halves do not fit together, as when the drop is changing, or pass the limit."""
        top, below = self._half(first=False)
        other_top, other_below = self._other.result()
        entries = [*top, *below, *[tuple.__new__(Entry, row) for row in other_below]]
        fit = top == other_top and len(entries) <= self._limits.entries
        return sorted(entries, key=itemgetter(0)) if fit else None

    def close(self) -> None:
        self._other.close()

    def _half(self, *, first: bool) -> tuple[list[Entry], list[Entry]]:
        """What both list, and what only this one does. The first is larger, since it begins sooner."""
        depth = self._depth
        entries = self._list(enters=lambda path: path.count("/") != depth or (hash(path) % 5 < 3) == first)
        below, top = parts = list[Entry](), list[Entry]()
        for entry in entries:
            parts[entry.path.count("/") <= depth].append(entry)
        return top, below

    def _plain_half(self) -> list[list[tuple[object, ...]]]:
        """Plain tuples are quicker to pass on."""
        return [list(map(tuple, part)) for part in self._half(first=True)]
