"""室编档号: `全宗号-档案门类•年度-保管期限-机构或问题-件号`."""

from __future__ import annotations

import re
from typing import NamedTuple

from shoudang.checks.values import narrow
from shoudang.reading.retention import retention_code

PARTS = ("全宗号", "档案门类", "年度", "保管期限", "机构或问题", "件号")
"""The field behind each part of a `Reference`."""

# U+30FB is what strict GB2312 makes of the middle dot.
_REFERENCE = re.compile(r"([^-\s]+)-([^-\s]+)[.·•・]([0-9]{4})-([^-\s]+)-(\S.*)-([0-9]{1,5})")


class Reference(NamedTuple):
    fonds: str
    category: str
    year: str
    retention: str
    department: str
    number: str

    def __str__(self) -> str:
        """In the one spelling that the text's examples use."""
        head = f"{self.fonds}-{self.category}.{self.year}"
        return f"{head}-{retention_code(self.retention)}-{self.department}-{int(self.number):05}".upper()


def parse_reference(text: str) -> Reference | None:
    found = _REFERENCE.fullmatch(narrow(text)) if len(text) < 300 else None
    return Reference(*found.groups()) if found else None
