"""The 电子文件号 (7.3), which names a package: reading one, and writing one."""

from __future__ import annotations

import re
from dataclasses import dataclass

from shoudang.words import Words, phrase

_PARTS = {
    "department": "[0-9]{9}",
    "task_type": "[0-9]{2}",
    "main_item": "[0-9]{5}",
    "sub_items": "[0-9]{3}(?:-[0-9]{2})*",
    "year": "[12][0-9]{3}",
    "retention": "Y|D(?!0+(?![0-9]))[0-9]{1,3}",
    "serial": "[0-9]{7}",
}
_NUMBER = re.compile("-".join(f"({pattern})" for pattern in _PARTS.values()))
NO_SUB_ITEM = "000"


@dataclass(frozen=True, slots=True)
class DocumentNumber:
    """`str` writes it. Parts that make no 电子文件号 raise `ValueError`."""

    department: str
    task_type: str
    main_item: str
    sub_items: tuple[str, ...]
    """Three digits for the first level, and two for each below it."""
    year: int
    retention: str
    """`Y`, or `D` and the years."""
    serial: int

    def __post_init__(self) -> None:
        if flaw := flaw_in(str(self)):
            raise ValueError(f"{self} is no 电子文件号: {flaw.en}")

    def __str__(self) -> str:
        return f"{self.series}-{self.serial:07}"

    @property
    def series(self) -> str:
        """All but the serial number, which counts within it."""
        item = (self.task_type, self.main_item, *self.sub_items)
        return "-".join((self.department, *item, str(self.year), self.retention))


def parse_number(text: str) -> DocumentNumber | None:
    found = _NUMBER.fullmatch(text)
    if not found:
        return None
    department, task_type, main_item, sub_items, year, retention, serial = found.groups()
    levels = tuple(sub_items.split("-"))
    return DocumentNumber(department, task_type, main_item, levels, int(year), retention, int(serial))


def number_in_name(name: str) -> DocumentNumber | None:
    """As a file or folder has it, where letter case does not count."""
    return parse_number(name.strip().upper())


def flaw_in(text: str) -> Words | None:
    """Why it is no 电子文件号: the first part that is wrong."""
    parts = text.split("-")
    if len(parts) < len(_PARTS):
        return phrase("dat85.too-few-parts", count=len(parts))
    values = (*parts[:3], "-".join(parts[3:-3]), *parts[-3:])
    for (name, pattern), value in zip(_PARTS.items(), values, strict=True):
        if not re.fullmatch(pattern, value):
            return phrase(f"dat85.part-{name.replace('_', '-')}", value=value)
    return None
