"""What is wrong with the input, gathered so that it can all be told at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

from shoudang.packing.entries import Place, Values
from shoudang.rules import Severity
from shoudang.words import Lang, Words, phrase, printable, quote

_MOST_NAMED = 20


class Problem(NamedTuple):
    severity: Severity
    place: Place
    column: str
    """Its heading; empty if the problem is not about one column."""
    message: Words


@dataclass
class Problems:
    found: list[Problem] = field(default_factory=list)
    letters: dict[tuple[str, str, str], str] = field(default_factory=dict)
    """A column's letter, by catalogue, sheet and heading."""

    @property
    def errors(self) -> int:
        return sum(problem.severity == "error" for problem in self.found)

    def add(self, place: Place, message: Words, column: str = "", severity: Severity = "error") -> None:
        self.found.append(Problem(severity, place, column, message))

    def refuse(self, values: Values, name: str, message: Words) -> None:
        """The value takes no part in anything that follows, so that one fault is told once."""
        values.refused.add(name)
        values.pop(name, None)
        self.add(values.places.get(name, values.place), message, values.columns[name].heading)

    def warn(self, values: Values, name: str, message: Words) -> None:
        self.add(values.places.get(name, values.place), message, values.columns[name].heading, "warning")

    def data(self, lang: Lang) -> list[dict[str, Any]]:
        return [
            {
                "severity": severity,
                "source": printable(place.source),
                "sheet": place.sheet or None,
                "row": place.row,
                "column": self.letters.get((place.source, place.sheet, column)),
                "heading": column or None,
                "message": message.say(lang),
            }
            for severity, place, column, message in dict.fromkeys(self.found)
        ]

    def lines(self, lang: Lang) -> Iterator[str]:
        """Warnings, then errors, each in the order of the rows. Those that say the same are told together."""
        groups: dict[Problem, list[Place]] = {}
        for problem in sorted(self.found, key=lambda p: (p.severity == "error", p.place.row or 0)):
            sheet = problem.place._replace(row=0) if problem.place.row else Place("")
            groups.setdefault(problem._replace(place=sheet), []).append(problem.place)
        for (severity, _, column, message), places in groups.items():
            where = self._where(list(dict.fromkeys(places)), column).say(lang)
            yield f"{phrase(f'pack.{severity}').say(lang)}: {where}: {message.say(lang)}"

    def _where(self, places: Sequence[Place], column: str) -> Words:
        source, sheet, row = places[0]
        if row is None:
            return listed([place.source for place in places])
        rows = _ranges(sorted(place.row or 0 for place in places))
        name = f"{source} [{sheet}]" if sheet else source
        where = phrase("pack.row" if len(places) == 1 else "pack.rows", source=name, rows=listed(rows))
        if letter := self.letters.get((source, sheet, column)):
            return phrase("pack.in-column", where=where, letter=letter, heading=column)
        return where


def listed(names: Sequence[str]) -> Words:
    if len(names) <= _MOST_NAMED:
        return quote(list(names))
    return phrase("pack.and-more", names=list(names[:_MOST_NAMED]), count=len(names))


def _ranges(rows: list[int]) -> list[str]:
    runs = ([row for _, row in run] for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0]))
    return [str(run[0]) if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs]
