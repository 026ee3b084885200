"""A package from outside: its name and its size."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from shoudang.drop import Drop
from shoudang.inspection import Draft, Inspection
from shoudang.reading.tree import File, Folder
from shoudang.specs.henan.name import Name, parse_name


def check_limits(settings: Mapping[str, Any]) -> Iterator[str]:
    return (f"{key}: must be at least 1" for key in ("max_bytes", "fonds_length") if settings[key] < 1)


def open_package(drop: Drop, inspection: Inspection, prefix: str) -> tuple[Draft, Name | None] | None:
    """The package, and its name if that is right. None if nothing more is to be checked."""
    if drop.kind in ("file", "loose"):
        inspection.report("detect.not-a-folder", drop.name)
        return None
    inspection.ran("structure", "stray-files", "catalogues", "code-form")
    name = _check_name(drop, inspection, prefix)
    draft = inspection.package(drop.name, drop.root)
    if name:
        draft.identifier, draft.fonds = str(name), name.fonds
    return (draft, name) if _check_size(drop, inspection) else None


def _check_name(drop: Drop, inspection: Inspection, prefix: str) -> Name | None:
    """A zip and its top folder may differ, which has its own warning. One right name is enough."""
    length = inspection.pack.settings["fonds_length"]
    names = [n for n in map(parse_name, drop.names) if n and n.prefix == prefix and len(n.fonds) == length]
    if not names:
        inspection.report("henan.name", drop.name, name=drop.name, prefix=prefix, length=length)
        return None
    name = next((name for name in names if name.year), names[0])
    if name.year is None:
        inspection.report("henan.name-year", drop.name, name=str(name), prefix=prefix, fonds=name.fonds)
    return name


def _check_size(drop: Drop, inspection: Inspection) -> bool:
    """Whether to go on. The size is that of the files, so a folder and its zip get the same verdict."""
    size, limit = sum(file.size for file in drop.root.all_files()), inspection.pack.settings["max_bytes"]
    if size <= limit:
        return True
    inspection.report("henan.size", drop.name, size=size, limit=limit)
    if inspection.severity("henan.size") != "error":
        return True
    inspection.report("henan.unread", drop.name)
    inspection.holdings.leave_unread()
    return False


def demand(inspection: Inspection, folder: Folder, name: str, *others: str) -> File | None:
    """The file of this name or one of the others, or None after reporting that it is missing."""
    file = next(filter(None, map(folder.file, (name, *others))), None)
    if file is None:
        inspection.report("file.missing", folder.below(name), name=name)
    return file


def report_strays(inspection: Inspection, folder: Folder, known: Collection[File | Folder | None]) -> None:
    entries: list[File | Folder] = [
        *folder.files.values(),
        *filter(Folder.holds_files, folder.folders.values()),
    ]
    for entry in entries:
        if entry not in known:
            inspection.report("file.stray", entry, name=entry.name)
