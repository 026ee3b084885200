"""An accepted record as an entry of a Dongguan tree. Whatever has no place there is kept in M75 (附注)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress

from shoudang.findings import Refused
from shoudang.packing.cells import spelled_out, tidy
from shoudang.packing.entries import Entry, Values
from shoudang.packing.job import Held, Job
from shoudang.reading import xml
from shoudang.reading.dates import first_moment
from shoudang.reading.names import fold, normal_path, split_extension, split_path
from shoudang.reading.rows import key_values
from shoudang.reading.text import decode
from shoudang.records import Event
from shoudang.specs.dongguan.layout import CONTENT, DESCRIPTION, FILE_CATALOGUE
from shoudang.specs.dongguan.record import of_step

LEVELS = "分类目录"
STEP = ("M76", "M77", "M78", "M79", "M80", "M81", "M82", "M83", "M84")
"""The elements that describe one step of a record's history."""

_JOINED = "；"

Stated = dict[str, list[str]]


def adopt(held: Held, job: Job) -> Entry:
    entry, record = Entry.empty(job.form, held.place), held.record
    native = held.spec == job.pack.id
    stated = _description(held, job) if native else {}
    for name, text in _values(held, native=native).items():
        if name in job.form.record:
            _set(
                entry.values, name, _as_lines(text, list(filter(None, stated.get(name, ()))), name, job), job
            )
    remarks = [f"{name}：{text}" for name, text in record.own.items() if name not in job.form.record]
    unknown = (name for name in stated if name not in job.pack.tables["description"].fields)
    remarks += [f"{name}：{text}" for name in unknown for text in stated[name] if text]
    for number, event in enumerate(record.history):
        if event.who and first_moment(event.when or ""):
            _add_step(entry, event, _nth_step(stated, number), job)
        else:
            remarks.append(
                "过程：" + " ".join(filter(None, (event.action, event.who, event.when, event.note)))
            )
    _set(
        entry.values,
        "M75",
        "\n".join([*entry.values.each("M75"), *(" ".join(r.split()) for r in remarks)]),
        job,
    )
    _add_files(entry, held, _file_rows(held, job) if native else {}, job)
    return entry


def _set(values: Values, name: str, text: str, job: Job) -> None:
    if tidied := tidy(values.columns[name], text, job.form.spellings):
        values[name] = spelled_out(tidied)


def _values(held: Held, *, native: bool) -> dict[str, str]:
    record = held.record
    known = {"M8": record.reference, "M9": record.fonds, "M85": record.identifier or record.reference}
    values = {name: text for name, text in known.items() if text} | record.elements | record.own
    if not values.get("M43", "1").strip("0"):
        del values["M43"]  # other formats write 0 for a record with no pages on paper
    if native:
        # FONDS[.zip/FONDS]/YEAR/LEVELS/PACKAGE
        above = split_path(held.package)[:-1]
        year = next(
            (n for n, name in enumerate(above) if n and re.match("(19|20)[0-9]{2}", name)), len(above)
        )
        values[LEVELS] = "/".join(above[year + 1 :])
    return values


def _as_lines(text: str, stated: list[str], name: str, job: Job) -> str:
    """A record joins the values of an element that repeats."""
    line = job.form.record[name].line
    if line.repeat and stated and _JOINED.join(dict.fromkeys(stated)) == text:
        return "\n".join(stated)
    return text.replace(_JOINED, "\n") if line.repeat and (line.domain or line.type != "text") else text


def _folder(held: Held) -> str:
    """A package that came as a zip of its own may have a top folder in it."""
    below = held.record.files[0].path.removeprefix(held.package) if held.record.files else ""
    return held.package + below.partition(f"/{CONTENT}/")[0]


def _description(held: Held, job: Job) -> Stated:
    """说明文件.txt as it was received, which says more than the record that was read from it."""
    table, stated = job.pack.tables["description"], Stated()
    data = held.read(f"{_folder(held)}/{DESCRIPTION}") or b""
    for cell in key_values(decode(data).text, DESCRIPTION, "=")[0].cells:
        stated.setdefault(table.name_of(cell.name) or cell.name, []).append(cell.text)
    return stated


def _nth_step(stated: Stated, number: int) -> dict[str, str]:
    """Nothing for the steps that were added since, such as the handover."""
    count, step = sum(map(bool, stated.get("M81", ()))), {}
    for name in STEP if number < count else ():
        lines = stated.get(name, [])
        # With a line for each step, an empty one keeps its place. Otherwise a single value serves all.
        if text := of_step(lines, number, count):
            step[name] = text
    return step


def _add_step(entry: Entry, event: Event, stated: dict[str, str], job: Job) -> None:
    step = entry.add_step()
    known = {"M77": event.who, "M81": event.action, "M82": event.when, "M84": event.note}
    for name, text in (known | stated).items():
        _set(step, name, text or "", job)


def _file_rows(held: Held, job: Job) -> dict[str, dict[str, str]]:
    """The entries of the 目录文件.xml that was received, by the folded name that each gives."""
    rows: dict[str, dict[str, str]] = {}
    data = held.read(f"{_folder(held)}/{FILE_CATALOGUE}")
    with suppress(Refused):  # a package can be accepted by a waiver despite its catalogue
        root = xml.parse(xml.decode_xml(data or b"")[0].text, job.options.limits)[0]
        for child in xml.children(root, "文件"):
            row = {cell.name: cell.text for cell in xml.row_of(child, FILE_CATALOGUE).cells}
            name = normal_path(row.get("电子档案名称", "")).removeprefix(f"{CONTENT}/")
            rows.setdefault(fold(name), row)
    return rows


def _names_of(path: str) -> Iterator[str]:
    """Those by which an entry may cover a file, the most exact first."""
    name = path.rpartition("/")[2]
    for key in (path, name, split_extension(path)[0], split_extension(name)[0], path.rpartition("/")[0]):
        yield fold(key)


def _add_files(entry: Entry, held: Held, rows: dict[str, dict[str, str]], job: Job) -> None:
    order = {key: number for number, key in enumerate(rows)}
    found = []
    for file, document in zip(held.record.files, held.documents, strict=True):
        names = _names_of(file.path.removeprefix(f"{_folder(held)}/{CONTENT}/"))
        found.append((next((key for key in names if key and key in rows), ""), document))
    for key, document in sorted(found, key=lambda pair: order.get(pair[0], len(order))):
        part = entry.add_part()
        part.documents.append(document)
        for name, text in rows[key].items() if key else ():
            if name in part.values.columns:
                _set(part.values, name, text, job)
