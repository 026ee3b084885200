"""The 归档目录: DA/T 22's columns, then what finds each record in the archive."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

from shoudang.register.entries import Entry
from shoudang.reports.spreadsheets import Cell, Column, write_csv, write_xlsx
from shoudang.words import Lang, phrase

WRITERS = {".xlsx": write_xlsx, ".csv": write_csv}

_WIDTHS = {
    "serial": 7,
    "reference": 34,
    "document-number": 20,
    "author": 22,
    "title": 48,
    "date": 10,
    "secrecy": 8,
    "pages": 6,
    "remarks": 24,
    "fonds": 12,
    "year": 7,
    "retention": 10,
    "category": 9,
    "department": 14,
    "identifier": 44,
    "files": 8,
    "bytes": 14,
    "spec": 12,
    "accepted-at": 20,
    "record": 60,
}
_PRINTED = 9


def write_catalogue(entries: Iterable[Entry], path: Path, lang: Lang = "zh") -> int:
    """As xlsx or CSV, by the path's ending. Returns how many records it lists."""
    columns = [
        Column(phrase(f"register.{name}").say(lang), width, printed=number < _PRINTED)
        for number, (name, width) in enumerate(_WIDTHS.items())
    ]
    rows = ((serial, *_cells(entry, lang)) for serial, entry in enumerate(entries, 1))
    return WRITERS[path.suffix.lower()](path, phrase("register.catalogue").say(lang), columns, rows)


def cautions(entry: Entry, lang: Lang) -> Iterator[str]:
    """What a reader of the record must not miss."""
    if not entry.record.reference:
        lacks = [phrase(f"register.{name}") for name in entry.lacks if not getattr(entry.record, name)]
        yield phrase("register.lacks" if lacks else "register.no-reference", parts=lacks).say(lang)
    if entry.shares_reference:
        yield phrase("register.shared").say(lang)
    if entry.waived:
        yield phrase("register.waived").say(lang)
    if entry.replaced_by:
        yield phrase("register.replaced", record=str(entry.replaced_by)).say(lang)


def _cells(entry: Entry, lang: Lang) -> tuple[Cell, ...]:
    record, elements = entry.record, entry.record.elements
    amended = phrase("register.amended").say(lang) if entry.amendments else None
    remarks = filter(None, (elements.get("M75"), *cautions(entry, lang), amended))
    return (
        record.reference,
        elements.get("M31"),
        record.author,
        record.title,
        record.date and record.date.replace("-", ""),
        record.secrecy,
        elements.get("M43"),
        ("；" if lang == "zh" else "; ").join(remarks),
        record.fonds,
        record.year,
        record.retention,
        record.category,
        record.department,
        record.identifier,
        len(record.files),
        sum(file.size for file in record.files),
        entry.spec,
        f"{entry.accepted_at.astimezone():%Y-%m-%d %H:%M:%S}",
        str(entry.place),
    )
