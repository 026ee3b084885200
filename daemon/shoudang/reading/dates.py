"""Dates and times, in every spelling that can only mean one thing."""

from __future__ import annotations

import calendar
import re
import unicodedata
from typing import NamedTuple

from shoudang.reading.memo import remembered

_TIME = (
    r"(?:(?:\s*T\s*|\s+|(?<=日))(?P<hour>\d{1,2})[:时点](?P<minute>\d{1,2})"
    r"(?:[:分](?P<second>\d{1,2})(?:[.,]\d{1,9})?秒?|分)?)?"
)
_ZONE = r"(?:\s*(?P<zone>Z|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d)?))?"
_SPELLINGS = tuple(
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d{1,2})(?P=mark)(?P<day>\d{1,2})" + _TIME + _ZONE,
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)" + _TIME + _ZONE,
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)[T ]?(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)?"
        + _ZONE,
        r"(?P<year>\d{4})\s*年\s*(?P<month>\d{1,2})\s*月\s*(?P<day>\d{1,2})\s*[日号]" + _TIME,
        r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)(?P<hour>\d\d):(?P<minute>\d\d):(?P<second>\d\d)",
    )
)
_STANDARD = re.compile(
    r"(\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d([.,]\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?"
    r"|\d{8}(T?\d{4}(\d\d)?(Z|[+-]\d\d(\d\d)?)?)?)",
    re.ASCII,
)
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4})(.*)", re.ASCII)
_RANGE_MARK = re.compile(r"\s*(?:--|—+|–|[-/~至到])\s*")
_HANZI_DATE = re.compile(
    "([〇○零一二三四五六七八九]{4})年([一二三四五六七八九十]{1,2})月([一二三四五六七八九十]{1,3})日"
)
_HANZI_DIGITS = str.maketrans("〇○零一二三四五六七八九", "000123456789")
_LONGEST = 100


class Moment(NamedTuple):
    """A date as written. A month or day of 0 is unknown."""

    year: int
    month: int
    day: int
    time: tuple[int, int, int] | None = None
    zone: str = ""

    @property
    def exists(self) -> bool:
        hour, minute, second = self.time or (0, 0, 0)
        if self.year < 1 or self.month > 12 or (self.month == 0 and self.day != 0):
            return False
        last = calendar.monthrange(self.year, self.month)[1] if self.month else 0
        return self.day <= last and ((hour < 24 and minute < 60 and second < 60) or self.time == (24, 0, 0))

    @property
    def partial(self) -> bool:
        return self.day == 0

    @property
    def date(self) -> str:
        return f"{self.year:04}-{self.month:02}-{self.day:02}"

    @property
    def iso(self) -> str:
        if self.time is None:
            return self.date
        hour, minute, second = self.time
        return f"{self.date}T{hour:02}:{minute:02}:{second:02}{self.zone}"


@remembered
def parse_moment(text: str) -> Moment | None:
    """Read a date with or without a time; see `exists` for whether the calendar has it."""
    if len(text) > _LONGEST:
        return None
    text = _year_first(_in_digits(unicodedata.normalize("NFKC", text).strip()))
    for spelling in _SPELLINGS:
        if found := spelling.fullmatch(text):
            parts = found.groupdict()
            year, month, day = (int(parts[name]) for name in ("year", "month", "day"))
            if parts["hour"] is None:
                return None if parts.get("zone") else Moment(year, month, day)
            time = (int(parts["hour"]), int(parts["minute"]), int(parts["second"] or 0))
            return Moment(year, month, day, time, parts.get("zone") or "")
    return None


def split_range(text: str) -> tuple[str, str] | None:
    """The two ends of a range such as `20130105-20130830` or `2013-01-05/2013-08-30`."""
    if len(text) > _LONGEST:
        return None
    for mark in _RANGE_MARK.finditer(text.replace("～", "~").replace("－", "-").replace("／", "/")):
        start, end = text[: mark.start()], text[mark.end() :]
        if parse_moment(start) and parse_moment(end):
            return start, end
    return None


@remembered
def first_moment(text: str) -> Moment | None:
    """A date that exists, or the start of a range."""
    moment = parse_moment(text) or parse_moment((split_range(text) or ("",))[0])
    return moment if moment and moment.exists else None


@remembered
def in_iso_form(text: str) -> str:
    """A date that exists as ISO 8601 has it, and anything else as it is."""
    moment = first_moment(text)
    return moment.iso if moment else text


def is_standard(text: str) -> bool:
    """Whether it is spelled `YYYYMMDD` or as ISO 8601 has it, with `T` or a space before the time."""
    return _STANDARD.fullmatch(text) is not None


def _in_digits(text: str) -> str:
    """Turn 二〇一三年一月五日, as official documents write it, into digits."""
    found = _HANZI_DATE.fullmatch(text)
    if not found:
        return text

    def number(word: str) -> str:
        tens, ten, units = word.partition("十")
        return (f"{tens or 1}{units or 0}" if ten else word).translate(_HANZI_DIGITS)

    return f"{found[1].translate(_HANZI_DIGITS)}年{number(found[2])}月{number(found[3])}日"


def _year_first(text: str) -> str:
    """Turn 25/01/2013 and 1/25/2013 round. 01/05/2013 could be two dates, and stays unread."""
    found = _YEAR_LAST.fullmatch(text)
    if not found:
        return text
    month, day = sorted((int(found[1]), int(found[3])))
    return f"{found[4]}-{month}-{day}{found[5]}" if day > 12 or day == month else text
