"""An exchange: packages under a 交换目录, in a folder, in a zip, or loose."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from shoudang.checks.agreement import Uniqueness, agree
from shoudang.checks.fields import Fields
from shoudang.checks.sidecars import SIDECAR_EXTENSIONS, check_sidecars, sidecars_of
from shoudang.checks.values import narrow
from shoudang.drop import Drop
from shoudang.inspection import Draft, Inspection
from shoudang.reading.names import fold
from shoudang.reading.rows import Row
from shoudang.reading.tree import File, Folder
from shoudang.specs.dat85.basics import NUMBER, Masking
from shoudang.specs.dat85.catalogue import check_series, read_catalogue
from shoudang.specs.dat85.layout import catalogues_in, has_metadata
from shoudang.specs.dat85.number import number_in_name
from shoudang.specs.dat85.package import Reader
from shoudang.specs.dat85.sections import check_fields
from shoudang.words import phrase


class Arrival(NamedTuple):
    draft: Draft
    name: str
    """Folded, and without `.zip`."""
    basics: Fields | None


def read_batch(reader: Reader, drop: Drop) -> None:
    inspection, root = reader.inspection, drop.root
    inspection.ran("structure", "catalogues", "stray-files")
    catalogues = catalogues_in(root)
    placed = {*catalogues, *reader.descriptions_in(root)}
    for file in catalogues:
        placed.update(sidecars := sidecars_of(file, root))
        if file is not drop.file:  # whose sidecars have been seen to
            check_sidecars(inspection, file, sidecars)
    listings = [read_catalogue(inspection, file) for file in catalogues]
    rows = [row for listing in listings for row in listing or ()]
    arrivals = [_read(reader, entry, beside, placed) for entry, beside in _candidates(root)]
    unlisted = _match(inspection, root, rows, arrivals, placed)
    # A catalogue that cannot be read, or an entry with no number, may well have meant what seems unlisted.
    if all(listings) and all(map(_stated, rows)):
        for draft in (arrival.draft for arrival in unlisted):
            inspection.report("dat85.unlisted-package", draft.path, name=draft.path.rpartition("/")[2])
        for stray in _strays(root, placed):
            with inspection.about(stray.path):
                inspection.report("file.stray", stray, name=stray.name)


def _candidates(folder: Folder) -> Iterator[tuple[File | Folder, Folder]]:
    """What is meant as a package, however broken, each with the folder that it lies in."""
    yield from ((file, folder) for file in folder.files.values() if file.extension == "zip")
    for below in folder.folders.values():
        if has_metadata(below) or (number_in_name(below.name) and below.holds_files()):
            yield below, folder
        else:
            yield from _candidates(below)


def _read(reader: Reader, entry: File | Folder, beside: Folder, placed: set[File]) -> Arrival:
    sidecars = sidecars_of(entry, beside) if isinstance(entry, File) else []
    placed.update([entry, *sidecars] if isinstance(entry, File) else entry.all_files())
    draft = reader.inspection.package(entry.path, entry, sidecars=tuple(file.path for file in sidecars))
    package = reader.open(entry, sidecars)
    if package:
        package.describe(draft)
    name = entry.stem if isinstance(entry, File) else entry.name
    return Arrival(draft, fold(name), package.basics if package else None)


def _stated(row: Row) -> str:
    """An entry's number, before the entry has been checked."""
    return next((cell.text for cell in row.cells if cell.name.lower() == NUMBER.lower() and cell.text), "")


def _match(
    inspection: Inspection, root: Folder, rows: list[Row], arrivals: list[Arrival], placed: set[File]
) -> list[Arrival]:
    """Check each entry as part of its package. Returns the packages that have none."""
    listed, came = {fold(_stated(row)) for row in rows} - {""}, dict[str, list[Arrival]]()
    for arrival in sorted(arrivals, key=lambda arrival: arrival.name not in listed):
        # A misnamed package has had its finding, and is still the one that its DocumentNumber says.
        inside = fold((arrival.basics and arrival.basics.raw(NUMBER)) or "")
        came.setdefault(arrival.name if arrival.name in listed else inside, []).append(arrival)
    entries, uniqueness, seen = [], Uniqueness(), {""}
    for row in rows:
        number = _stated(row)
        found = came.get(fold(number), []) if number else []
        path = found[0].draft.path if found else root.below(f"{number.replace('/', '／')}.zip")
        with inspection.about(None if fold(number) in seen else path):
            entries.append(entry := check_fields(inspection, "entry", row, "Directory"))
        uniqueness.add(inspection, entry)
        if fold(number) in seen:
            continue
        seen.add(fold(number))
        inspection.ran("item-count")
        if found:
            _compare(inspection, entry, number, found)
        else:
            sidecars = [f for kind in SIDECAR_EXTENSIONS if (f := root.file(f"{number}.zip.{kind}"))]
            placed.update(sidecars)
            paths = tuple(file.path for file in sidecars)
            inspection.absent(path, number, catalogue=row.path, line=entry.line(NUMBER), sidecars=paths)
    if entries:
        check_series(inspection, entries)
    return [arrival for key, found in came.items() if key not in listed for arrival in found]


def _compare(inspection: Inspection, entry: Fields, number: str, found: list[Arrival]) -> None:
    (draft, _, basics), *others = found
    draft.listed_as = number
    for other in others:
        inspection.report("dat85.package-twice", other.draft.path, number=number, first=draft.path)
    if basics is None:
        return
    source, masked = phrase("dat85.basics-source"), Masking(basics)
    with inspection.about(draft.path):
        agree(inspection, entry, "DepartmentName", basics.get("DepartmentName"), source, rule="field.differs")
        for name in ("ProjectName", "ArchiveTime"):
            if _differ(entry, basics, name):
                value, expected = (masked(basics.shown(name, one.get(name))) for one in (entry, basics))
                entry.report(inspection, "field.differs", name, value=value, expected=expected, source=source)


def _differ(entry: Fields, basics: Fields, name: str) -> bool:
    one, other = entry.moment(name), basics.moment(name)
    if one and other:
        return one.date != other.date or bool(one.time and other.time and one.time != other.time)
    # The example breaks a title across lines.
    texts = {"".join(narrow(fields.get(name) or "").split()) for fields in (entry, basics)}
    return len(texts - {""}) > 1


def _strays(folder: Folder, placed: set[File]) -> Iterator[File | Folder]:
    yield from (file for file in folder.files.values() if file not in placed)
    for below in filter(Folder.holds_files, folder.folders.values()):
        yield from [below] if placed.isdisjoint(below.all_files()) else _strays(below, placed)
