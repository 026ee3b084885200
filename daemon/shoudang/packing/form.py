"""The columns that a sender fills in for one specification."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from shoudang.checks.values import narrow
from shoudang.rulepacks import Field, Table
from shoudang.words import Words, phrase

# What office systems call these DA/T 46 elements
_SYNONYMS = {
    "M8": ("档号",),
    "M9": ("全宗号",),
    "M11": ("年度", "归档年度"),
    "M22": ("题名", "标题", "文件题名", "文件标题"),
    "M31": ("文号", "文件编号", "发文字号"),
    "M33": ("日期", "成文日期", "文件日期"),
    "M75": ("附注", "备注"),
}


@dataclass(frozen=True)
class Column:
    name: str
    """The field's name in the rule pack."""
    heading: str
    """No two columns of a form share one."""
    line: Field
    aliases: tuple[str, ...] = ()
    computed: bool = False
    """The writer fills it in where it is left empty."""
    digits: int = 0
    """How wide a number is once its leading zeros are put back."""
    meanings: Mapping[str, str] = field(default_factory=dict)
    """What each code of its domain stands for. Either may be typed."""
    names_files: bool = False
    note: Words | None = None

    @property
    def demanded(self) -> bool:
        """Whether the sender must fill it in."""
        return self.line.need == "required" and not self.computed and not self.line.default

    @property
    def choices(self) -> list[str]:
        return [f"{code} {self.meanings.get(code, '')}".strip() for code in self.line.domain]

    def but(self, **keys: Any) -> Column:
        """With these keys of its line changed."""
        return replace(self, line=self.line.model_copy(update=keys))


def own_column(heading: str, note: str, line: Field | None = None, **attributes: Any) -> Column:
    """A column that no field table has. `note` is the key of a phrase."""
    return Column(heading, heading, line or Field(), note=phrase(note), **attributes)


KEY = own_column("条目号", "pack.note-key")
FILES = own_column(
    "电子文件", "pack.note-files", names_files=True, aliases=("文件", "文件名", "文件夹", "文件路径", "files")
)


def columns_of(
    table: Table, *, without: Collection[str] = (), single: bool = False, prefix: str = ""
) -> dict[str, Column]:
    """A column for each field that takes a value. With `single`, no cell holds a list of values."""
    columns = {}
    for name, line in table.fields.items():
        if name not in without and line.type != "container":
            heading = line.label if name.isascii() and line.label else name
            aliases = (name, f"{name}{heading}", f"{heading}({name})", *line.aliases)
            column = Column(name, prefix + heading, line, tuple(prefix + alias for alias in aliases))
            columns[name] = column.but(repeat=False) if single else column
    return columns


def computed(column: Column, note: str, **attributes: Any) -> Column:
    return replace(column, computed=True, note=phrase(note), **attributes)


@dataclass(frozen=True)
class Form:
    record: Mapping[str, Column]
    step: Mapping[str, Column]
    """Of one step of a record's history."""
    part: Mapping[str, Column]
    """Of the files that one row names."""
    spellings: tuple[str, ...]
    """How dates are written where the rule pack does not say."""
    note: Words
    needs_steps: bool = True
    needs_files: bool = True

    @property
    def columns(self) -> list[Column]:
        return [KEY, *self.record.values(), *self.step.values(), *self.part.values()]

    def column(self, spelling: str) -> Column | None:
        return self._by_spelling.get(_plain(spelling))

    @cached_property
    def _by_spelling(self) -> dict[str, Column]:
        """A heading wins over an alias, and an alias over a synonym."""
        found: dict[str, Column] = {}

        def add(spellings: Iterable[tuple[str, Column]]) -> None:
            for spelling, column in spellings:
                found.setdefault(_plain(spelling), column)

        add((column.heading, column) for column in self.columns)
        add((alias, column) for column in self.columns for alias in column.aliases)
        add((word, c) for c in self.record.values() for word in _SYNONYMS.get(c.line.like or "", ()))
        return found


def _plain(spelling: str) -> str:
    return re.sub(r"[\s*]", "", narrow(spelling)).lower()
