"""The check digits of organisation codes, unified social credit codes and citizens' numbers."""

from __future__ import annotations

import re
from collections.abc import Iterable

_CREDIT_ALPHABET = "0123456789ABCDEFGHJKLMNPQRTUWXY"


def _weighted(values: Iterable[int], weights: Iterable[int]) -> int:
    return sum(value * weight for value, weight in zip(values, weights, strict=True))


def is_organisation_code(code: str) -> bool:
    """GB 11714: eight characters, perhaps a hyphen, and the check digit."""
    found = re.fullmatch(r"([0-9A-Z]{8})-?([0-9X])", code.upper())
    if not found:
        return False
    total = _weighted((int(character, 36) for character in found[1]), (3, 7, 9, 10, 5, 8, 4, 2))
    return found[2] == "0123456789X"[-total % 11]


def is_credit_code(code: str) -> bool:
    """GB 32100: eighteen characters."""
    code = code.upper()
    if len(code) != 18 or not set(code) <= set(_CREDIT_ALPHABET):
        return False
    total = _weighted(map(_CREDIT_ALPHABET.index, code[:17]), (pow(3, place, 31) for place in range(17)))
    return code[17] == _CREDIT_ALPHABET[-total % 31]


def is_citizen_number(code: str) -> bool:
    """GB 11643. The older numbers of fifteen digits have no check digit."""
    if not re.fullmatch(r"[0-9]{17}[0-9Xx]", code):
        return re.fullmatch(r"[0-9]{15}", code) is not None
    total = _weighted(map(int, code[:17]), (pow(2, 17 - place, 11) for place in range(17)))
    return code[17].upper() == "10X98765432"[total % 11]


def looks_like_code(code: str) -> bool:
    """Whether its form says that it is one of the three, where nothing else says what it is."""
    return re.fullmatch(r"[0-9A-Z]{2}[0-9]{6}[0-9A-Z]{10}|[0-9A-Z]{8}-[0-9X]", code.upper()) is not None


def has_right_digit(code: str, kind: str) -> bool:
    """`kind` is `organisation`, `citizen` or `any`."""
    if kind != "citizen" and (is_organisation_code(code) or is_credit_code(code)):
        return True
    return kind != "organisation" and is_citizen_number(code)
