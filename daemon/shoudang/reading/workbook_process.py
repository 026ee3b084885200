"""Run by `workbook.py` as a program: a workbook on standard input, its cells as JSON on standard output.

calamine lays a sheet out densely, so one far-off cell can ask for gigabytes, and Rust aborts the
process when memory is refused. This file imports nothing of ours, so that it starts quickly.
"""

from __future__ import annotations

import datetime
import io
import json
import sys
from contextlib import suppress
from typing import Any

import python_calamine


def text_of(value: object) -> str:
    """A cell as its author sees it: whole numbers with no `.0`, and dates with no midnight."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.15g}"
    if isinstance(value, datetime.datetime):
        return value.isoformat(timespec="seconds").removesuffix("T00:00:00")
    return str(value)


def rows_of(sheet: python_calamine.CalamineSheet) -> list[tuple[int, list[tuple[int, str]]]]:
    """Each row that holds something: its number, and its cells with their columns."""
    top, left = sheet.start or (0, 0)
    grid = sheet.to_python()
    for (first, column), (last, _) in sheet.merged_cell_ranges or ():
        # A cell that is merged downwards speaks for every row that it spans.
        if 0 <= first - top < len(grid) and 0 <= column - left < sheet.width:
            for row in grid[first - top + 1 : max(last - top + 1, 0)]:
                row[column - left] = grid[first - top][column - left]
    rows = ([(n, text_of(value)) for n, value in enumerate(row, left) if value != ""] for row in grid)
    return [(number, cells) for number, cells in enumerate(rows, top + 1) if cells]


def read(data: bytes, most_cells: int, most_filled: int) -> dict[str, Any]:
    book, sheets = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)), []
    for index, about in enumerate(book.sheets_metadata):
        if about.typ == python_calamine.SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_index(index)
            most_cells -= sheet.height * sheet.width
            if most_cells < 0:
                return {"refused": "too-large"}
            sheets.append((about.name, rows := rows_of(sheet)))
            most_filled -= sum(len(cells) for _, cells in rows)
            if most_filled < 0:
                return {"refused": "too-large"}
    return {"sheets": sheets}


def answer(data: bytes, most_cells: int, most_filled: int) -> str:
    try:
        return json.dumps(read(data, most_cells, most_filled))
    except python_calamine.PasswordError:
        return json.dumps({"refused": "encrypted"})
    except MemoryError:
        return json.dumps({"refused": "too-large"})
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # a Rust panic is no Exception
        reason = "too-large" if "limit exceeded" in str(error) else "damaged"
        return json.dumps({"refused": reason, "detail": str(error)})


def main(most_cells: int, most_filled: int, most_memory: int) -> None:
    data = sys.stdin.buffer.read()
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (most_memory, most_memory))
    sys.stdout.write(answer(data, most_cells, most_filled))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
