"""One carrier: its metadata files, the 件 that they describe, and whatever else it holds."""

from __future__ import annotations

from shoudang.findings import Fault
from shoudang.inspection import Draft, Inspection
from shoudang.reading.tree import File, Folder
from shoudang.specs.guangdong.catalogue import read_catalogue
from shoudang.specs.guangdong.codes import Parts
from shoudang.specs.guangdong.consistency import check_codes, check_volumes, without_repeats
from shoudang.specs.guangdong.content import category_of, check_files, listed_files
from shoudang.specs.guangdong.description import describe
from shoudang.specs.guangdong.entries import Item, Metadata
from shoudang.specs.guangdong.layout import possible_catalogues, xml_kind
from shoudang.specs.guangdong.locating import locate, report_leftovers
from shoudang.specs.guangdong.objects import read_objects
from shoudang.specs.guangdong.places import Places
from shoudang.specs.guangdong.record import record_of
from shoudang.words import phrase

_NEED_ALL_METADATA = ("required", "duplicates", "paths", "file-count", "stray-files")


def read_carrier(inspection: Inspection, root: Folder, draft: Draft) -> None:
    metadata = Metadata()
    doubtful = _read_metadata(inspection, root, metadata)
    volumes, entries = describe(inspection, metadata)
    places = Places(root, metadata.files)
    locate(inspection, places, entries)
    items = without_repeats(inspection, entries)
    left = set(places.content_of(root)).difference(file for item in items for file in item.files)
    _settle_doubts(inspection, {file: doubtful[file] for file in doubtful if file in left}, metadata)
    for check in _NEED_ALL_METADATA if metadata.unread else ():
        inspection.skip(check, phrase("guangdong.unread"))
    check_codes(inspection, items)
    check_volumes(inspection, volumes, entries, whole=not metadata.unread)
    _add_records(inspection, items, draft)
    left -= metadata.files
    inspection.contents(sorted(left, key=lambda file: file.path), "companion")
    if not metadata.files:
        inspection.report("guangdong.no-metadata", root)
    elif items or not volumes:
        report_leftovers(inspection, places, left - _excused(places, metadata, items, left))


def _read_metadata(inspection: Inspection, root: Folder, metadata: Metadata) -> dict[File, Fault | None]:
    """Returns the files that are either content or broken metadata, each with its fault if that is known."""
    doubtful: dict[File, Fault | None] = {}
    for file in root.all_files():
        kind = xml_kind(file) if file.extension == "xml" else "other"
        if kind == "metadata":
            read_objects(inspection, file, metadata)
        elif kind == "unreadable":
            doubtful[file] = None
    for file in possible_catalogues(root, [root.name]):
        if fault := read_catalogue(inspection, file, metadata):
            doubtful[file] = fault
    return doubtful


def _settle_doubts(inspection: Inspection, doubtful: dict[File, Fault | None], metadata: Metadata) -> None:
    """No 件 has claimed these files, so they were meant as metadata, or are unrelated."""
    described = bool(metadata.files) or any(
        f is None or f.rule != "workbook.no-header" for f in doubtful.values()
    )
    for file, fault in doubtful.items():
        if fault is None:
            read_objects(inspection, file, metadata)
        elif fault.rule != "workbook.no-header" or not described:
            inspection.fault(fault, file.path)
            metadata.files.add(file)
            metadata.unread.append(file)


def _excused(places: Places, metadata: Metadata, items: list[Item], left: set[File]) -> set[File]:
    """The files that may belong to an entry which could not be read, or has no 档号 to find them by."""
    if any(not item.code and not item.files for item in items):
        return {file for file in left if not places.parents[file].folders}
    excused: set[File] = set()
    for folder in {places.parents[file] for file in metadata.unread}:
        # A folder of metadata alone may describe any part of the carrier.
        excused.update(folder.all_files() if places.content_of(folder) else left)
    return excused


def _add_records(inspection: Inspection, items: list[Item], draft: Draft) -> None:
    twins: dict[Parts | Item, list[Item]] = {}
    for item in items:
        twins.setdefault(item.code.parts if item.code else item, []).append(item)
    for group in twins.values():
        shared = {file for item in group for file in listed_files(item)} if len(group) > 1 else set()
        for item in group:
            files = check_files(inspection, item, shared=shared, first=item is group[0])
            draft.records.append(
                record_of(item, files, category_of(inspection, item), identified=item is group[0])
            )
    fonds = {record.fonds for record in draft.records}
    draft.fonds = fonds.pop() if len(fonds) == 1 else None
