"""A table as xlsx or CSV for Excel and WPS, a row at a time. Text stays text: no number, date or formula."""

from __future__ import annotations

import csv
import re
import tempfile
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shoudang.errors import ShoudangError
from shoudang.words import printable

Cell = str | int | None
Rows = Iterable[Sequence[Cell]]

ROWS_A_SHEET = (1 << 20) - 1
_LONGEST_CELL = 16_000  # Excel's limit is 32,767 UTF-16 units
_A4 = 9

_BREAKS = re.compile(r"[\t\r\n]+")
_FORMULA = ("=", "+", "-", "@")
_HARMLESS_NUMBER = re.compile(r"0|[1-9][0-9]{0,10}|[0-9]+年|[0-9]+(-[0-9]+){3,}")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_CONVERTED = re.compile(rf"(?=.*\d)(?:[-+\d\s.,:/%$¥€()e年月日时分秒]|{_MONTH}|[ap]m)++|true|false", re.I)


@dataclass(frozen=True, slots=True)
class Column:
    title: str
    width: int
    printed: bool = True
    """Those that are printed come first."""


def write_csv(path: Path, title: str, columns: Sequence[Column], rows: Rows) -> int:
    """Returns the count of rows. Excel reads UTF-8 only after a byte order mark."""
    count = 0
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(column.title for column in columns)
        for row in rows:
            writer.writerow(_guarded(_plain(cell)) if isinstance(cell, str) else cell for cell in row)
            count += 1
    return count


def write_xlsx(path: Path, title: str, columns: Sequence[Column], rows: Rows) -> int:
    """Returns the count of rows. Those that one sheet cannot hold go on to the next."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import XlsxFileError

    # Beside the file, since the system's temporary folder may be small.
    with tempfile.TemporaryDirectory(prefix=".shoudang-", dir=path.parent) as scratch:
        book = _Book(Workbook(path, {"constant_memory": True, "tmpdir": scratch}), title, columns)
        for row in rows:
            book.add(row)
        try:
            return book.close()
        except XlsxFileError as error:
            raise ShoudangError(f"cannot write the workbook: {error}") from error


def _plain(text: str) -> str:
    text = printable(_BREAKS.sub(" ", text))
    return text if len(text) <= _LONGEST_CELL else text[:_LONGEST_CELL] + "…"


def _guarded(text: str) -> str:
    """CSV has no types. An apostrophe stops a formula, and a tab at the end a number or a date."""
    narrow = unicodedata.normalize("NFKC", text).strip()
    if narrow.startswith(_FORMULA):
        return f"'{text}"
    return f"{text}\t" if _CONVERTED.fullmatch(narrow) and not _HARMLESS_NUMBER.fullmatch(text) else text


class _Book:
    def __init__(self, workbook: Any, title: str, columns: Sequence[Column]) -> None:
        self._workbook, self._title, self._columns, self._count = workbook, title, columns, 0
        cell = {"font_name": "宋体", "font_size": 10, "valign": "vcenter", "border": 1, "text_wrap": True}
        self._text = workbook.add_format(cell | {"num_format": "@"})
        self._number = workbook.add_format(cell | {"num_format": "0", "align": "center"})
        self._head = workbook.add_format(cell | {"bold": True, "align": "center", "bg_color": "#F1F3F5"})
        self._sheet = self._new_sheet(title)

    def add(self, row: Sequence[Cell]) -> None:
        full, line = divmod(self._count, ROWS_A_SHEET)
        if full and not line:
            self._finish_sheet()
            self._sheet = self._new_sheet(f"{self._title} {full + 1}")
        for column, cell in enumerate(row):
            self._write(line + 1, column, cell)
        self._count += 1

    def close(self) -> int:
        self._finish_sheet()
        self._workbook.close()
        return self._count

    def _write(self, line: int, column: int, cell: Cell) -> None:
        if isinstance(cell, int):
            self._sheet.write_number(line, column, cell, self._number)
        elif not cell:
            self._sheet.write_blank(line, column, None, self._text)
        elif (text := _plain(cell)).startswith("<r>"):
            # XlsxWriter would take it for rich text of its own, and store it as XML.
            self._sheet.write_rich_string(line, column, text[0], self._text, text[1:], self._text)
        else:
            self._sheet.write_string(line, column, text, self._text)

    def _new_sheet(self, name: str) -> Any:
        sheet = self._workbook.add_worksheet(name)
        for number, column in enumerate(self._columns):
            sheet.set_column(number, number, max(column.width, len(column.title.encode()) + 3))
            sheet.write_string(0, number, column.title, self._head)
        sheet.freeze_panes(1, 0)
        sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.set_header(f"&C&B&16{self._title}")
        sheet.set_footer("&C&P / &N")
        return sheet

    def _finish_sheet(self) -> None:
        last = self._count and (self._count - 1) % ROWS_A_SHEET + 1
        self._sheet.autofilter(0, 0, last, len(self._columns) - 1)
        self._sheet.print_area(0, 0, last, sum(column.printed for column in self._columns) - 1)
        self._sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
