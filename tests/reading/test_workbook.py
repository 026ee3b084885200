import datetime

import pytest

from shoudang.findings import Refused
from shoudang.limits import Limits
from shoudang.reading.workbook import find_catalogue, read_csv, read_workbook
from tests.drops import zip_of
from tests.drops.guangdong import xlsx

NAMES = {"题名": "题名", "标题": "题名", "件号": "件号"}


def entries(sheet):
    catalogue = find_catalogue(sheet, "a", NAMES.get)
    return [(row.line, {cell.name: cell.text for cell in row.cells}) for row in catalogue.rows]


def refused(read, data, **limits):
    with pytest.raises(Refused) as caught:
        read(data, Limits(**limits))
    return caught.value.fault.rule


def test_cells_read_as_their_author_sees_them():
    row = [1, 2.5, 20240315, datetime.date(2024, 3, 15), datetime.datetime(2024, 3, 15, 9, 5), "\u3000007 "]
    (sheet,) = read_workbook(xlsx([[], [None, *row]]), Limits())
    texts = ["1", "2.5", "20240315", "2024-03-15", "2024-03-15T09:05:00", "007"]
    assert sheet.lines == [(2, dict(enumerate(texts, 1)))]


def test_the_header_is_found_among_titles_repeats_and_footers():
    header = ["标 题*", "件\n号", "其他"]
    rows = [
        ["目录"],
        ["件号", "1-2"],
        header,
        ["甲", 1],
        [],
        header,
        ["乙", 2, "x"],
        ["合计", 2],
        ["填表人：丙"],
    ]
    assert entries(read_workbook(xlsx(rows), Limits())[0]) == [
        (4, {"题名": "甲", "件号": "1", "其他": ""}),
        (7, {"题名": "乙", "件号": "2", "其他": "x"}),
    ]


def test_a_cell_merged_downwards_fills_its_rows():
    book = xlsx([["件号", "题名"], [1], [2]], finish=lambda sheet: sheet.merge_range("B2:B3", "甲"))
    assert [cells["题名"] for _, cells in entries(read_workbook(book, Limits())[0])] == ["甲", "甲"]


def test_a_header_of_two_merged_rows():
    def merge(sheet):
        sheet.merge_range("A1:A2", "件号")
        sheet.merge_range("B1:B2", "题名")

    book = xlsx([[None, None, "日期"], [None, None, "起", "止"], [1, "甲"]], finish=merge)
    assert [line for line, _ in entries(read_workbook(book, Limits())[0])] == [3]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "gbk", "utf-16"])
@pytest.mark.parametrize("separator", ",;\t")
def test_csv_as_spreadsheets_save_it(encoding, separator):
    text = '归档文件目录\r\n件号|题名\r\n1|"甲,\n乙"\r\n|\r\n2|丙\r\n'.replace("|", separator)
    found = entries(read_csv(text.encode(encoding), Limits()))
    assert found == [(3, {"件号": "1", "题名": "甲,\n乙"}), (5, {"件号": "2", "题名": "丙"})]


def test_an_unclosed_quote_does_not_swallow_rows():
    assert refused(read_csv, b'a,b\n1,"x\n2,y\n') == "workbook.damaged"


def test_limits():
    assert refused(read_csv, b"," * 100, xml_nodes=1) == "workbook.too-large"
    assert refused(read_workbook, xlsx([[1] * 21]), xml_nodes=1) == "workbook.too-large"
    assert refused(read_workbook, zip_of({"a": bytes(9000)}), metadata_bytes=1000) == "workbook.too-large"


def test_a_zip_that_is_no_workbook():
    assert refused(read_workbook, zip_of({"a": b"a"})) == "workbook.damaged"
