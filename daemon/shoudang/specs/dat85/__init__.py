"""DA/T 85-2019: the packages of government service items, alone or under a 交换目录."""

from __future__ import annotations

from shoudang.drop import Drop
from shoudang.inspection import Inspection
from shoudang.specs import Spec
from shoudang.specs.dat85.layout import is_batch, recognise
from shoudang.specs.dat85.loose import gather
from shoudang.specs.dat85.settings import Settings, check_settings


def inspect(drop: Drop, inspection: Inspection) -> None:
    from shoudang.specs.dat85.batch import read_batch
    from shoudang.specs.dat85.package import Reader, name_of

    reader = Reader(inspection, Settings.model_validate(inspection.pack.settings))
    if is_batch(drop.root):
        read_batch(reader, drop)
    elif drop.kind in ("file", "loose"):
        inspection.report("detect.not-a-folder", drop.name)
    else:
        package = reader.read(drop.root, drop.name, name_of(drop.root, drop.file))
        package.describe(inspection.package(drop.name, drop.root))


SPEC = Spec(
    "dat85", recognise, inspect, gather=gather, check_settings=check_settings, writer=f"{__name__}.write"
)
