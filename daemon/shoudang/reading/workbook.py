"""Workbooks (xlsx, xls, et) and CSV files as sheets of text, and the catalogue that a sheet holds."""

from __future__ import annotations

import csv
import io
import json
import re
import subprocess
import sys
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from shoudang.errors import CannotCheck
from shoudang.findings import Refused, refusal
from shoudang.limits import Limits
from shoudang.reading.memory import InMemory
from shoudang.reading.rows import Cell, Row, trim
from shoudang.reading.text import decode
from shoudang.reading.zips import read_directory, starts_as_zip
from shoudang.words import phrase

EXTENSIONS = ("xlsx", "xls", "et")
CELLS_PER_NODE = 5
"""A workbook may span this many cells, empty ones included, for each node that `xml_nodes` allows.

Each cell that holds something counts as a node.
"""
MEMORY_PER_NODE = 400
"""Bytes for the reader, which lays out a whole sheet before it can be asked for its size."""
UNPACKED_PER_BYTE = 8
"""An xlsx file may unpack to this many times `metadata_bytes`."""
HEADER_WITHIN = 50
"""The header is one of the first so many rows that hold anything."""

_OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_ENCRYPTED_PACKAGE = "EncryptedPackage".encode("utf-16-le")
_DECORATION = re.compile(r"[\s*\u200b\ufeff]|:$|\(必填\)")
_FOOTNOTE = re.compile(
    r"(合\s*计|总\s*计|以下空白)|(填表|制表|审核|编制|移交|接收|备注|说明|注)\w{0,2}\s*[:：]"
)


class Line(NamedTuple):
    number: int
    """As a spreadsheet shows it."""
    cells: dict[int, str]
    """Trimmed, by column, with the empty ones left out."""


class Sheet(NamedTuple):
    name: str
    lines: list[Line]
    """The rows that hold anything."""


class Catalogue(NamedTuple):
    line: int
    """Of the header."""
    columns: tuple[str, ...]
    rows: list[Row]
    """Each has a cell for every column."""


def read_workbook(data: bytes, limits: Limits) -> list[Sheet]:
    """The worksheets, whatever the file's extension. Raises `Refused` if it cannot be read."""
    if starts_as_zip(data):
        _check_zip(data, limits)
    elif not data.startswith(_OLE):
        raise refusal("workbook.damaged", detail=phrase("workbook.other-format"))
    answer = json.loads(_run_reader(data, limits))
    match answer.get("refused"):
        case None:
            return [_sheet(name, rows) for name, rows in answer["sheets"]]
        case "too-large":
            raise _too_large(limits)
        case reason if reason == "encrypted" or _ENCRYPTED_PACKAGE in data:
            raise refusal("workbook.encrypted")
    raise refusal("workbook.damaged", detail=answer["detail"])


def read_csv(data: bytes, limits: Limits) -> Sheet:
    """In any encoding that `text.decode` knows, with commas, tabs or semicolons. Raises `Refused`."""
    decoded = decode(data)
    if decoded.damage:
        raise Refused(decoded.damage)
    text, start = decoded.text.removesuffix("\x1a"), decoded.text[:20_000]
    hint = re.match(r"sep=([,;\t|])\r?\n", start)
    separator = hint[1] if hint else max(",\t;", key=re.sub(r'"[^"]*"', "", start).count)
    if text.count(separator) + text.count("\n") > limits.xml_nodes * CELLS_PER_NODE:
        raise _too_large(limits)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True)
    try:
        return _sheet("", [(number, list(enumerate(row))) for number, row in enumerate(reader, 1)])
    except csv.Error as error:
        raise refusal("workbook.damaged", line=reader.line_num, detail=str(error)) from error


def find_catalogue(
    sheet: Sheet, path: str, name_of: Callable[[str], str | None], *, least: int = 2
) -> Catalogue | None:
    """The rows under the header: the row with the most headings that `name_of` knows, and `least` of them.

    Cells take the name that `name_of` gives, else their heading. A header that is repeated for printing
    is left out, and so are totals and signature lines.
    """

    def known(line: Line) -> int:
        return len({name_of(_heading(text)) for text in line.cells.values()} - {None})

    header = max(sheet.lines[:HEADER_WITHIN], key=known, default=None)
    if header is None or known(header) < least:
        return None
    names = {column: name_of(_heading(text)) or text for column, text in header.cells.items()}
    rows = [
        Row(path, number, [Cell(name, cells.get(column, ""), number) for column, name in names.items()])
        for number, cells in sheet.lines
        if number > header.number and _is_entry(cells, header.cells)
    ]
    return Catalogue(header.number, tuple(names.values()), rows)


def _heading(text: str) -> str:
    return _DECORATION.sub("", unicodedata.normalize("NFKC", text))


def _is_entry(cells: dict[int, str], header: dict[int, str]) -> bool:
    under = {column: text for column, text in cells.items() if column in header}
    if not under or len(under.items() & header.items()) >= min(2, len(under)):
        return False
    return len(under) > 3 or not _FOOTNOTE.match(next(iter(under.values())))


def _sheet(name: str, rows: list[tuple[int, list[tuple[int, str]]]]) -> Sheet:
    lines = (Line(n, {column: text for column, raw in cells if (text := trim(raw))}) for n, cells in rows)
    return Sheet(name, [line for line in lines if line.cells])


def _too_large(limits: Limits) -> Refused:
    unpacked = limits.metadata_bytes * UNPACKED_PER_BYTE
    return refusal("workbook.too-large", cells=limits.xml_nodes * CELLS_PER_NODE, unpacked=unpacked)


def _check_zip(data: bytes, limits: Limits) -> None:
    try:
        entries = read_directory(InMemory(data), limits)
    except Refused as refused:
        if refused.fault.rule.startswith("limit."):
            raise _too_large(limits) from refused
        raise refusal("workbook.damaged", detail=phrase("workbook.broken-zip")) from refused
    if any(entry.member.encrypted for entry in entries):
        raise refusal("workbook.encrypted")
    if sum(entry.member.size for entry in entries) > limits.metadata_bytes * UNPACKED_PER_BYTE:
        raise _too_large(limits)


def _run_reader(data: bytes, limits: Limits) -> bytes:
    program = Path(__file__).with_name("workbook_process.py")
    memory = min(limits.file_memory_bytes, MEMORY_PER_NODE * max(limits.xml_nodes, Limits.xml_nodes))
    bounds = (limits.xml_nodes * CELLS_PER_NODE, limits.xml_nodes, memory)
    # -P keeps this folder, whose xml.py would hide the standard library's, off the import path.
    command = [sys.executable, "-P", str(program), *map(str, bounds)]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=limits.file_seconds)
    except subprocess.TimeoutExpired as error:
        raise _too_large(limits) from error
    if done.returncode == 0:
        return done.stdout
    if b"memory allocation of" in done.stderr:
        raise _too_large(limits)
    detail = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    raise CannotCheck(f"the workbook reader stopped with status {done.returncode}: {detail}")
