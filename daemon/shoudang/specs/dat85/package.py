"""One 归档信息包: its three metadata files, its materials, and the original inside a correction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from shoudang.checks.agreement import check_size
from shoudang.checks.fields import Fields
from shoudang.checks.sidecars import check_sidecars, sidecars_of
from shoudang.drop import top_folder
from shoudang.inspection import Draft, Inspection
from shoudang.reading.names import fold
from shoudang.reading.tree import File, Folder
from shoudang.records import Record, RecordFile
from shoudang.specs.dat85 import basics as rules
from shoudang.specs.dat85.components import Originals, match_files
from shoudang.specs.dat85.inventory import Inventory
from shoudang.specs.dat85.layout import (
    BASICS,
    CONFIGURATION,
    METADATA,
    PROCESS,
    has_metadata,
    metadata_file,
    packages_in,
)
from shoudang.specs.dat85.materials import (
    FILE_FORMAT,
    FILE_SIZE,
    Component,
    Configuration,
    read_configuration,
)
from shoudang.specs.dat85.number import DocumentNumber, number_in_name
from shoudang.specs.dat85.record import record_of
from shoudang.specs.dat85.sections import Section, read_document, read_section
from shoudang.specs.dat85.settings import Settings

_SCHEMAS = ("xsd", "dtd", "rng")


class Package(NamedTuple):
    roots: list[Folder]
    """Its own folder, then those of the originals inside it."""
    basics: Fields | None
    record: Record
    files: dict[str, RecordFile]
    """By their place in the package, so that a correction's file can replace its original's."""
    correction: bool

    def describe(self, draft: Draft) -> None:
        record = self.record
        draft.contents, draft.correction = self.roots[0], self.correction
        draft.identifier = draft.listed_as = record.identifier
        draft.fonds = record.fonds
        draft.records.append(record)


def name_of(root: Folder, file: File | None) -> str:
    """A zip's name counts. If that is no 电子文件号 and its top folder's is, the folder's does."""
    if file is None or (number_in_name(root.name) and not number_in_name(file.stem)):
        return root.name
    return file.stem.strip()


