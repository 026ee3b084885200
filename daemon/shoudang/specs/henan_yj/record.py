"""One record's folder: its 室编档号, its 文件元数据.XML and its 电子全文."""

from __future__ import annotations

from dataclasses import dataclass, field

from shoudang.checks.agreement import Uniqueness, check_serials
from shoudang.checks.fields import Fields, check_row
from shoudang.inspection import Inspection
from shoudang.reading import xml
from shoudang.reading.tree import File, Folder
from shoudang.records import Event, RecordFile
from shoudang.specs.henan.catalogue import rows_in
from shoudang.specs.henan.package import demand, report_strays
from shoudang.specs.henan.record import history_of
from shoudang.specs.henan.reference import PARTS, parse_reference
from shoudang.specs.henan.sameness import confirm, confirm_all, note_unique
from shoudang.specs.henan_yj.content import check_content
from shoudang.specs.henan_yj.layout import CATALOGUE, CONTENT, METADATA, RECORD_CHECKSUM
from shoudang.words import phrase

REFERENCE, IDENTIFIER = "室编档号", "UUID主键"
_LIST, _FILE, _STEP = "电子全文目录", "电子全文", "过程信息"
_DELETED = "1"


@dataclass(frozen=True)
class Keys:
    """The primary keys of a package. Appendix B gives a file and a step the same one, so kinds may share."""

    records: Uniqueness = field(default_factory=Uniqueness)
    files: Uniqueness = field(default_factory=Uniqueness)
    steps: Uniqueness = field(default_factory=Uniqueness)


def check_reference(inspection: Inspection, fields: Fields) -> None:
    text = fields.get(REFERENCE)
    if text is None:
        return
    reference = parse_reference(text)
    if reference is None:
        fields.report(inspection, "yj.reference-form", REFERENCE)
        return
    for name, part in zip(PARTS, reference, strict=True):
        confirm(inspection, fields, name, part, phrase("yj.reference-source", reference=text))


def read_folder(
    inspection: Inspection, folder: Folder, fields: Fields | None, keys: Keys
) -> tuple[list[RecordFile], list[Event]]:
    content = folder.folder(CONTENT)
    entries, steps = _read_metadata(inspection, demand(inspection, folder, METADATA))
    _check_keys(inspection, entries, steps, keys)
    owner = fields.get(IDENTIFIER) if fields else None
    confirm_all(inspection, [*entries, *steps], "所属数据ID", owner, phrase("yj.owner-source"))
    history = history_of(step for step in steps if step.get("删除标记") != _DELETED)
    if content is None or not content.holds_files():
        # Files that lie beside the metadata are the content in the wrong place, and no second fault.
        names = [entry.raw("文件路径") or "" for entry in entries[:5]] or phrase("yj.nothing-listed")
        inspection.report("yj.no-content", folder.below(CONTENT), listed=names)
        return [], history
    report_strays(inspection, folder, {content, *map(folder.file, (CATALOGUE, METADATA, RECORD_CHECKSUM))})
    return check_content(inspection, content, entries), history


def _read_metadata(inspection: Inspection, file: File | None) -> tuple[list[Fields], list[Fields]]:
    """The entries of the files, and the steps. The example has both inside 电子全文目录."""
    root = inspection.xml(file, "文件元数据信息") if file else None
    if file is None or root is None:
        return [], []
    parents = [root, *xml.children(root, _LIST)]
    entries = [row for parent in parents for row in rows_in(inspection, file, parent, _FILE, _STEP, _LIST)]
    steps = [xml.row_of(step, file.path) for parent in parents for step in xml.children(parent, _STEP)]
    inspection.ran("history")
    if not entries:
        inspection.report("xml.no-entries", file, name=_FILE)
    if not steps:
        inspection.report("yj.no-history", file, field=_STEP)
    return [check_row(inspection, "file", r) for r in entries], [
        check_row(inspection, "step", r) for r in steps
    ]


def _check_keys(inspection: Inspection, entries: list[Fields], steps: list[Fields], keys: Keys) -> None:
    numbers = Uniqueness()
    for entry in entries:
        note_unique(inspection, keys.files, entry)
        note_unique(inspection, numbers, entry, serials=True)
    if entries:
        check_serials(inspection, entries, "序号")
    for step in steps:
        note_unique(inspection, keys.steps, step)
