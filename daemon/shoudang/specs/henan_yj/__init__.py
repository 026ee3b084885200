"""Henan's transfer package (移交格式包), which a records office sends to the provincial archives."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from shoudang.drop import Drop
from shoudang.inspection import Inspection
from shoudang.rulepacks import load_pack
from shoudang.specs import Spec
from shoudang.specs.henan.catalogue import TABLE
from shoudang.specs.henan.package import check_limits, open_package
from shoudang.specs.henan_yj.checksums import RECIPE
from shoudang.specs.henan_yj.layout import PREFIX, recognise


def inspect(drop: Drop, inspection: Inspection) -> None:
    from shoudang.specs.henan_yj.package import read_package

    if opened := open_package(drop, inspection, PREFIX):
        read_package(drop, inspection, *opened)


def check_settings(settings: Mapping[str, Any]) -> Iterator[str]:
    yield from check_limits(settings)
    if settings["checksum_recipe"] not in ("", RECIPE):
        yield f'checksum_recipe: must be "{RECIPE}" or empty'
    fields = load_pack(SPEC.pack_file).tables[TABLE].fields
    yield from (
        f"levels: {name} is no field of a record" for name in settings["levels"] if name not in [*fields]
    )


SPEC: Spec = Spec("henan-yj", recognise, inspect, check_settings=check_settings, writer=f"{__name__}.write")
