"""JSON in bulk: the records of a large batch, on their way to its report and to the ledger."""

from __future__ import annotations

import json
from dataclasses import fields, is_dataclass

import orjson


def compact(value: object) -> bytes:
    """UTF-8 with no spaces, and dataclasses as objects. Names that are not UTF-8 survive as escapes."""
    try:
        return orjson.dumps(value)
    except TypeError:  # a lone surrogate, a named tuple, or a number beyond 64 bits
        text = json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=_as_object)
        return text.encode(errors="backslashreplace")


def _as_object(value: object) -> dict[str, object]:
    if not is_dataclass(value):
        raise TypeError(f"JSON cannot hold a {type(value).__name__}")
    return {field.name: getattr(value, field.name) for field in fields(value)}