@dataclass
class Reader:
    inspection: Inspection
    settings: Settings

    def open(self, entry: File | Folder, sidecars: list[File]) -> Package | None:
        """A package that lies in a batch or in a correction. None for a zip that cannot be read."""
        if isinstance(entry, Folder):
            return self.read(entry, entry.path, entry.name)
        inspection = self.inspection
        check_sidecars(inspection, entry, sidecars)
        root = inspection.open_zip(entry)
        if root is None:
            return None
        inspection.holdings.examine_if_wanted(entry)
        top = top_folder(root)
        if top and (has_metadata(top) or number_in_name(top.name)):
            root = top
            if fold(top.name) != fold(entry.stem):
                inspection.report("zip.top-folder", top, folder=top.name, name=entry.name)
        return self.read(root, entry.path, name_of(root, entry))

    def read(self, root: Folder, path: str, name: str) -> Package:
        inspection = self.inspection
        metadata = self._find_metadata(root)
        configuration = read_configuration(inspection, metadata.get(CONFIGURATION))
        described = read_document(inspection, "basics", metadata.get(BASICS))
        process = read_document(inspection, "process", metadata.get(PROCESS))
        basics = described.fields if described else None
        task = configuration.section.fields if configuration else None
        number = self._check_basics(basics, task, path, name)
        steps = self._read_steps(process)

        originals, apart = self._read_originals(root)
        apart |= set(metadata.values())
        apart |= self._find_descriptions(
            root, [configuration.section if configuration else None, described, process]
        )
        files = [file for file in root.all_files() if file not in apart]
        opened = [original for original in originals if original]
        inner = Originals([folder for one in opened for folder in one.roots], len(opened) < len(originals))
        listed = self._take_stock(configuration, basics, root, files, inner) if configuration else {}
        held = {place: file for original in opened for place, file in original.files.items()}
        held = self._examine(root, files, listed, held)

        fonds = self.settings.fonds_of.get(number.department, number.department) if number else None
        others = list(filter(None, [task, configuration.waiver if configuration else None]))
        amended = "；".join(filter(None, (original.record.identifier for original in opened)))
        own = {"Corrects": amended} if amended else {}
        record = record_of(number, basics, others, steps, tuple(held.values()), fonds=fonds, own=own)
        return Package([root, *inner.roots], basics, record, held, bool(originals))

    def _find_metadata(self, root: Folder) -> dict[str, File]:
        inspection = self.inspection
        inspection.ran("structure", "catalogues")
        found = {name: file for name in METADATA if (file := metadata_file(root, name))}
        if not found:
            inspection.report("file.missing", root.below(BASICS), name=METADATA)
            return found
        for name in METADATA:
            if name not in found:
                inspection.report("file.missing", root.below(name), name=name)
            elif fold(found[name].name) != fold(name):
                inspection.report("dat85.metadata-name", found[name], name=found[name].name, expected=name)
        return found

    def _check_basics(
        self, basics: Fields | None, task: Fields | None, path: str, name: str
    ) -> DocumentNumber | None:
        """Returns the package's number. Where name and metadata differ, the name: no neighbour has it."""
        inspection = self.inspection
        numbers = rules.check_number(inspection, basics, path, name)
        rules.check_retention(inspection, numbers, basics, task)
        if basics:
            inspection.ran("package-metadata")
            rules.check_times(inspection, basics, numbers)
            rules.check_cards(inspection, basics, self.settings)
            if task:
                rules.check_task(inspection, basics, task)
        return numbers[-1] if numbers else None

    def _read_steps(self, process: Section | None) -> list[Fields]:
        if process is None:
            return []
        self.inspection.ran("history")
        steps = process.children("Opinion")
        return [read_section(self.inspection, "step", step, process.path).fields for step in steps]

    def _read_originals(self, root: Folder) -> tuple[list[Package | None], set[File]]:
        """The packages that a correction holds, and the files that they and their sidecars are."""
        originals, files = [], set[File]()
        for entry in packages_in(root):
            sidecars = sidecars_of(entry, root) if isinstance(entry, File) else []
            if isinstance(entry, File):
                # Asked for now, so that one pass serves its sidecars and the correction's own digest.
                self.inspection.want_digest(entry, "sha256")
            originals.append(self.open(entry, sidecars))
            files.update([entry, *sidecars] if isinstance(entry, File) else entry.all_files())
        return originals, files

    def descriptions_in(self, folder: Folder) -> set[File]:
        """The files that describe the metadata's structure (9.2.5), which nothing needs to list."""
        found = [f for f in folder.files.values() if self.settings.description_pattern.fullmatch(f.name)]
        for file in found:
            if file.extension not in _SCHEMAS or not file.size:
                self.inspection.content(file)
        return set(found)

    def _find_descriptions(self, root: Folder, documents: Sequence[Section | None]) -> set[File]:
        found = self.descriptions_in(root)
        bare = [d.path.rpartition("/")[2] for d in documents if d and not d.has_comments()]
        if bare and not found:
            self.inspection.report("dat85.undescribed", root, names=bare)
        return found

    def _take_stock(
        self,
        configuration: Configuration,
        basics: Fields | None,
        root: Folder,
        files: list[File],
        originals: Originals,
    ) -> dict[File, Component]:
        inspection, task = self.inspection, configuration.section.fields
        task_type = (basics and basics.get("TaskType")) or task.get("TaskType") or ""
        inventory = Inventory(inspection, self.settings, configuration, task_type)
        inventory.check_ranges()
        listed = {}
        if configuration.has_listing:
            inspection.ran("stray-files")
            listed = match_files(inspection, configuration.materials, root, files, originals)
            complete = originals.unread or inventory.check_needs()
            is_correction = originals.roots or originals.unread
            if complete and not files and not is_correction and not configuration.lists_files:
                task.report(inspection, "dat85.no-content", "ArchiveFiles")
        inventory.check_waiver(rules.Masking(basics)(configuration.reason))
        return listed

    def _examine(
        self, root: Folder, files: list[File], listed: dict[File, Component], older: dict[str, RecordFile]
    ) -> dict[str, RecordFile]:
        """The record's files: these, then those of its originals that none of them replaces."""
        inspection, held = self.inspection, dict[str, RecordFile]()
        for file in files:
            component, stated = listed.get(file), None
            if file.extension in self.settings.link_extensions:
                inspection.report("dat85.link", file, name=file.name)
            elif component:
                check_size(inspection, component.fields, FILE_SIZE, file)
                stated = component.fields.get(FILE_FORMAT)
            held[fold(file.path[len(root.path) :])] = inspection.content(file, stated_format=stated)
        return held | {place: file for place, file in older.items() if place not in held}
