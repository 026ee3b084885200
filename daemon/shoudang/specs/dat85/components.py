"""The files that ArchiveFiles lists, against those in the materials' folders."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from shoudang.inspection import Inspection
from shoudang.reading.names import fold, leaves_package, normal_path, split_extension
from shoudang.reading.sizes import parse_size
from shoudang.reading.tree import File, Folder
from shoudang.specs.dat85.layout import CONFIGURATION
from shoudang.specs.dat85.materials import (
    FILE_FORMAT,
    FILE_NAME,
    FILE_SIZE,
    Component,
    Material,
    index_of,
    walk,
)

_MOST_NAMED = 10

Homes = dict[Material, list[Folder]]
Index = dict[str, list[File]]


class Listed(NamedTuple):
    material: Material
    component: Component

    @property
    def name(self) -> str:
        """Its title stands in for a name that has been reported as missing."""
        return normal_path(self.component.fields.get(FILE_NAME) or self.component.title)

    @property
    def full_names(self) -> list[str]:
        """What its file is called, if the name has its extension or the entry gives that elsewhere."""
        names = [self.name, f"{self.name}.{(self.component.fields.get(FILE_FORMAT) or '').lstrip('.')}"]
        if fold(split_extension(self.component.title)[0]) == fold(self.name):
            names.append(self.component.title)
        return [fold(name) for name in names]


class Originals(NamedTuple):
    """What a correction can draw on."""

    roots: Sequence[Folder] = ()
    unread: bool = False
    """One could not be opened, so nobody knows what it holds."""


def match_files(
    inspection: Inspection, materials: list[Material], root: Folder, files: list[File], originals: Originals
) -> dict[File, Component]:
    """Report each difference, note which materials have files, and return what describes each file."""
    inspection.ran("paths", "file-count")
    homes, found = _homes(materials, [root]), dict[File, Listed]()
    listed = [Listed(m, component) for m in walk(materials) for component in m.components]
    waiting = _claim([entry for entry in listed if _stays_inside(inspection, entry)], homes, found)
    waiting = _not_in_originals(waiting, _homes(materials, originals.roots))
    waiting = _claim_misplaced(inspection, waiting, root, [f for f in files if f not in found], found)
    spare = dict.fromkeys(file for file in files if file not in found)
    by_material: dict[Material, list[Listed]] = {}
    for entry in waiting:
        by_material.setdefault(entry.material, []).append(entry)
    for material, entries in by_material.items():
        folders = homes.get(material, [])
        near = [file for folder in folders for file in folder.files.values() if file in spare]
        if not originals.unread and _report_unfound(inspection, entries, folders, near, found):
            for file in near:
                del spare[file]
    if spare and not listed:
        _report_together(inspection, root if len(spare) > 1 else files[0], files)
    elif all(entry.name and not leaves_package(entry.name) for entry in listed):
        _report_unlisted(inspection, root, list(spare))
    return {file: entry.component for file, entry in found.items()}


def _homes(materials: list[Material], roots: Iterable[Folder]) -> Homes:
    """Each material's folders. That of a part lies in its parent's, or else at the top."""
    homes: Homes = {}

    def place(folder: Folder, siblings: list[Material], others: Iterable[Material] = ()) -> None:
        # Table B.3 has one name twice. A folder of that name is the one's that lists files.
        here = index_of(sorted(siblings, key=lambda material: not material.components))
        elsewhere = index_of(others)
        for below in folder.folders.values():
            if material := here.find([below.name]) or elsewhere.find([below.name]):
                homes.setdefault(material, []).append(below)
                material.has_files |= below.holds_files()
                place(below, material.parts)

    for root in roots:
        place(root, materials, walk(materials))
    return homes


def _stays_inside(inspection: Inspection, entry: Listed) -> bool:
    name = entry.component.fields.get(FILE_NAME) or ""
    if leaves_package(name):
        entry.component.fields.report(inspection, "tree.escape", FILE_NAME, name=name)
    return bool(entry.name) and not leaves_package(name)


def _indexes(files: Iterable[tuple[str, File]]) -> tuple[Index, Index]:
    """By name, and by name without the extension."""
    names, stems = Index(), Index()
    for name, file in files:
        names.setdefault(fold(name), []).append(file)
        stems.setdefault(fold(split_extension(name)[0]), []).append(file)
    return names, stems


def _names_in(folders: list[Folder]) -> Iterator[tuple[str, File]]:
    """Each file by its path from the folder, with and without that folder and its parent before it."""
    for folder in folders:
        above = folder.path.split("/")
        for file in folder.all_files():
            path = file.path[len(folder.path) + 1 :]
            yield from (("/".join([*above[len(above) - n :], path]), file) for n in range(min(3, len(above))))


def _pair(entries: list[Listed], indexes: tuple[Index, Index], found: dict[File, Listed]) -> list[Listed]:
    """Give each entry a file that no other has, whole names first. Returns those left without."""
    names, stems = indexes

    def take(entry: Listed, candidates: Iterable[File]) -> bool:
        file = next((file for file in candidates if file not in found), None)
        if file:
            found[file] = entry
        return file is not None

    left = [e for e in entries if not take(e, (f for name in e.full_names for f in names.get(name, ())))]
    return [entry for entry in left if not take(entry, stems.get(fold(entry.name), ()))]


def _claim(entries: list[Listed], homes: Homes, found: dict[File, Listed]) -> list[Listed]:
    by_material: dict[Material, list[Listed]] = {}
    for entry in entries:
        by_material.setdefault(entry.material, []).append(entry)
    return [
        entry
        for material, its in by_material.items()
        for entry in _pair(its, _indexes(_names_in(homes.get(material, []))), found)
    ]


def _not_in_originals(entries: list[Listed], homes: Homes) -> list[Listed]:
    """A correction need not repeat a file. One of another size is a replacement that has not come."""
    found: dict[File, Listed] = {}
    left = _claim(entries, homes, found)
    for file, entry in found.items():
        size = parse_size(entry.component.fields.get(FILE_SIZE) or "")
        if size and not size.matches(file.size):
            left.append(entry)
    return left


def _claim_misplaced(
    inspection: Inspection, entries: list[Listed], root: Folder, spare: list[File], found: dict[File, Listed]
) -> list[Listed]:
    """One finding for each folder that holds listed files which belong in another."""
    moved: dict[File, Listed] = {}
    left = _pair(entries, _indexes((file.name, file) for file in spare), moved)
    found |= moved
    by_folder: dict[str, list[File]] = {}
    for file in moved:
        by_folder.setdefault(file.path[len(root.path) + 1 :].rpartition("/")[0].partition("/")[0], []).append(
            file
        )
    for files in by_folder.values():
        labels = list(dict.fromkeys(moved[file].material.label for file in files))
        names = _first([file.name for file in files])
        inspection.report("dat85.misplaced", files[0], names=names, material=_first(labels))
    return left


def _report_unfound(
    inspection: Inspection,
    entries: list[Listed],
    folders: list[Folder],
    near: list[File],
    found: dict[File, Listed],
) -> bool:
    """Report one material's entries that have no file. Returns whether that explains the `near` files."""
    named = [entry for entry in entries if entry.component.fields.get(FILE_NAME)]
    if not named:
        return True
    first, label = named[0].component.fields, named[0].material.label
    if len(entries) == len(near) == 1:
        first.report(inspection, "dat85.misnamed-file", FILE_NAME, material=label, file=near[0].name)
        return True
    if not any(folder.holds_files() for folder in folders):
        names = _first([f"{label}/{entry.name}" for entry in named])
        first.report(inspection, "file.absent", FILE_NAME, value=names)
        return False
    taken = {fold(file.name) for folder in folders for file in folder.files.values() if file in found}
    for entry in named:
        rule = "file.absent" if taken.isdisjoint(entry.full_names) else "dat85.listed-twice"
        entry.component.fields.report(inspection, rule, FILE_NAME, value=f"{label}/{entry.name}")
    return False


def _report_unlisted(inspection: Inspection, root: Folder, files: list[File]) -> None:
    """A folder in which nothing is listed gets one finding."""
    unlisted = set(files)
    for folder in root.walk() if files else ():
        here = [file for file in folder.files.values() if file in unlisted]
        if folder is not root and len(here) == len(folder.files) > 1:
            _report_together(inspection, folder, here)
            continue
        for file in here:
            _report_together(inspection, file, [file])


def _report_together(inspection: Inspection, place: File | Folder, unlisted: list[File]) -> None:
    names = _first([file.name for file in unlisted])
    inspection.report("file.unlisted", place, name=names, catalogue=CONFIGURATION)


def _first(names: list[str]) -> list[str]:
    return names if len(names) <= _MOST_NAMED else [*names[:_MOST_NAMED], f"… ({len(names)})"]
