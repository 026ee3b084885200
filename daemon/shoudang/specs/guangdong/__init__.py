"""Guangdong's format for offline transfer: one carrier of 件, described by XML or by a workbook."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from shoudang.drop import Drop
from shoudang.inspection import Inspection
from shoudang.specs import Spec
from shoudang.specs.guangdong.layout import recognise

_ROLES = ("document", "companion", "photo", "audio", "video")


def inspect(drop: Drop, inspection: Inspection) -> None:
    from shoudang.specs.guangdong.carrier import read_carrier

    if drop.kind in ("file", "loose"):
        inspection.report("detect.not-a-folder", drop.name)
    else:
        inspection.ran("structure", "stray-files", "catalogues")
        read_carrier(inspection, drop.root, inspection.package(drop.name, drop.root))


def check_settings(settings: dict[str, Any]) -> Iterator[str]:
    for key, value in settings.items():
        if isinstance(value, list) and not _is_texts(value):
            yield f"{key}: must be a list of strings"
    for code, kind in settings["kinds"].items():
        if not isinstance(kind, dict) or set(kind) != {"word", "role", "extensions"}:
            yield f"kinds.{code}: must have the keys word, role and extensions"
        elif kind["role"] not in _ROLES:
            yield f"kinds.{code}.role: must be one of {', '.join(_ROLES)}"
        elif not (kind["word"] and _is_texts([kind["word"]]) and _is_texts(kind["extensions"])):
            yield f"kinds.{code}: word must be a string, and extensions a list of strings"


def _is_texts(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(text, str) for text in value)


SPEC = Spec("guangdong", recognise, inspect, check_settings=check_settings, writer=f"{__name__}.write")
