"""Guangdong's format for offline transfer: one carrier of 件, described by XML or by a workbook."""

from __future__ import annotations

from shoudang.drop import Drop
from shoudang.inspection import Inspection
from shoudang.specs import Spec
from shoudang.specs.guangdong.carrier import read_carrier
from shoudang.specs.guangdong.layout import recognise


def inspect(drop: Drop, inspection: Inspection) -> None:
    if drop.kind in ("file", "loose"):
        inspection.report("detect.not-a-folder", drop.name)
    else:
        inspection.ran("structure", "stray-files", "catalogues")
        read_carrier(inspection, drop.root, inspection.package(drop.name, drop.root))


SPEC = Spec("guangdong", recognise, inspect)
