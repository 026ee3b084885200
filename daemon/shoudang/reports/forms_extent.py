"""What a form says of many records together: how many, how large, of which years, how secret."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from shoudang.checks.values import narrow
from shoudang.reading.retention import retention_name
from shoudang.records import Record

# 长期 and 短期 are the old periods of 16 to 50 years, and of up to 15.
_YEARS = {"永久": math.inf, "长期": 50.0, "短期": 15.0}
_LEVELS = {"绝密": 4, "机密": 3, "秘密": 2, "限制": 1, "内部": 1}
_OPEN = ("公开", "不涉密", "非涉密", "非密", "无")


@dataclass
class Extent:
    """`add` the records in the order of their 档号."""

    records: int = 0
    files: int = 0
    unnumbered: int = 0
    fonds: Counter[str] = field(default_factory=Counter)
    units: Counter[str] = field(default_factory=Counter)
    categories: Counter[str] = field(default_factory=Counter)
    retentions: Counter[str] = field(default_factory=Counter)
    secrecy: Counter[str] = field(default_factory=Counter)
    secrecy_terms: Counter[str] = field(default_factory=Counter)
    extensions: Counter[str] = field(default_factory=Counter)
    years: set[int] = field(default_factory=set)
    volumes: set[tuple[object, ...]] = field(default_factory=set)
    references: dict[tuple[str | None, int | None], tuple[str, str]] = field(default_factory=dict)
    """The first and the last 档号 of each fonds and year."""
    identifiers: tuple[str, str] | None = None
    """The lowest and the highest 电子文件号."""
    numbered_files: int = 0
    """How many records have a 电子文件号."""

    def add(self, record: Record) -> None:
        get = record.elements.get
        self.records += 1
        self.files += len(record.files)
        self.extensions.update(
            filter(None, (PurePosixPath(file.path).suffix.lower() for file in record.files))
        )
        self.years.update(filter(None, [record.year]))
        for counter, value in (
            (self.fonds, record.fonds),
            (self.units, get("M6")),
            (self.categories, record.category),
            (self.retentions, record.retention),
            (self.secrecy, record.secrecy),
            (self.secrecy_terms, get("M39")),
        ):
            if value:
                counter[value] += 1
        if volume := get("M16") or get("M15"):
            # 案卷 are numbered within a 目录 or, where there is none, within a year and a retention period.
            self.volumes.add(
                (record.fonds, get("M10") or (record.category, record.year, record.retention), volume)
            )
        self._add_numbers(record)

    def _add_numbers(self, record: Record) -> None:
        if record.reference:
            first, _ = self.references.get((record.fonds, record.year), (record.reference, ""))
            self.references[record.fonds, record.year] = (first, record.reference)
        else:
            self.unnumbered += 1
        if number := record.elements.get("M7"):
            known = (number, *(self.identifiers or ()))
            self.identifiers = (min(known), max(known))
            self.numbered_files += 1


def longest(periods: Iterable[str]) -> list[str]:
    return _highest(periods, _years)


def most_secret(levels: Iterable[str]) -> list[str]:
    return _highest(levels, _level)


def _highest(values: Iterable[str], rank: Callable[[str], float | None]) -> list[str]:
    """The highest, then any that cannot be ranked, since one of those could be higher."""
    ranks = {value: rank(value) for value in sorted(values)}
    known = {value: place for value, place in ranks.items() if place is not None}
    best = [max(known, key=known.__getitem__)] if known else []
    return best + [value for value in ranks if value not in known]


def _years(period: str) -> float | None:
    if found := re.fullmatch(r"([0-9]{1,4})(年|个?月)", narrow(retention_name(period))):
        return int(found[1]) / (1 if found[2] == "年" else 12)
    return _YEARS.get(retention_name(period))


def _level(secrecy: str) -> float | None:
    if secrecy in _OPEN:
        return 0
    return next((level for name, level in _LEVELS.items() if secrecy.startswith(name)), None)
