"""`[inbox.register]`: how the accepted records of an inbox get a 档号."""

from __future__ import annotations

from typing import Annotated

from pydantic import AfterValidator, Field, StrictBool

from shoudang.config.section import Section
from shoudang.reading.retention import retention_code
from shoudang.register.pattern import DA_T_22, parse_pattern


def _pattern(text: str) -> str:
    parse_pattern(text)
    return text


def _code(text: str) -> str:
    if len(text) > 60 or not text.replace("-", "").replace(".", "").isalnum():
        raise ValueError("must be at most 60 letters, digits, dots and hyphens")
    return text


def _retention(text: str) -> str:
    if not retention_code(text).isascii() or retention_code(text)[:1] not in ("Y", "C", "D"):
        raise ValueError("must be 永久, 长期, 短期 or a number of years, such as 30年")
    return _code(retention_code(text))


Code = Annotated[str, AfterValidator(_code)]


class Register(Section):
    assign: StrictBool = True
    pattern: Annotated[str, AfterValidator(_pattern)] = DA_T_22
    # For records that give none
    fonds: Code | None = None
    category: Code | None = None
    retention: Annotated[str, AfterValidator(_retention)] | None = None
    department: Code | None = None
    codes: dict[str, Code] = Field(default={})
    """What stands in a 档号 for a department's or a category's name."""
    archive: str | None = None
    """The receiving unit, as forms name it."""
