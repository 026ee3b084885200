"""One value against one line of a field table. Each rule yields the faults that it sees."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import cache

from shoudang.checks.checkdigits import has_right_digit
from shoudang.findings import Fault
from shoudang.reading.dates import is_standard, parse_moment, split_range
from shoudang.reading.retention import retention_name
from shoudang.reading.sizes import parse_size
from shoudang.rulepacks import Field
from shoudang.words import phrase

Faults = Iterator[Fault]

_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")
_NUMBERS = {
    "integer": re.compile(r"[0-9]{1,30}"),
    "positive": re.compile(r"0{0,30}[1-9][0-9]{0,29}"),
    "number": re.compile(r"[0-9]{1,30}(\.[0-9]{1,30})?"),
    "year": re.compile(r"[12][0-9]{3}"),
}
_SPELLING_PARTS = {"YYYY": "[0-9]{4}"} | dict.fromkeys(("MM", "DD", "hh", "mm", "ss"), "[0-9]{2}")


def narrow(text: str) -> str:
    """With full-width digits, letters and punctuation in their ASCII forms."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text)


def mask(text: str) -> str:
    """Enough of a personal value for its sender to know it again, and no more."""
    kept = min(len(text) // 5, 3)
    return text[:kept] + "****" + text[len(text) - kept :]


def value_faults(field: Field, text: str) -> Faults:
    for rule in _RULES:
        yield from rule(field, text)


def _type(field: Field, text: str) -> Faults:
    if field.type == "text":
        return
    if field.type in _NUMBERS:
        if not _NUMBERS[field.type].fullmatch(narrow(text)):
            yield Fault("field.type", {"expected": phrase(f"field.{field.type}")})
    elif field.type == "size":
        if parse_size(text) is None:
            yield Fault("field.type", {"expected": phrase("field.size")})
    elif field.type == "container":
        yield Fault("field.container")
    else:
        yield from _date(field, text)


def _date(field: Field, text: str) -> Faults:
    is_range = field.type == "dates" and parse_moment(text) is None
    ends = (is_range and split_range(text)) or (text,)
    moments = [moment for end in ends if (moment := parse_moment(end))]
    if len(moments) < len(ends):
        example = field.spellings or ("YYYYMMDD", "YYYY-MM-DD", "YYYY-MM-DDThh:mm:ss")
        yield Fault("field.date", {"spellings": example})
    elif not all(moment.exists for moment in moments):
        yield Fault("field.no-such-date")
    elif fault := next(filter(None, (_spelling(field, end) for end in ends)), None):
        yield fault
    if len(moments) == len(ends) and all(moment.exists for moment in moments):
        if any(moment.partial for moment in moments):
            yield Fault("field.date-unknown")
        elif moments[0].date > moments[-1].date:
            yield Fault("field.range-order")


def _spelling(field: Field, text: str) -> Fault | None:
    if not field.spellings:
        usual = {"spellings": ("YYYYMMDD", "YYYY-MM-DD", "YYYY-MM-DDThh:mm:ss")}
        return None if is_standard(text) else Fault("field.date-spelling", usual)
    if _spelled(field.spellings).fullmatch(text):
        return None
    tolerated = _spelled(field.tolerated).fullmatch(text)
    return Fault("field.date-spelling" if tolerated else "field.date-form", {"spellings": field.spellings})


@cache
def _spelled(spellings: tuple[str, ...]) -> re.Pattern[str]:
    def digits(found: re.Match[str]) -> str:
        return _SPELLING_PARTS.get(found[0], "[0-9]{1,2}")

    return re.compile("|".join(re.sub("YYYY|MM?|DD?|hh?|mm?|ss?", digits, re.escape(s)) for s in spellings))


def _length(field: Field, text: str) -> Faults:
    if field.length and len(text) > field.length:
        yield Fault("field.length", {"length": len(text), "limit": field.length})


def _domain(field: Field, text: str) -> Faults:
    if text in field.classified:
        yield Fault("field.classified")
    if not field.domain or text in field.domain:
        return
    if field.retention and retention_name(text) in map(retention_name, field.domain):
        return
    if field.case and text.lower() in map(str.lower, field.domain):
        return
    yield Fault("field.open-domain" if field.open else "field.domain", {"domain": field.domain})


def _pattern(field: Field, text: str) -> Faults:
    if field.pattern and not field.pattern.fullmatch(text):
        yield Fault("field.pattern", {"example": field.example or field.pattern.pattern})


def _characters(field: Field, text: str) -> Faults:
    if found := field.plain and _CONTROL.search(text):
        yield Fault("field.characters", {"code": f"U+{ord(found[0]):04X}", "position": found.start() + 1})
    if field.case and text != (text.upper() if field.case == "upper" else text.lower()):
        yield Fault("field.case", {"case": phrase(f"field.{field.case}")})


def _check_digit(field: Field, text: str) -> Faults:
    if field.check_digit and not has_right_digit(narrow(text), field.check_digit):
        yield Fault("field.check-digit")


_RULES: tuple[Callable[[Field, str], Faults], ...] = (
    _type,
    _length,
    _domain,
    _pattern,
    _characters,
    _check_digit,
)
