"""Finding each 件's files, and accounting for every other file on the carrier."""

from __future__ import annotations

from shoudang.inspection import Inspection
from shoudang.reading.names import split_path
from shoudang.reading.tree import File, Folder
from shoudang.specs.guangdong.codes import FONDS_LIKE, Code, as_spelled_in, begins_with, possible_codes
from shoudang.specs.guangdong.entries import Item
from shoudang.specs.guangdong.places import Places, fonds_level


def locate(inspection: Inspection, places: Places, items: list[Item]) -> None:
    """Give each item its code and its files. Those that lie where they should have the first claim."""
    without_fonds = None
    for item in items:
        codes = possible_codes(item.fields)
        item.code = codes[0] if codes else None
        if not _take_folder(item, places, codes) and _take_folder(item, places, codes, without_fonds=True):
            without_fonds = item
    if without_fonds and without_fonds.code:
        _report_fonds_folder(inspection, places.root, without_fonds.code)
    claimed = {file for item in items for file in item.files}
    for item in items:
        if not item.files:
            item.files = _astray(item, places, claimed)
            item.misplaced = bool(item.files)
        if item.code and not item.fields.raw("档号"):
            named = next((file for file in item.files if begins_with(file.name, item.code.parts)), None)
            item.code = as_spelled_in(named.name, item.code) if named else item.code


def _take_folder(item: Item, places: Places, codes: list[Code], *, without_fonds: bool = False) -> bool:
    for code in codes:
        folder = places.folder_without_fonds(code) if without_fonds else places.folder_of(code)
        if folder and not places.is_level(folder, code):
            item.code, item.files = code, places.content_of(folder)
            return True
    return False


def _report_fonds_folder(inspection: Inspection, root: Folder, code: Code) -> None:
    rule = "guangdong.other-fonds" if FONDS_LIKE.fullmatch(root.name) else "guangdong.fonds-folder"
    inspection.report(rule, root, field="全宗号", name=root.name, fonds=code.text.partition("-")[0])


def _astray(item: Item, places: Places, claimed: set[File]) -> list[File]:
    """The files that were evidently meant for an item, though they are not in its folder."""
    for code in possible_codes(item.fields):
        if named := places.named_after(code):
            item.code = code
            return named
    names = (split_path(fields.raw("计算机文件名") or "") for _, fields in item.components)
    listed = [file for name in names if name for file in places.called(name[-1]) if file not in claimed]
    return list(dict.fromkeys(listed))


def report_leftovers(inspection: Inspection, places: Places, left: set[File]) -> None:
    """One finding for each folder that holds only files which nothing describes, and for each other file."""

    def visit(folder: Folder, names: list[str]) -> None:
        files = list(folder.all_files())
        if not any(file in left for file in files):
            return
        own = [file for file in folder.files.values() if file in left]
        is_item = folder.name.isdigit() or any(fonds_level(names, file.name) is not None for file in own)
        if own and folder is not places.root and left.issuperset(files):
            rule = "guangdong.unlisted-folder" if is_item else "guangdong.unrelated"
            inspection.report(rule, folder, name=folder.name, files=[file.name for file in files[:5]])
            return
        for file in own:
            inspection.report("guangdong.unrelated", file, name=file.name, files=file.name)
        for child in folder.folders.values():
            visit(child, [*names, child.name])

    visit(places.root, [places.root.name])
