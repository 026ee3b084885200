"""归档配置信息.XML (table 2): the materials that are wanted, and the files that were filed under each."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from shoudang.checks.fields import Fields
from shoudang.checks.values import narrow
from shoudang.inspection import Inspection
from shoudang.reading import xml
from shoudang.reading.names import fold
from shoudang.reading.tree import File
from shoudang.specs.dat85.sections import (
    Section,
    check_fields,
    read_document,
    read_section,
    rows_by,
    title_of,
)

FILE_FORMAT, FILE_NAME, FILE_SIZE = "FormatInformation", "ComputerFileName", "ComputerFileSize"
_NAME, _COMPONENT = "FileCatalogName", "ArchiveFileInformation"
_LEADING_NUMBER = re.compile(r"[0-9]{1,3}(?![0-9])[._、-]?(?=.)")
_BETWEEN_NOTES = re.compile(r"[\s,;、|/]+")

Named = TypeVar("Named")


class Component(NamedTuple):
    """One ArchiveFileInformation."""

    fields: Fields
    title: str


@dataclass(eq=False)
class Material:
    """A FileCatalog of FilingRanges, with what ArchiveFiles says of it; or one of ArchiveFiles alone."""

    names: list[str]
    line: int | None
    notes: tuple[str, ...] = ()
    """Its Auxiliary values."""
    wanted: bool = True
    flagged: bool = False
    """It carries MissingFlag Y."""
    parts: list[Material] = field(default_factory=list)
    components: list[Component] = field(default_factory=list)
    has_files: bool = False
    """Its folder holds a file, listed or not."""

    @property
    def label(self) -> str:
        return self.names[0] if self.names else "FileCatalog"

    def walk(self) -> Iterator[Material]:
        yield self
        yield from walk(self.parts)


@dataclass
class Configuration:
    section: Section
    waiver: Fields | None
    materials: list[Material]
    has_ranges: bool
    """FilingRanges says what is wanted."""
    has_listing: bool
    """The files can be told from it: ArchiveFiles is there, nothing comes twice, and all have names."""

    @property
    def flagged(self) -> bool:
        return self.waiver is not None and _is_flagged(self.waiver)

    @property
    def lists_files(self) -> bool:
        return any(material.components for material in walk(self.materials))

    @property
    def reason(self) -> str:
        given = self.waiver and self.waiver.raw("MissingReason")
        return self.waiver.shown("MissingReason") if self.waiver and given else ""


def walk(materials: Iterable[Material]) -> Iterator[Material]:
    for material in materials:
        yield from material.walk()


def name_key(name: str) -> str:
    return "".join(fold(narrow(name)).split())


def bare_key(name: str) -> str:
    """Without the number that orders it."""
    key = name_key(name)
    found = _LEADING_NUMBER.match(key)
    return key[found.end() :] if found else key


class ByName(Generic[Named]):
    """Finds things by any of their names. The leading number is dropped only if that is needed."""

    def __init__(self, named: Iterable[tuple[Iterable[str], Named]]) -> None:
        self._exact: dict[str, list[Named]] = {}
        self._bare: dict[str, list[Named]] = {}
        for names, thing in named:
            for name in names:
                self._exact.setdefault(name_key(name), []).append(thing)
                self._bare.setdefault(bare_key(name), []).append(thing)

    def find(self, names: Iterable[str]) -> Named | None:
        found = [self._exact.get(name_key(name)) for name in names]
        found += [self._bare.get(bare_key(name)) for name in names]
        return next((things[0] for things in found if things), None)


def index_of(materials: Iterable[Material]) -> ByName[Material]:
    return ByName((material.names, material) for material in materials)


def read_configuration(inspection: Inspection, file: File | None) -> Configuration | None:
    section = read_document(inspection, "configuration", file)
    if section is None:
        return None

    def containers(table: str, name: str) -> list[Section]:
        return [read_section(inspection, table, child, section.path) for child in section.children(name)]

    waivers, ranges = containers("waiver", "MissingArchive"), containers("ranges", "FilingRanges")
    listings = containers("listing", "ArchiveFiles")
    materials = [material for parent in ranges for material in _wanted(inspection, parent)]
    anywhere, has_ranges = index_of(walk(materials)), bool(materials)
    for listing in listings:
        _add_filed(inspection, listing, materials, anywhere)
    has_listing = (
        len(listings) == 1 and len(ranges) < 2 and all(material.names for material in walk(materials))
    )
    return Configuration(section, waivers[0].fields if waivers else None, materials, has_ranges, has_listing)


def _is_flagged(fields: Fields) -> bool:
    return narrow(fields.get("MissingFlag") or "").upper() == "Y"


def _material(
    inspection: Inspection, element: xml.Element, path: str, *, wanted: bool
) -> tuple[Section, Material]:
    """The example gives only a title to a material with parts, and to all those in ArchiveFiles."""
    title = title_of(element)
    has_parts = next(xml.children(element, "FileCatalog", any_case=True), None) is not None
    excused = [_NAME] if title and (has_parts or not wanted) else []
    section = read_section(inspection, "material", element, path, excused=excused)
    fields = section.fields
    names = list(filter(None, [title, *fields.all(_NAME)]))
    notes = tuple(note for text in fields.all("Auxiliary") for note in _BETWEEN_NOTES.split(narrow(text)))
    return section, Material(names, element.sourceline, notes, wanted, _is_flagged(fields))


def _wanted(inspection: Inspection, parent: Section) -> Iterator[Material]:
    for element in parent.children("FileCatalog"):
        section, material = _material(inspection, element, parent.path, wanted=True)
        material.parts = list(_wanted(inspection, section))
        yield material


def _add_filed(
    inspection: Inspection, parent: Section, siblings: list[Material], anywhere: ByName[Material]
) -> None:
    """Join each FileCatalog of ArchiveFiles to the wanted one of its name, at its own level if possible."""
    here = index_of(siblings)
    for element in parent.children("FileCatalog"):
        section, filed = _material(inspection, element, parent.path, wanted=False)
        material = here.find(filed.names) or anywhere.find(filed.names)
        if material is None:
            siblings.append(material := filed)
        material.names = list(dict.fromkeys(material.names + filed.names))
        material.flagged |= filed.flagged
        for child in section.children(_COMPONENT):
            for row in rows_by(child, parent.path, FILE_NAME):
                material.components.append(
                    Component(check_fields(inspection, "component", row, _COMPONENT), title_of(child))
                )
        if section.children("FileCatalog"):
            _add_filed(inspection, section, material.parts, anywhere)
