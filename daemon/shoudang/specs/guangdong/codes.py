"""The 档号: its parts, how fields make one, and whether folders and files are named after it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from shoudang.checks.agreement import serial_key
from shoudang.checks.fields import Fields
from shoudang.checks.values import narrow
from shoudang.reading.names import fold
from shoudang.reading.retention import retention_code, retention_name

Parts = tuple[str, ...]

FONDS_LIKE = re.compile(r"[A-Za-z]{0,2}[0-9]{1,4}")

_MARK = re.compile(r"([-‐–—－·•・‧∙.．])")
_DIGITS = re.compile(r"[0-9]+")


class Code(NamedTuple):
    text: str
    parts: Parts

    @classmethod
    def of(cls, text: str) -> Code:
        return cls(text, parts_of(text))

    @property
    def folder(self) -> str:
        """The path that it asks for."""
        return self.text.replace("-", "/")


@lru_cache(maxsize=4096)
def parts_of(text: str) -> Parts:
    """Cut at `-`, `·` and `.`, in the form that parts are compared in: `0001` is `1`."""
    return tuple(serial_key(fold(narrow(part))) for part in _MARK.split(text)[::2])


def begins_with(name: str, parts: Parts) -> bool:
    """Whether a file's name is these parts, followed by nothing or by a sub-code such as `-2` or `_正本`."""
    own, last = parts_of(name), len(parts) - 1
    if len(own) <= last or own[:last] != parts[:last]:
        return False
    number = _DIGITS.match(own[last])
    return own[last] == parts[last] or (number is not None and serial_key(number[0]) == parts[last])


def is_named_after(name: str, code: Code) -> bool:
    return begins_with(name, code.parts) or fold(name).startswith(fold(code.text))


def as_spelled_in(name: str, code: Code) -> Code:
    """The code as a file's name spells it, with the zeros that a workbook's number cells lose."""
    *pieces, last = _MARK.split(name)[: 2 * len(code.parts) - 1]
    number = _DIGITS.match(last)
    spelled = Code.of("".join(pieces) + (number[0] if number else last))
    return spelled if spelled.parts == code.parts else code


def spelled_by(folders: Sequence[str], start: Parts = ()) -> Parts:
    """The parts that nested folders stand for. Each adds its own, or repeats all those above it first."""
    parts = start
    for name in folders:
        own = parts_of(name)
        parts = own if len(own) > len(parts) and own[: len(parts)] == parts else parts + own
    return parts


def serial_field(fields: Fields) -> str:
    """The field that holds the last part. Beside a 件号, or outside a 案卷, 序号 only numbers the rows."""
    return "序号" if not fields.raw("件号") and (fields.raw("案卷号") or fields.raw("案卷档号")) else "件号"


def possible_codes(fields: Fields) -> list[Code]:
    """The stated 档号, else those that the fields could make, the plainest first."""
    if stated := fields.raw("档号"):
        return [Code.of(stated)]
    serial = fields.raw(serial_field(fields))
    return [Code.of(f"{start}-{serial}") for start in leading_parts(fields)] if serial else []


def leading_parts(fields: Fields) -> list[str]:
    """What may come before a 件's serial. Archives differ in which of the optional parts they use."""
    if volume := fields.raw("案卷档号"):
        return [volume]
    fonds, year, volume, retention = map(fields.raw, ("全宗号", "年度", "案卷号", "保管期限"))
    if not fonds or not (volume or year):
        return []

    def optional(name: str) -> tuple[str | None, ...]:
        return (None, fields.raw(name))

    periods = (retention_code(retention), retention_name(retention), retention) if retention else ()
    layouts: list[tuple[tuple[str | None, ...], ...]] = []
    if volume:
        listing = optional("目录号")[::-1]
        layouts.append((optional("类别号"), optional("年度"), (None, *periods), listing, (volume,)))
    if year and fields.raw("件号"):
        groups = (optional("机构或问题"), optional("小类代码"))
        layouts.append((optional("类别号"), (year,), (*periods, None), *groups))
        layouts.append(((year,), optional("类别号"), groups[0], groups[1], (*periods, None)))
    made = ("-".join(filter(None, (fonds, *parts))) for layout in layouts for parts in product(*layout))
    return list(dict.fromkeys(made))
