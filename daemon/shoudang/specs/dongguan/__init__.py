"""Dongguan's exchange format: a fonds tree of 电子文件包, or one of them alone."""

from __future__ import annotations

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
        read_tree(Batch(inspection), drop.root)


SPEC = Spec("dongguan", recognise, inspect)
