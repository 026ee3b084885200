"""The folder levels between 电子档案 and a record, as 其他/配置文件.XML sets them."""

from __future__ import annotations

from collections.abc import Sequence

from shoudang.checks.agreement import Uniqueness
from shoudang.checks.fields import Fields, check_row
from shoudang.inspection import Inspection
from shoudang.reading import xml
from shoudang.reading.tree import File, Folder
from shoudang.specs.henan.catalogue import TABLE
from shoudang.specs.henan.sameness import canonical, note_unique
from shoudang.specs.henan_yj.layout import CONFIGURATION, OTHER, RECORDS

_FIELD = "类别对应字段"


def read_levels(inspection: Inspection, root: Folder) -> list[str] | None:
    """The field that names each level. None if the configuration is wrong, and nobody can tell."""
    other = root.folder(OTHER)
    file = other.file(CONFIGURATION) if other else None
    usual: list[str] = inspection.pack.settings["levels"]
    if file is None:
        name = f"{OTHER}/{CONFIGURATION}" if other and other.holds_files() else OTHER
        inspection.report("yj.no-configuration", root.below(name), name=name, levels=usual)
        return usual
    element = inspection.xml(file, "配置信息")
    if element is None:
        return None
    section = element.find("{*}类别配置/{*}类别信息")
    if section is None:
        inspection.report("yj.no-configuration", file, name="类别配置/类别信息", levels=usual)
        return usual
    return _levels_in(inspection, file, section)


def _levels_in(inspection: Inspection, file: File, section: xml.Element) -> list[str] | None:
    rows = [check_row(inspection, "level", xml.row_of(e, file.path)) for e in xml.children(section, "类别")]
    whole, numbers, levels = check_row(inspection, "levels", xml.row_of(section, file.path)), Uniqueness(), {}
    for row in rows:
        note_unique(inspection, numbers, row)
        number, spelling = row.number("类别序号"), row.get(_FIELD)
        name = inspection.pack.tables[TABLE].name_of(spelling or "")
        if spelling and name is None:
            row.report(inspection, "yj.level-field", _FIELD)
        elif name and number is not None:
            levels[number] = name
    if whole.number("类别层数") not in (None, len(rows)):
        whole.report(inspection, "yj.level-count", "类别层数", count=len(rows))
        return None
    return [levels[number] for number in sorted(levels)] if len(levels) == len(rows) else None


def check_places(
    inspection: Inspection, top: Folder, levels: Sequence[str], records: Sequence[tuple[Folder, Fields]]
) -> None:
    """One misnamed or missing level gives one finding, however many records lie under it."""
    reported: set[object] = set()
    for folder, fields in records:
        parts = folder.path[len(top.path) + 1 :].split("/")[:-1]
        wrong = _wrong_levels(fields, levels, parts) if len(parts) == len(levels) else None
        if wrong is None or len(wrong) > 1:
            # Another arrangement altogether, which all the records probably share.
            if (kind := (len(parts), *(wrong or ()))) not in reported:
                reported.add(kind)
                found = "/".join([RECORDS, *parts])
                expected = "/".join([RECORDS, *(fields.raw(name) or name for name in levels)])
                inspection.report("yj.levels", folder, found=found, levels=levels, expected=expected)
        elif wrong and (path := top.below("/".join(parts[: wrong[0] + 1]))) not in reported:
            reported.add(path)
            name, level = levels[wrong[0]], parts[wrong[0]]
            inspection.report(
                "yj.level-name", path, field=name, folder=level, value=fields.shown(name), record=folder.name
            )


def _wrong_levels(fields: Fields, levels: Sequence[str], parts: Sequence[str]) -> list[int]:
    def is_wrong(name: str, part: str) -> bool:
        line, value = fields.table.fields[name], fields.get(name)
        return value is not None and canonical(line, value) != canonical(line, part)

    return [depth for depth, name in enumerate(levels) if is_wrong(name, parts[depth])]
