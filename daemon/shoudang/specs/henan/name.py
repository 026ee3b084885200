"""A package's name, `YGD-全宗-年度-流水号` or `YJ-全宗-年度-流水号`, and how far it helps detection."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from shoudang.drop import Drop
from shoudang.specs import LIKELY, SURE, Match
from shoudang.words import phrase

_NAME = re.compile(
    r"(?P<prefix>YGD|YJ)-(?P<fonds>[0-9A-Z]+)-"
    r"(?:(?P<year>[12][0-9]{3})-(?P<serial>[A-Z]*[0-9][0-9A-Z]*(?:-[0-9]+)?)"
    # A year alone is a name that lacks its serial number, not one that lacks its year.
    r"|(?!(?:19|20)[0-9]{2}$)(?P<bare>[0-9]+))"
)
_PLAIN_FOLDER = re.compile(r"[A-Za-z]?[0-9]{4,5}")


class Name(NamedTuple):
    prefix: str
    fonds: str
    year: str | None
    serial: str

    def __str__(self) -> str:
        return "-".join(part for part in self if part)


def parse_name(text: str) -> Name | None:
    """In upper case. `text` has no extension."""
    found = _NAME.fullmatch(text.strip().upper())
    if found is None:
        return None
    return Name(found["prefix"], found["fonds"], found["year"], found["serial"] or found["bare"])


def _has_prefix(names: Iterable[str], prefix: str) -> bool:
    return any(name.upper().startswith(f"{prefix}-") for name in names)


def match_by_marks(drop: Drop, prefix: str, marks: Iterable[bool]) -> Match | None:
    """`marks` say which of its own files the drop has. The name counts as one more."""
    if drop.kind in ("file", "loose"):
        return None
    count = sum(marks) + _has_prefix(drop.names, prefix)
    if count > 1:
        # Three marks outweigh a stray file or an attachment that another specification is sure of.
        return Match(SURE + (count > 2))
    if any(name and name.prefix == prefix for name in map(parse_name, drop.names)):
        return Match(LIKELY)
    # One stray file must not make a package of `J0086/2018/` and of all the drops in it.
    if _has_prefix([*drop.root.files, *drop.root.folders], prefix):
        return Match(30, (phrase("henan.one-package"),))
    is_plain = drop.kind == "folder" and _PLAIN_FOLDER.fullmatch(drop.root.name)
    return Match(LIKELY) if count and not is_plain else None
