"""Which DA/T 46 elements an archivist may amend, and to what."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache

from shoudang.checks.values import narrow, value_faults
from shoudang.errors import ConfigurationError
from shoudang.findings import make_finding
from shoudang.reading.retention import retention_name
from shoudang.records import ELEMENT_OF
from shoudang.register.pattern import reference_key
from shoudang.rulepacks import Field, dictionary
from shoudang.words import Lang, phrase, printable

LONGEST_VALUE, LONGEST_CODE = 2000, 200

# The rest identify the record, describe its bytes and signatures, or tell how it was handled.
_AMENDABLE = {f"M{number}" for number in (*range(3, 7), *range(8, 46), *range(66, 76))}
_NEVER_EMPTY = ("M8", "M9", "M11", "M12", "M22")
_NAMING_FILES = ("M8", "M9")


@dataclass(frozen=True, slots=True)
class Wish:
    values: dict[str, str | None]
    remarks: tuple[str, ...]
    """On values that are allowed but unusual."""


def element_title(code: str) -> str:
    return f"{code} {dictionary().get(code, {}).get('label', '')}".strip()


def read_wish(settings: Iterable[str], lang: Lang) -> Wish:
    """From `NAME=VALUE` texts. Raises `ConfigurationError` with a line for every mistake."""
    values, said = dict[str, str | None](), list[tuple[bool, str]]()
    for setting in settings:
        name, equals, text = (part.strip() for part in _split(setting))
        code = _codes().get(narrow(name).lower())
        if not equals or code is None:
            said.append((True, _not_understood(name, bool(equals), lang)))
        elif code in values:
            said.append((True, phrase("register.set-twice", name=element_title(code)).say(lang)))
        else:
            values[code] = text = _spelled(code, text)
            said += _objections(code, text, lang)
    if mistakes := [line for grave, line in said if grave]:
        raise ConfigurationError("\n".join(mistakes))
    return Wish({code: text or None for code, text in values.items()}, tuple(line for _, line in said))


def _split(setting: str) -> tuple[str, str, str]:
    """A Chinese keyboard types the full-width sign."""
    return min((setting.partition(sign) for sign in "=＝"), key=lambda parts: len(parts[0]))


@cache
def _codes() -> dict[str, str]:
    labels = {element["label"]: code for code, element in dictionary().items()}
    return {code.lower(): code for code in dictionary()} | labels | ELEMENT_OF | {"文号": "M31"}


def _not_understood(name: str, has_value: bool, lang: Lang) -> str:
    if not has_value:
        return phrase("register.no-value", name=name).say(lang)
    near = get_close_matches(name[:100], _codes(), cutoff=0.5) or ["M22", "题名", "title"]
    return phrase("register.no-element", name=name, near=near).say(lang)


def _field(code: str) -> Field:
    longest = LONGEST_CODE if dictionary()[code].get("parent") == "M8" or code == "M8" else LONGEST_VALUE
    return Field(**dictionary()[code], length=longest)


def _spelled(code: str, text: str) -> str:
    field = _field(code)
    return retention_name(text) if field.retention else text if field.type == "text" else narrow(text)


def _objections(code: str, text: str, lang: Lang) -> Iterator[tuple[bool, str]]:
    """Each with whether it forbids the value."""
    about: dict[str, object] = {"name": element_title(code), "value": text}
    if refusal := _refusal(code, text):
        yield True, phrase(f"register.{refusal}", **about).say(lang)
        return
    for fault in value_faults(_field(code), text) if text else ():
        finding = make_finding(replace(fault, values=about | fault.values), path="", scope="", lang=lang)
        yield finding.severity == "error", f"{finding.message} ({finding.hint})"


def _refusal(code: str, text: str) -> str | None:
    if code not in _AMENDABLE or _field(code).type == "container":
        return "not-amendable"
    if not text:
        return "never-empty" if code in _NEVER_EMPTY else None
    if printable(text) != text:
        return "unprintable"
    if code in _NAMING_FILES and (not reference_key(text) or not set(text).isdisjoint('\\/:*?"<>|')):
        return "no-file-name"
    return None
