"""DA/T 48: the XML encapsulation package (EEP), one file that holds a record's metadata and content."""

from __future__ import annotations

from itertools import islice

from shoudang.checks.sidecars import check_sidecars, sidecars_of
from shoudang.drop import Drop, head
from shoudang.inspection import Inspection
from shoudang.reading.names import fold
from shoudang.reading.tree import File, Folder
from shoudang.reading.xml import root_name
from shoudang.specs import LIKELY, SURE, WRAPPED, Match, Spec
from shoudang.specs.dat48.stream import ROOT
from shoudang.words import phrase

_FILES_LOOKED_AT = 20


def _has_root(file: File) -> bool:
    start = head(file)
    return b"<" in start[:200] and not start.startswith((b"%PDF", b"PK")) and root_name(start) == ROOT


def _is_package(file: File) -> bool:
    return file.extension == "eep" or _has_root(file)


def recognise(drop: Drop) -> Match | None:
    if drop.kind == "file" and drop.file:
        return Match(SURE) if _has_root(drop.file) else Match(LIKELY) if _is_package(drop.file) else None
    files = [] if drop.kind == "loose" else list(islice(drop.root.all_files(), _FILES_LOOKED_AT))
    packages = list(filter(_is_package, files))
    if not packages:
        return None
    alone = len(packages) + sum(len(sidecars_of(file, drop.root)) for file in packages) >= len(files)
    on_top = drop.root.file(packages[0].name) is packages[0]
    named = on_top and fold(packages[0].stem) == fold(drop.root.name) and len(packages) == 1
    if named or (drop.kind == "zip" and (alone or on_top)):
        return Match(LIKELY + 10 if alone else LIKELY)
    # In an inbox, each EEP file within a plain folder is a drop of its own.
    return Match(WRAPPED if alone else 10, (phrase("dat48.alone"),))


def inspect(drop: Drop, inspection: Inspection) -> None:
    from shoudang.specs.dat48.package import read_package

    if drop.kind in ("file", "loose") and drop.file:
        read_package(inspection, drop.file, inspection.package(drop.name, drop.file))
        return
    inspection.ran("stray-files")
    found = [pair for folder in drop.root.walk() for pair in _packages_in(inspection, folder)]
    if not found:
        inspection.report("file.missing", drop.root, name="*.eep")
    originals: dict[tuple[str | None, str], str] = {}
    for file, sidecars in found:
        draft = inspection.package(drop.name if len(found) == 1 else file.path, file)
        draft.sidecars = tuple(sidecar.path for sidecar in sidecars)
        check_sidecars(inspection, file, sidecars)
        read_package(inspection, file, draft)
        if draft.identifier and not draft.correction:
            inspection.ran("duplicates")
            if (first := originals.setdefault((draft.fonds, draft.identifier), file.path)) != file.path:
                name = "电子文件号"
                inspection.report(
                    "field.duplicate", file, field=name, name=name, value=draft.identifier, first=first
                )


def _packages_in(inspection: Inspection, folder: Folder) -> list[tuple[File, list[File]]]:
    """Each with its sidecars. Any other file is reported."""
    found = [(file, sidecars_of(file, folder)) for file in folder.files.values() if _is_package(file)]
    placed = {member for file, sidecars in found for member in (file, *sidecars)}
    for file in folder.files.values():
        if file not in placed:
            inspection.report("file.stray", file, name=file.name)
    return found


SPEC = Spec("dat48", recognise, inspect)
