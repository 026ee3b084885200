"""The pattern of a 档号, and when two 档号 are the same."""

from __future__ import annotations

import hashlib
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

DA_T_22 = "{fonds}-[{category}·]{year}-{retention}-[{department}-]{serial:4}"
PARTS = ("fonds", "category", "year", "retention", "department")

_SERIAL = re.compile(r"\{serial(?::0?([1-9])d?)?\}")
_PART = re.compile(r"\{(\w*)\}")
_OPTIONAL = re.compile(r"\[([^\[\]]*)\]")
_SEPARATORS = re.compile(r"[\W_]+")
_LONGEST_PATTERN, _LONGEST_KEY, _USUAL_WIDTH = 200, 300, 4


@dataclass(frozen=True, slots=True)
class Series:
    """The 档号 that differ only in their serial number."""

    before: str
    after: str
    width: int

    @property
    def key(self) -> str:
        return reference_key(f"{self.before}0{self.after}")

    def reference(self, serial: int) -> str:
        return f"{self.before}{serial:0{self.width}}{self.after}"

    def holds(self, reference: str) -> bool:
        return bool(re.fullmatch(f"{re.escape(self.before)}[0-9]+{re.escape(self.after)}", reference))


@dataclass(frozen=True, slots=True)
class Pattern:
    before: str
    after: str
    width: int
    needed: tuple[str, ...]
    """The parts outside square brackets."""

    def series(self, parts: Mapping[str, str]) -> Series:
        """`parts` must have all that are `needed`."""
        return Series(_filled(self.before, parts), _filled(self.after, parts), self.width)


@cache
def parse_pattern(text: str) -> Pattern:
    """Raises `ValueError` with the reason."""
    if len(text) > _LONGEST_PATTERN or not text.isprintable():
        raise ValueError(f"must be at most {_LONGEST_PATTERN} printable characters")
    serials = list(_SERIAL.finditer(text))
    if len(serials) != 1:
        raise ValueError("must hold {serial}, or {serial:N} for N digits, exactly once")
    before, after = text[: serials[0].start()], text[serials[0].end() :]
    if unknown := [name for name in _PART.findall(before + after) if name not in PARTS]:
        raise ValueError(f"{{{unknown[0]}}} is not one of {', '.join(PARTS)} and serial")
    outside = " ".join(_OPTIONAL.sub("", half) for half in (before, after))
    if re.search(r"[\[\]]", outside):
        raise ValueError("square brackets must come in pairs, not nested and not round the serial")
    if re.search(r"[{}]", _PART.sub("", f"{before} {after}")):
        raise ValueError("a curly bracket is not closed, or holds more than a name")
    needed = tuple(dict.fromkeys(_PART.findall(outside)))
    return Pattern(before, after, int(serials[0][1] or _USUAL_WIDTH), needed)


def reference_key(reference: str) -> str:
    """Equal whatever the case, the separators and the last number's zeros. It sorts by that number."""
    plain = _SEPARATORS.sub("-", unicodedata.normalize("NFKC", reference).upper()).strip("-")
    stem = plain.rstrip("0123456789")
    key = stem + plain[len(stem) :].lstrip("0").zfill(10) if stem != plain else plain
    return key if len(key) <= _LONGEST_KEY else key[:_LONGEST_KEY] + hashlib.sha256(key.encode()).hexdigest()


def _filled(text: str, parts: Mapping[str, str]) -> str:
    text = _OPTIONAL.sub(lambda found: found[1] if parts.keys() >= set(_PART.findall(found[1])) else "", text)
    return _PART.sub(lambda found: parts[found[1]], text)
