"""An entry's files under their materials: the folders, FilingRanges and ArchiveFiles."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from shoudang.packing import markup
from shoudang.packing.entries import Document, Entry, Part
from shoudang.packing.form import FILES
from shoudang.packing.job import Job
from shoudang.packing.names import Names, legal
from shoudang.reading.names import split_path
from shoudang.reading.xml import Element
from shoudang.specs.dat85.layout import METADATA
from shoudang.specs.dat85.materials import FILE_FORMAT, FILE_NAME, FILE_SIZE, name_key
from shoudang.specs.dat85.number import number_in_name
from shoudang.specs.dat85.write_elements import container, fields
from shoudang.words import phrase

MATERIAL, FLAG, REASON = "FileCatalogName", "MissingFlag", "MissingReason"

_AUXILIARY, _CREATED = "Auxiliary", "ComputerFileCreationTime"
_BETWEEN_NOTES = re.compile(r"[\s,;、，；]+")
_DEEPEST = 16


def _path_of(part: Part, document: Document | None = None) -> list[str]:
    """The material that the row names, then the folders below the one that it names."""
    return [*split_path(part.values.get(MATERIAL, "")), *(document.folders if document else ())]


def _is_original(document: Document) -> bool:
    """The package that a correction amends lies at its top (7.2.2)."""
    return document.extension == "zip" and number_in_name(document.stem) is not None


def check_materials(entry: Entry, job: Job) -> None:
    refuse = job.problems.refuse
    if not entry.parts:
        refuse(entry.add_part().values, FILES.name, phrase("pack.no-files", heading=FILES.heading))
    for part in entry.parts:
        loose = [d.source for d in part.documents if not _path_of(part, d) and not _is_original(d)]
        if loose and MATERIAL not in part.values.refused:
            refuse(part.values, MATERIAL, phrase("pack.no-material", names=loose[:5]))
        elif len(_path_of(part)) > _DEEPEST:
            refuse(part.values, MATERIAL, phrase("pack.too-deep", name=part.values[MATERIAL], limit=_DEEPEST))
        elif part.values and not (_path_of(part) or part.documents or part.values.refused):
            refuse(
                part.values, MATERIAL, phrase("pack.empty", name="归档材料目录名称", heading="", choices="")
            )
    flagged = any(part.values.get(FLAG) == "Y" for part in entry.parts)
    if flagged and REASON not in {*entry.values, *entry.values.refused}:
        refuse(entry.values, REASON, phrase("pack.no-reason"))


@dataclass
class _Material:
    title: str
    path: str
    values: dict[str, str] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)
    parts: dict[str, _Material] = field(default_factory=dict)
    files: dict[str, Document] = field(default_factory=dict)
    names: Names = field(default_factory=Names)

    def below(self, names: Sequence[str]) -> _Material:
        if not names:
            return self
        if (key := name_key(legal(names[0]))) not in self.parts:
            title = self.names.take(names[0])
            self.parts[key] = _Material(title, f"{self.path}{title}/")
        return self.parts[key].below(names[1:])

    @property
    def is_listed(self) -> bool:
        return bool(self.files or FLAG in self.values or any(part.is_listed for part in self.parts.values()))


class Filing:
    def __init__(self, entry: Entry, job: Job) -> None:
        self.files: dict[str, Document] = {}
        """By their paths in the package."""
        self._entry, self._job, self._top = entry, job, _Material("", "", names=Names(*METADATA))
        for part in entry.parts:
            homes = [self._place(part, document) for document in part.documents]
            # What a row says is about the material that it names, or else about those of its folder.
            for material in [self._top.below(_path_of(part))] if _path_of(part) else homes:
                material.notes |= dict.fromkeys(
                    filter(None, _BETWEEN_NOTES.split(part.values.get(_AUXILIARY, "")))
                )
                material.values |= {n: v for n, v in part.values.items() if n not in (MATERIAL, _AUXILIARY)}

    def _place(self, part: Part, document: Document) -> _Material:
        material = self._top.below(_path_of(part, document))
        name = material.names.take(document.name, is_file=True)
        material.files[name] = self.files[material.path + name] = document
        return material

    def elements(self) -> Iterator[Element]:
        tables, materials = self._job.pack.tables, self._top.parts.values()
        if reason := self._entry.values.get(REASON):
            waiver = fields(tables["waiver"], self._entry.values | {FLAG: "Y", REASON: reason})
            yield container("MissingArchive", tables["configuration"], waiver)
        yield container("FilingRanges", tables["configuration"], map(self._wanted, materials))
        yield container(
            "ArchiveFiles", tables["configuration"], (self._filed(m) for m in materials if m.is_listed)
        )

    def _wanted(self, material: _Material) -> Element:
        table = self._job.pack.tables["material"]
        own = {name: value for name, value in material.values.items() if name != FLAG} | {
            MATERIAL: material.title
        }
        notes = (
            markup.node(_AUXILIARY, note, title=table.fields[_AUXILIARY].label) for note in material.notes
        )
        children = [*fields(table, own), *notes, *map(self._wanted, material.parts.values())]
        return markup.node("FileCatalog", children, title=material.title)

    def _filed(self, material: _Material) -> Element:
        label = self._job.pack.tables["material"].fields[FLAG].label
        children = [self._component(name, document) for name, document in material.files.items()]
        children += [markup.node(FLAG, material.values[FLAG], title=label)] if FLAG in material.values else []
        children += [self._filed(part) for part in material.parts.values() if part.is_listed]
        return markup.node("FileCatalog", children, title=material.title)

    def _component(self, name: str, document: Document) -> Element:
        table = self._job.pack.tables["component"]
        values = {
            FILE_FORMAT: document.extension.upper(),
            FILE_NAME: name,
            FILE_SIZE: str(document.size),
            _CREATED: self._job.time(table.fields[_CREATED].spellings, document.modified),
        }
        return markup.node("ArchiveFileInformation", fields(table, values), title=name)
