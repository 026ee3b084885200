"""Dongguan's exchange format: a fonds tree of 电子文件包, or one of them alone."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from shoudang.drop import Drop
from shoudang.inspection import Inspection
from shoudang.specs import Spec
from shoudang.specs.dongguan.layout import is_lone_package, recognise
from shoudang.specs.dongguan.package import Batch, read_package
from shoudang.specs.dongguan.tree import read_tree


def inspect(drop: Drop, inspection: Inspection) -> None:
    inspection.ran("structure", "stray-files", "catalogues")
    if drop.kind in ("file", "loose"):
        inspection.report("detect.not-a-folder", drop.name)
    elif is_lone_package(drop.root):
        read_package(Batch(inspection), drop.root, inspection.package(drop.name, drop.root))
    else:
        read_tree(Batch(inspection), drop.root, drop.file.stem if drop.file else drop.root.name)


def check_settings(settings: dict[str, Any]) -> Iterator[str]:
    try:
        re.compile(settings["fonds_pattern"])
    except re.error as error:
        yield f"fonds_pattern: not a regular expression: {error}"


SPEC = Spec("dongguan", recognise, inspect, check_settings=check_settings, writer=f"{__name__}.write")
