"""A sender's workbooks and CSV files as entries. Rows with one 条目号 are one record, on whatever sheet."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from shoudang.checks.agreement import serial_key
from shoudang.findings import Refused, refusal
from shoudang.packing import cells
from shoudang.packing.entries import Entry, Part, Place, Values
from shoudang.packing.form import FILES, KEY, Column
from shoudang.packing.job import Job
from shoudang.packing.sources import Sources, Unusable
from shoudang.reading import workbook
from shoudang.reading.rows import Row
from shoudang.reading.zips import starts_as_zip
from shoudang.words import phrase

NOTES_SHEET, CHOICES_SHEET = "填写说明 Notes", "选项 Choices"

_ROW_NUMBER = "序号"
_FEWEST_CELLS = 3
"""A row with no more, and no files, is one problem and not one for each value that it lacks."""
_OLE = b"\xd0\xcf\x11\xe0"

Cells = list[tuple[Column, str]]


def read_catalogues(files: Sequence[Path], sources: Sources, job: Job) -> list[Entry]:
    reader = _Reader(sources, job)
    rows = [row for file in files for row in reader.rows_of(file)]
    # A row that only adds a step or a file may stand before its record's.
    for place, filled in sorted(rows, key=lambda row: not _among(job.form.record, row[1])):
        reader.add(place, filled)
    for entry in reader.entries:
        _drop_repeats(entry)
    if not reader.entries and not job.problems.errors:
        job.problems.add(Place(files[0].name), phrase("pack.no-rows"))
    return reader.entries


def _among(columns: Mapping[str, Column], filled: Cells) -> Cells:
    return [(column, text) for column, text in filled if columns.get(column.name) is column]


def _letter(index: int) -> str:
    return (_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


class _Reader:
    def __init__(self, sources: Sources, job: Job) -> None:
        self.entries: list[Entry] = []
        self._sources, self._job, self._problems = sources, job, job.problems
        self._keyed: dict[str, Entry] = {}

    def rows_of(self, file: Path) -> Iterator[tuple[Place, Cells]]:
        try:
            sheets = [s for s in self._sheets(file) if s.lines and s.name not in (NOTES_SHEET, CHOICES_SHEET)]
        except Refused as refused:
            self._problems.add(Place(file.name, "", refused.fault.line), self._job.words(refused.fault))
            return
        found = [(sheet, workbook.find_catalogue(sheet, file.name, self._heading)) for sheet in sheets]
        if not any(catalogue for _, catalogue in found):
            names = [column.heading for column in self._job.form.columns if column.demanded]
            self._problems.add(
                Place(file.name), phrase("pack.no-header", names=names, spec=self._job.pack.id)
            )
            return
        for sheet, catalogue in found:
            if catalogue is None:
                self._problems.add(
                    Place(file.name), phrase("pack.other-sheet", name=sheet.name), "", "warning"
                )
                continue
            self._read_header(Place(file.name, sheet.name), sheet, catalogue)
            yield from ((Place(file.name, sheet.name, row.line), self._filled(row)) for row in catalogue.rows)

    def _sheets(self, file: Path) -> list[workbook.Sheet]:
        limits, size = self._job.options.limits, file.stat().st_size
        if size > limits.metadata_bytes:
            raise refusal("limit.metadata-bytes", size=size, limit=limits.metadata_bytes)
        data = file.read_bytes()
        if starts_as_zip(data) or data.startswith(_OLE):
            return workbook.read_workbook(data, limits)
        return [workbook.read_csv(data, limits)]

    def _heading(self, text: str) -> str | None:
        column = self._job.form.column(text)
        return column.heading if column else None

    def _read_header(self, place: Place, sheet: workbook.Sheet, catalogue: workbook.Catalogue) -> None:
        """Note each column's letter, and tell of every value that will not be packed."""
        header = next(line.cells for line in sheet.lines if line.number == catalogue.line)
        for number, (index, heading) in enumerate(zip(header, catalogue.columns, strict=True)):
            self._problems.letters.setdefault((place.source, place.sheet, heading), _letter(index))
            known = heading == _ROW_NUMBER or self._heading(heading)
            if not known and any(row.cells[number].text for row in catalogue.rows):
                at = place._replace(row=catalogue.line)
                self._problems.add(at, phrase("pack.other-column"), heading, "warning")
        entries = {row.line for row in catalogue.rows}
        for line in sheet.lines:
            if line.number in entries and (beyond := line.cells.keys() - header.keys()):
                message = phrase("pack.no-heading", letter=_letter(min(beyond)))
                # In a CSV file, a comma without quotes has pushed the row's values out of their columns.
                self._problems.add(
                    place._replace(row=line.number), message, "", "warning" if sheet.name else "error"
                )

    def _filled(self, row: Row) -> Cells:
        named = ((self._job.form.column(cell.name), cell.text) for cell in row.cells if cell.text)
        return [(column, text) for column, text in named if column]

    def add(self, place: Place, filled: Cells) -> None:
        form = self._job.form
        record, step, part = (_among(columns, filled) for columns in (form.record, form.step, form.part))
        key = next((text for column, text in filled if column is KEY), "")
        entry = self._keyed.get(serial_key(key))
        if record and not (key or part) and len(filled) <= _FEWEST_CELLS:
            self._problems.add(place, phrase("pack.stray-row", text=filled[0][1]))
            return
        if entry is None and record:
            self.entries.append(entry := Entry.empty(form, place))
            if key:
                self._keyed[serial_key(key)] = entry
        if entry is None:
            if step or part:
                message = phrase("pack.no-such-key", key=key) if key else phrase("pack.no-key")
                self._problems.add(place, message, KEY.heading)
            return
        self._fill(entry.values, place, record)
        if step:
            self._fill(entry.add_step(place), place, step)
            if entry.steps[-1] in entry.steps[:-1] and record:
                entry.steps.pop()  # the whole row was copied down, to name another file
        if part:
            self._fill_part(entry.add_part(place), part)

    def _fill(self, values: Values, place: Place, filled: Cells) -> None:
        for column, raw in filled:
            name, text = column.name, cells.tidy(column, raw, self._job.form.spellings)
            if name in values.refused or values.get(name) == text or not text:
                continue
            first = values.places.get(name, values.place)
            if place != values.place:
                values.places[name] = place
            if name in values:
                self._problems.refuse(values, name, phrase("pack.two-values", row=first.row))
            elif damage := cells.damage(text):
                self._problems.refuse(values, name, damage)
            else:
                values[name] = text
                if cells.may_be_rounded(text):
                    self._problems.warn(values, name, phrase("pack.rounded"))
                if cells.gains_midnight(column, raw):
                    self._problems.warn(values, name, phrase("pack.midnight"))

    def _fill_part(self, part: Part, filled: Cells) -> None:
        self._fill(part.values, part.values.place, [pair for pair in filled if not pair[0].names_files])
        for column, raw in (pair for pair in filled if pair[0].names_files):
            for name in self._sources.names_in(cells.tidy(column, raw, ())):
                try:
                    documents = self._sources.documents(name, column.name)
                except Unusable as unusable:
                    self._problems.refuse(part.values, column.name, unusable.reason)
                else:
                    part.documents += documents


def _drop_repeats(entry: Entry) -> None:
    """A file that is named twice is packed once, as the row and the column that say most about it have it."""
    pairs = [(part, document) for part in entry.parts for document in part.documents]
    pairs.sort(key=lambda pair: (pair[1].column != FILES.name, len(pair[0].values)))
    kept = set({document.source: document for _, document in pairs}.values())
    for part in entry.parts:
        part.documents = [document for document in part.documents if document in kept]
