"""保管期限, which is written as a name (30年) or as a code (D30)."""

from __future__ import annotations

import re
import unicodedata

from shoudang.reading.memo import remembered

_NAMES = {"Y": "永久", "C": "长期", "D": "短期"}
_YEARS = re.compile(r"D(\d{1,3})|(?:定期)?[ (]?(\d{1,3})\s*年?\)?", re.ASCII)


@remembered
def retention_name(text: str) -> str:
    """`Y` is 永久 and `D5` is 5年. What is not a known spelling comes back as it is."""
    plain = unicodedata.normalize("NFKC", text).strip().upper()
    if found := _YEARS.fullmatch(plain):
        return f"{int(found[1] or found[2])}年"
    return _NAMES.get(plain, text)


@remembered
def retention_code(text: str) -> str:
    """永久 is `Y` and 5年 is `D5`. What is not a known spelling comes back as it is."""
    name = retention_name(text)
    if found := re.fullmatch(r"(\d+)年", name):
        return f"D{found[1]}"
    return next((code for code, known in _NAMES.items() if known == name), text)
