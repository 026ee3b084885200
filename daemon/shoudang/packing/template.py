"""The empty workbook that a sender fills in."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_range_abs

from shoudang.packing.catalogue import CHOICES_SHEET, NOTES_SHEET
from shoudang.packing.form import KEY, Column, Form
from shoudang.rulepacks import Pack
from shoudang.words import Words, phrase

RECORDS_SHEET, STEPS_SHEET, PARTS_SHEET = "目录", "过程", "文件"

_LAST_ROW = 1_048_575
_LONGEST_TIP = 255
_TEXT_FORMAT = 49
"""The built-in `@`, which keeps leading zeros and long numbers."""
_GENERAL_NOTES = ("fill", "colours", "more-rows", "dates", "run")
_COLOURS = {"required": "#F8CBAD", "recommended": "#FFF2CC", "computed": "#DDEBF7", "optional": "#F2F2F2"}


def template(form: Form, pack: Pack) -> bytes:
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"title": pack.title.zh})
        sheets = {name: book.add_worksheet(name) for name in (*_layout(form), NOTES_SHEET, CHOICES_SHEET)}
        lists = _write_choices(sheets[CHOICES_SHEET], form)
        for name, columns in _layout(form).items():
            _write_header(book, sheets[name], columns, form, lists)
        _write_notes(book, sheets[NOTES_SHEET], form, pack)
    return stream.getvalue()


def _layout(form: Form) -> dict[str, list[Column]]:
    """The first sheet is enough for a record with one step. What must be filled in comes first."""
    steps = [column for column in form.step.values() if _kind(column, form) in ("required", "recommended")]
    parts = [column for column in form.part.values() if column.names_files or column.demanded]
    first = sorted([*form.record.values(), *parts, *steps], key=lambda c: [*_COLOURS].index(_kind(c, form)))
    sheets = {RECORDS_SHEET: first, STEPS_SHEET: [*form.step.values()], PARTS_SHEET: [*form.part.values()]}
    return {name: [KEY, *columns] for name, columns in sheets.items()}


def _kind(column: Column, form: Form) -> str:
    if column.computed or column.line.default:
        return "computed"
    if column.names_files and column.line.need == "optional":
        return "required" if sum(other.names_files for other in form.part.values()) == 1 else "optional"
    return column.line.need


def _write_choices(sheet: Any, form: Form) -> dict[str, str]:
    """Each list's range by its heading. A list within the validation itself could hold 255 characters."""
    sheet.hide()
    lists = {}
    for index, column in enumerate(column for column in form.columns if column.choices):
        for row, choice in enumerate(column.choices):
            sheet.write_string(row, index, choice)
        lists[column.heading] = f"='{CHOICES_SHEET}'!{xl_range_abs(0, index, len(column.choices) - 1, index)}"
    return lists


def _write_header(
    book: Any, sheet: Any, columns: Sequence[Column], form: Form, lists: dict[str, str]
) -> None:
    text = book.add_format({"num_format": _TEXT_FORMAT, "valign": "top"})
    sheet.freeze_panes(1, 1)
    sheet.set_row(0, 24)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    for index, column in enumerate(columns):
        kind = "required" if column is KEY and sheet.name != RECORDS_SHEET else _kind(column, form)
        style = {
            "bold": True,
            "border": 1,
            "align": "center",
            "valign": "vcenter",
            "bg_color": _COLOURS[kind],
        }
        heading = f"{column.heading}*" if kind == "required" else column.heading
        sheet.write_string(0, index, heading, book.add_format(style))
        is_long = column.names_files or column.line.like == "M22"
        width = 36 if is_long else 20 if column.line.type.startswith("date") else 12
        sheet.set_column(index, index, max(width, 2 * len(heading) + 3), text)
        sheet.data_validation(1, index, _LAST_ROW, index, _validation(column, form, lists))


def _validation(column: Column, form: Form, lists: dict[str, str]) -> dict[str, Any]:
    tip = _advice(column, form).zh or phrase(f"pack.kind-{_kind(column, form)}").zh
    rule: dict[str, Any] = {
        "validate": "any",
        "input_title": column.heading[:32],
        "input_message": tip[:_LONGEST_TIP],
    }
    if column.choices:
        free = column.line.open or column.line.repeat
        return rule | {"validate": "list", "source": lists[column.heading], "show_error": not free}
    if column.line.length and not column.line.type.startswith("date"):
        return rule | {"validate": "length", "criteria": "<=", "value": column.line.length}
    return rule


def _advice(column: Column, form: Form) -> Words:
    said = list(_remarks(column, form))
    return Words("".join(words.zh for words in said), " ".join(words.en for words in said))


def _remarks(column: Column, form: Form) -> Iterator[Words]:
    line = column.line
    if column.note:
        yield column.note
    if column.choices:
        yield phrase("pack.advice-open" if line.open else "pack.advice-domain", choices=column.choices)
    if line.default:
        yield phrase("pack.advice-default", value=line.default)
    if line.type in ("date", "dates"):
        with_time = all("h" in spelling for spelling in line.spellings or form.spellings)
        yield phrase("pack.advice-time" if with_time else "pack.advice-date")
    elif line.type in ("integer", "positive", "year"):
        yield phrase("pack.advice-year" if line.type == "year" else "pack.advice-number")
    elif line.length and not column.choices:
        yield phrase("pack.advice-length", length=line.length)
    if line.example:
        yield phrase("pack.advice-example", value=line.example)
    if line.repeat:
        yield phrase("pack.advice-repeat")


def _write_notes(book: Any, sheet: Any, form: Form, pack: Pack) -> None:
    plain = {"text_wrap": True, "valign": "top"}
    wrapped, bold = book.add_format(plain), book.add_format(plain | {"bold": True, "bottom": 1})
    for index, width in enumerate((24, 26, 22, 64, 76)):
        sheet.set_column(index, index, width, wrapped)
    general = [pack.titles, *(phrase(f"pack.guide-{key}", spec=pack.id) for key in _GENERAL_NOTES), form.note]
    for row, words in enumerate(general):
        sheet.merge_range(row, 0, row, 3, "", wrapped)
        sheet.write_string(row, 0, words.zh, wrapped if row else bold)
        sheet.write_string(row, 4, words.en, wrapped if row else bold)
        sheet.set_row(row, _height(words))
    top = len(general) + 1
    for index, key in enumerate(("column", "field", "need")):
        sheet.write_string(top, index, " ".join(phrase(f"pack.head-{key}")), bold)
    for index, text in enumerate(phrase("pack.head-advice"), 3):
        sheet.write_string(top, index, text, bold)
    order = {c.heading: c for columns in _layout(form).values() for c in columns}
    for row, column in enumerate(order.values(), top + 1):
        kind = _kind(column, form)
        sheet.set_row(row, _height(_advice(column, form)))
        field = "" if column.name in column.heading else column.name
        texts = (column.heading, field, " ".join(phrase(f"pack.kind-{kind}")), *_advice(column, form))
        for index, text in enumerate(texts):
            sheet.write_string(
                row,
                index,
                text,
                book.add_format(plain | {"bg_color": _COLOURS[kind]}) if index == 0 else wrapped,
            )


def _height(words: Words) -> int:
    """In points. Not every program fits a row to its wrapped text by itself."""
    return 16 * (max(len(words.zh) // 34, len(words.en) // 76) + 1) + 2
