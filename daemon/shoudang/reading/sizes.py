"""File sizes as senders state them: `1802`, `1.76KB`, `10M`."""

from __future__ import annotations

import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

_SIZE = re.compile(
    r"(?P<whole>\d{1,3}(?:,\d{3}){1,6}|\d{1,20})(?:\.(?P<decimals>\d{1,20}))?\s*"
    r"(?:(?P<unit>[KMGT千兆])I?)?(?:B|BYTES?|字节)?",
    re.ASCII,
)
_POWERS = {None: 0, "K": 1, "千": 1, "M": 2, "兆": 2, "G": 3, "T": 4}


class StatedSize(NamedTuple):
    amount: Fraction
    step: Fraction
    """The value of its last digit."""
    power: int
    """0 for bytes, 1 for kilobytes, and so on."""

    @property
    def in_bytes(self) -> bool:
        return self.power == 0

    def matches(self, size: int) -> bool:
        """Bytes must be exact. With a unit, rounding either way is allowed, on base 1000 or 1024."""
        if self.in_bytes:
            return self.amount == size
        return any(abs(Fraction(size, base**self.power) - self.amount) < self.step for base in (1000, 1024))


def parse_size(text: str) -> StatedSize | None:
    found = _SIZE.fullmatch(unicodedata.normalize("NFKC", text[:100]).strip().upper())
    if not found:
        return None
    decimals = found["decimals"] or ""
    step = Fraction(1, 10 ** len(decimals))
    return StatedSize(int(found["whole"].replace(",", "") + decimals) * step, step, _POWERS[found["unit"]])
