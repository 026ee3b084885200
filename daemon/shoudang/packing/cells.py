"""One cell: from how people type it and spreadsheets save it to how the specification spells it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from shoudang.checks.values import narrow
from shoudang.packing.form import Column
from shoudang.reading.dates import Moment, parse_moment, split_range
from shoudang.reading.retention import retention_name
from shoudang.reading.rows import trim
from shoudang.words import Words, phrase, printable

_LINE_END = re.compile("\r\n?|[\x0b\x85\u2028\u2029]")
_KEPT_AS_TEXT = re.compile(r'="(.*)"|\'([0-9]+)')
_WHOLE = re.compile(r"([0-9]+|[0-9]{1,3}(?:[, ][0-9]{3})+)(?:\.0+)?(?:年度?|页|份|件)?")
_SCIENTIFIC = re.compile(r"([0-9])(?:\.([0-9]+))?[Ee]\+([0-9]{1,3})")
_FAILED_FORMULA = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|#{2,})")
_NO_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_CODES = ("M8", "M9", "M10", "M13", "M14")
"""The elements that folders are named after."""
_PARTS = re.compile("YYYY|MM?|DD?|hh?|mm?|ss?")


def tidy(column: Column, text: str, spellings: Sequence[str]) -> str:
    """What cannot be understood comes back as it is, for the field's rules to refuse."""
    text = _LINE_END.sub("\n", text)
    # Only where there are marks to compose: NFC would also replace the compatibility hanzi of some names.
    text = unicodedata.normalize("NFC", text) if re.search("[\u0300-\u036f]", text) else text
    if found := _KEPT_AS_TEXT.fullmatch(text):
        text = found[1] or found[2] or ""
    lines = text.split("\n") if column.line.repeat else [text]
    return "\n".join(_tidy_value(column, trim(line), spellings) for line in lines if trim(line))


def damage(text: str) -> Words | None:
    """What a spreadsheet did to a value, if that cannot be undone."""
    if _SCIENTIFIC.fullmatch(text):
        return phrase("pack.scientific")
    if _FAILED_FORMULA.fullmatch(text):
        return phrase("pack.formula", value=text)
    return None


def unwritable(text: str) -> Words | None:
    found = _NO_XML.search(text)
    return found and phrase("pack.character", code=f"U+{ord(found[0]):04X}", position=found.start() + 1)


def spelled_out(text: str) -> str:
    """With what `unwritable` would refuse as escapes, where nobody can be asked to remove it."""
    return _NO_XML.sub(lambda found: printable(found[0]), text)


def may_be_rounded(text: str) -> bool:
    """A number cell keeps 15 digits, which few longer codes would survive by chance."""
    if not (16 < len(text) < 40 and text.isascii() and text.isdigit()):
        return False
    return text[0] != "0" and (not text[15:].strip("0") or text == str(int(float(f"{float(text):.15g}"))))


def gains_midnight(column: Column, text: str) -> bool:
    """Whether it is a bare date in a field that can only be written with a time."""
    moment, spellings = column.line.spellings and parse_moment(text), column.line.spellings
    return isinstance(moment, Moment) and moment.time is None and all("h" in s for s in spellings)


def spell(moment: Moment, spellings: Sequence[str]) -> str:
    """In the first spelling that has a time if the moment has one, and none if it has none."""
    spelling = next((s for s in spellings if ("h" in s) == bool(moment.time)), spellings[0])
    if moment.zone and "h" in spelling:
        return moment.iso
    numbers = dict(zip("YMDhms", (*moment[:3], *(moment.time or (0, 0, 0))), strict=True))
    return _PARTS.sub(lambda part: f"{numbers[part[0][0]]:0{len(part[0])}}", spelling)


def _tidy_value(column: Column, text: str, spellings: Sequence[str]) -> str:
    line = column.line
    if line.type in ("date", "dates"):
        return _date(text, line.spellings or spellings, ranges=line.type == "dates")
    if line.domain:
        text = _choice(column, text)
    elif line.retention:
        text = retention_name(text)
    is_number = column.digits or line.type in ("integer", "positive", "year")
    if is_number and (found := _WHOLE.fullmatch(narrow(text))):
        return re.sub("[, ]", "", found[1]).zfill(column.digits)
    found = _SCIENTIFIC.fullmatch(text) if is_number else None
    if found and len(digits := found[1] + (found[2] or "").rstrip("0")) == int(found[3]) + 1:
        return digits.zfill(column.digits)  # every digit is there
    if line.like in _CODES and narrow(text).isascii():
        text = narrow(text)
    if line.case and text.isascii():
        return text.upper() if line.case == "upper" else text.lower()
    return text


def _date(text: str, spellings: Sequence[str], *, ranges: bool) -> str:
    ends = (ranges and not parse_moment(text) and split_range(text)) or (text,)
    moments = [moment for end in ends if (moment := parse_moment(end)) and moment.exists]
    if len(moments) < len(ends):
        return text
    spelled = [spell(moment, spellings) for moment in moments]
    return ("/" if "-" in spelled[0] else "-").join(spelled)


def _choice(column: Column, text: str) -> str:
    def key(value: str) -> str:
        plain = re.sub(r"[\s:]|\.0+$", "", narrow(value)).lower()
        return retention_name(plain) if column.line.retention or column.line.like == "M12" else plain

    if text in column.line.domain:
        return text
    for code in column.line.domain:
        meaning = column.meanings.get(code, "")
        if key(text) in (key(code), key(meaning or code), key(code + meaning)):
            return code
    return text
