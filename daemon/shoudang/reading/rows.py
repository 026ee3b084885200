"""Metadata as it was written, before any rule has looked at it."""

from __future__ import annotations

import re
from functools import cache
from typing import NamedTuple

from shoudang.reading.text import split_lines

_INVISIBLE = "\ufeff\u200b"


class Cell(NamedTuple):
    name: str
    text: str
    """Trimmed."""
    line: int | None


class Row(NamedTuple):
    """One entry of a catalogue: an XML element's children, a key-value file, or a workbook's row."""

    path: str
    line: int | None
    cells: list[Cell]


def trim(text: str) -> str:
    """Without surrounding white space, U+3000 and zero-width marks included."""
    text = text.strip()
    return text.strip(_INVISIBLE).strip() if "\ufeff" in text or "\u200b" in text else text


@cache
def _any_of(separators: str) -> re.Pattern[str]:
    return re.compile(f"[{re.escape(separators)}]")


def key_values(text: str, path: str, separators: str) -> tuple[Row, list[Cell]]:
    """Read `key=value` lines, split at the first separator. Also returns the lines that are no pair."""
    cells, strays, make = [], [], tuple.__new__
    strip = trim if "\ufeff" in text or "\u200b" in text else str.strip
    # DOS editors end a file with Ctrl-Z.
    for number, line in enumerate(map(strip, split_lines(text.removesuffix("\x1a"))), 1):
        if not line or line[0] == "#":
            continue
        found = _any_of(separators).search(line) if len(separators) > 1 else None
        name, separator, value = line.partition(found[0] if found else separators[0])
        if name and separator:
            cells.append(make(Cell, (strip(name), strip(value), number)))
        else:
            strays.append(Cell("", line, number))
    return Row(path, None, cells), strays
