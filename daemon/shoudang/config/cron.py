"""Schedules, which mean what they mean in cron."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from typing import Annotated, Any

from pydantic import AfterValidator

_NICKNAMES = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")
_FIELDS = (
    ("minute", 0, 59, ()),
    ("hour", 0, 23, ()),
    ("day", 1, 31, ()),
    ("month", 1, 12, _MONTHS),
    ("weekday", 0, 7, _WEEKDAYS),
)
_TERM = re.compile(r"(?:\*|(\w+)(?:-(\w+))?)(?:/([1-9][0-9]*))?", re.ASCII)


def cron_trigger(expression: str) -> Any:
    """An APScheduler trigger in local time. Raises `ValueError`.

    APScheduler's own reading takes 0 as Monday, refuses 7, and demands both the day and the weekday.
    """
    from apscheduler.triggers.combining import OrTrigger
    from apscheduler.triggers.cron import CronTrigger

    texts = _NICKNAMES.get(expression.strip().lower(), expression).lower().split()
    if len(texts) != len(_FIELDS):
        raise ValueError('must have five fields (minute, hour, day, month, weekday), as in "0 2 * * *"')
    *numbers, weekdays = (_values(text, *field) for text, field in zip(texts, _FIELDS, strict=True))
    minute, hour, day, month = (",".join(map(str, sorted(values))) for values in numbers)
    weekday = ",".join({_WEEKDAYS[number % 7] for number in weekdays})
    either = not texts[2].startswith("*") and not texts[4].startswith("*")
    days = [(day, "*"), ("*", weekday)] if either else [(day, weekday)]
    if not either and all(min(numbers[2]) > _longest(number) for number in numbers[3]):
        raise ValueError("names a date that never comes")
    return OrTrigger(
        [CronTrigger(minute=minute, hour=hour, day=d, month=month, day_of_week=w) for d, w in days]
    )


def next_time(expression: str, after: datetime) -> datetime:
    """The first scheduled time later than `after`."""
    found: datetime = cron_trigger(expression).get_next_fire_time(None, after + timedelta(microseconds=1))
    return found


def _longest(month: int) -> int:
    return 29 if month == 2 else 30 if month in (4, 6, 9, 11) else 31


def _values(text: str, field: str, least: int, most: int, names: tuple[str, ...]) -> set[int]:
    def number(word: str) -> int:
        value = names.index(word) + least if word in names else int(word) if word.isdecimal() else -1
        if not least <= value <= most:
            raise ValueError(f'the {field} must be from {least} to {most}, not "{word}"')
        return value

    values: set[int] = set()
    for term in text.split(","):
        if not (found := _TERM.fullmatch(term)):
            raise ValueError(f'the {field} "{term}" is no number, range or step')
        first = number(found[1]) if found[1] else least
        last = number(found[2]) if found[2] else first if found[1] and not found[3] else most
        if names is _WEEKDAYS and found[2] and last == 0 < first:
            last = 7  # sat-sun
        if last < first:
            raise ValueError(f'the {field} range "{term}" runs backwards')
        values.update(range(first, last + 1, int(found[3] or 1)))
    return values


def _valid(expression: str) -> str:
    cron_trigger(expression)
    return expression


Cron = Annotated[str, AfterValidator(_valid)]
