import csv
import zipfile

import pytest
from lxml import etree
from python_calamine import CalamineWorkbook

from shoudang.reports import spreadsheets
from shoudang.reports.spreadsheets import Column, write_csv, write_xlsx

COLUMNS = [Column("值", 10)]
FORMULAS = ["=1+1", "+1", "-1+2", "@SUM(A1)", " =A1", "＝1＋1"]
NUMBERS = [
    "028",
    "1E5",
    "330102199001011234",
    "3-5",
    "2024-03-18",
    "1.10",
    "5%",
    "3月5日",
    "Mar-1",
    "TRUE",
    "(1)",
]
PLAIN = ['关于“甲,乙”的"通知"', "20240318", "30年", "312-002-0015-001", "Z109-WS·2011-Y-0001", "𠮷"]
MARKUP = ["<r><t>甲</t></r>", "<r></is></c><c><f>1</f></r>", "{=A1}", "_x0041_", "mailto:a"]


def through_csv(folder, texts):
    write_csv(folder / "a.csv", "表", COLUMNS, [[text] for text in texts])
    assert (folder / "a.csv").read_bytes().startswith('\ufeff"值"\r\n'.encode())
    with (folder / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        return [cell for [cell] in csv.reader(file)][1:]


def through_xlsx(folder, texts):
    write_xlsx(folder / "a.xlsx", "表", COLUMNS, [[text] for text in texts])
    return [
        cell for [cell] in CalamineWorkbook.from_path(folder / "a.xlsx").get_sheet_by_index(0).to_python()
    ][1:]


def test_a_workbook_holds_each_text_as_it_is_and_no_formula(tmp_path):
    texts = FORMULAS + NUMBERS + PLAIN + MARKUP
    assert through_xlsx(tmp_path, texts) == texts
    sheet = etree.fromstring(zipfile.ZipFile(tmp_path / "a.xlsx").read("xl/worksheets/sheet1.xml"))
    assert {cell.get("t") for cell in sheet.iter("{*}c")} == {"inlineStr"}
    assert list(sheet.iter("{*}f", "{*}hyperlink")) == []


def test_csv_guards_only_what_a_spreadsheet_would_convert(tmp_path):
    assert through_csv(tmp_path, FORMULAS) == [f"'{text}" for text in FORMULAS]
    assert through_csv(tmp_path, NUMBERS) == [f"{text}\t" for text in NUMBERS]
    assert through_csv(tmp_path, PLAIN) == PLAIN


@pytest.mark.parametrize("through", [through_csv, through_xlsx])
def test_unprintable_and_endless_text_is_made_fit(tmp_path, through):
    odd, long = through(tmp_path, ["甲\r\n乙\0\udcff", "𠮷" * 40_000])
    assert odd == "甲 乙\\x00\\udcff"
    assert long.endswith("…")
    assert len(long.encode("utf-16-le")) // 2 <= 32_767


def test_rows_beyond_one_sheet_go_on_to_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheets, "ROWS_A_SHEET", 2)
    assert write_xlsx(tmp_path / "a.xlsx", "表", COLUMNS, ([n] for n in range(5))) == 5
    book = CalamineWorkbook.from_path(tmp_path / "a.xlsx")
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    assert sheets == {"表": [["值"], [0], [1]], "表 2": [["值"], [2], [3]], "表 3": [["值"], [4]]}
    assert [path.name for path in tmp_path.iterdir()] == ["a.xlsx"]
