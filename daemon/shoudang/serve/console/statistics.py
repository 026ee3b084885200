"""Volume over time, rejections by sender, and the commonest faults."""

from __future__ import annotations

import calendar
import math
import sqlite3
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from starlette.responses import Response

from shoudang.config import Config
from shoudang.rules import find_rule
from shoudang.serve.console.visit import Visit
from shoudang.serve.index import tallies
from shoudang.serve.index.tallies import Labels
from shoudang.words import Words

SPANS = ("days", "months", "years")
_DAYS, _MONTHS, _FEWEST_YEARS = 30, 12, 5
_MOST_SOURCES, _MOST_FAULTS = 20, 12


class _Period(NamedTuple):
    key: str
    first: date
    last: date


@dataclass(frozen=True)
class _Column:
    period: _Period
    verdicts: Counter[str]
    records: int
    bytes: int


class _Source(NamedTuple):
    kind: str
    """`sender`, or failing that `fonds`, or failing that `inbox`."""
    name: str


class _Rate(NamedTuple):
    source: _Source
    drops: int
    failed: int
    """Rejected wholly or in part."""


class _Fault(NamedTuple):
    rule: str
    severity: str
    what: Words | None
    drops: int


def show(visit: Visit) -> Response:
    span = asked if (asked := visit.asked("span")) in SPANS else SPANS[0]
    behind = visit.site.index.catch_up()
    with visit.site.index.reading() as db:
        periods = _periods(span, date.today(), tallies.first_year(db))
        columns = [_column(db, period) for period in periods]
        sources, rules = (tallies.totals(db, kind, [p.key for p in periods]) for kind in ("source", "rule"))
    rates = _rates(sources, visit.desk.config)
    commonest = sorted(rules, key=lambda labels: (-rules[labels], labels[::-1]))
    return visit.page(
        "statistics",
        spans=SPANS,
        span=span,
        behind=behind,
        columns=columns,
        verdicts=sum((column.verdicts for column in columns), Counter[str]()),
        ticks=_ticks(max(column.verdicts.total() for column in columns)),
        rates=rates[:_MOST_SOURCES],
        more_sources=max(len(rates) - _MOST_SOURCES, 0),
        faults=[_fault(labels, rules[labels]) for labels in commonest[:_MOST_FAULTS]],
    )


def _periods(span: str, today: date, first_year: int | None) -> list[_Period]:
    if span == "days":
        days = (today - timedelta(back) for back in reversed(range(_DAYS)))
        return [_Period(str(day), day, day) for day in days]
    if span == "months":
        months = (divmod(today.year * 12 + today.month - 1 - back, 12) for back in reversed(range(_MONTHS)))
        firsts = (date(year, month + 1, 1) for year, month in months)
        return [
            _Period(f"{d:%Y-%m}", d, d.replace(day=calendar.monthrange(d.year, d.month)[1])) for d in firsts
        ]
    years = range(min(first_year or today.year, today.year + 1 - _FEWEST_YEARS), today.year + 1)
    return [_Period(str(year), date(year, 1, 1), date(year, 12, 31)) for year in years]


def _column(db: sqlite3.Connection, period: _Period) -> _Column:
    drops, records, size = (tallies.totals(db, kind, [period.key]) for kind in ("drops", "records", "bytes"))
    return _Column(
        period, Counter({labels[0]: n for labels, n in drops.items()}), records.total(), size.total()
    )


def _ticks(highest: int) -> list[int]:
    """Round numbers from 0 to at least the highest."""
    steps = (digit * 10**power for power in range(20) for digit in (1, 2, 5))
    step = next(step for step in steps if 5 * step >= highest)
    return list(range(0, max(math.ceil(highest / step), 1) * step + 1, step))


def _rates(sources: Counter[Labels], config: Config) -> list[_Rate]:
    """Those with the most rejections first: a rate alone would put one bad drop of one at the top."""
    senders = {fonds.upper(): sender.name for sender in reversed(config.senders) for fonds in sender.fonds}
    verdicts: dict[_Source, Counter[str]] = defaultdict(Counter)
    for (inbox, fonds, folder, verdict), count in sources.items():
        source = _Source("fonds", fonds) if fonds else _Source("inbox", inbox)
        if sender := senders.get((fonds or folder).upper()):
            source = _Source("sender", sender)
        verdicts[source][verdict] += count
    rates = (_Rate(source, c.total(), c.total() - c["accepted"]) for source, c in verdicts.items())
    return sorted(rates, key=lambda rate: (-rate.failed, -rate.drops, rate.source))


def _fault(labels: Labels, drops: int) -> _Fault:
    rule = find_rule(labels[0])
    return _Fault(labels[0], labels[1], rule.what if rule else None, drops)
