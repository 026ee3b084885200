"""The catalogues of appendix C."""

import datetime

import pytest

from shoudang.limits import Limits
from tests.drops import assert_clean, only_error, only_warning
from tests.drops.guangdong import by_item, by_workbook, filed, item, table, volume, xlsx


def shelved(number, **changes):
    return filed(number, **{"案卷号": "0015"} | changes)


def test_cells_as_people_type_them():
    entry = item(fonds="028", 全宗号=28, 档号=None, 件号=1, 年度=2024, 成文日期=datetime.date(2024, 3, 15))
    report = by_workbook(entry, above=[["归档文件目录"], [], ["全宗号", "028"]]).check()
    assert_clean(report)
    (record,) = report.packages[0].records
    assert (record.identifier, record.fonds, record.elements["M33"]) == (
        "028-2024-Y-0001",
        "028",
        "2024-03-15",
    )


@pytest.mark.parametrize("name", ["目录.ET", "2024/清单.xls", "目录/清单.xlsx"])
def test_any_name_and_any_place_above_the_items(name):
    assert_clean(by_workbook().renamed("移交目录.xlsx", name).check())


def test_a_finding_names_the_row():
    report = by_workbook(item(1), item(2, 成文日期="20240230"), above=[["目录"], []]).check()
    found = only_error(report, "field.no-such-date")
    assert (found.path, found.line) == ("305/移交目录.xlsx", 5)


def test_an_absent_column_is_one_fault():
    assert only_error(by_workbook(*(item(n, 题名=None) for n in (1, 2))).check(), "field.missing").line == 1
    only_warning(by_workbook(*(item(n, 责任者=None) for n in (1, 2))).check(), "field.recommended")
    only_error(by_workbook(*(item(n, 档号=None, 件号=None) for n in (1, 2))).check(), "guangdong.no-code")


def test_a_column_that_numbers_the_rows():
    assert_clean(by_workbook(item(7, 序号=1), item(8, 序号=2)).check())


def test_two_sheets_are_volumes_then_items():
    report = by_workbook(shelved(1), shelved(2, 案卷号=15), volumes=[volume(件数=2)]).check()
    assert_clean(report)
    assert [record.retention for record in report.packages[0].records] == ["30年", "30年"]


def test_a_finding_names_the_sheet():
    report = by_workbook(shelved(1), volumes=[volume(起始日期="20241301")]).check()
    assert only_error(report, "field.no-such-date").path == "305/移交目录.xlsx/Sheet1"


def test_an_item_whose_volume_is_not_listed():
    own = {"全宗号": "305", "目录号": "002", "年度": "2024", "保管期限": "30年"}
    other = item(code="305-002-0016-001", 件号=None, 序号=1, 案卷号="0016", **own)
    only_error(by_workbook(shelved(1), other, volumes=[volume()]).check(), "guangdong.no-volume")


def test_a_repeated_volume():
    only_error(by_workbook(shelved(1), volumes=[volume(), volume()]).check(), "field.duplicate")


def test_two_sheets_of_items_and_one_of_notes():
    book = xlsx([["填表说明"]], table(item(1).fields), [], table(item(2).fields))
    assert_clean(by_workbook(item(1), item(2)).holding(".xlsx", book).check())


def test_a_workbook_may_list_what_the_xml_describes():
    report = by_item().plus("目录.xlsx", xlsx(table(item().fields))).check()
    assert_clean(report)
    assert len(report.packages[0].records) == 1
    only_warning(by_item().plus("目录.xlsx", xlsx(table(item(题名="别的").fields))).check(), "field.differs")


@pytest.mark.parametrize(
    ("data", "rule"),
    [
        (b"", "file.empty"),
        (xlsx(table(item().fields))[:2000], "workbook.damaged"),
        (b"<html></html>", "workbook.damaged"),
        (xlsx([["甲", "乙"], [1, 2]]), "workbook.no-header"),
        (xlsx([list(item().fields)]), "workbook.no-rows"),
        (xlsx(table(item().fields), finish=lambda sheet: sheet.write("XFD1048576", 1)), "workbook.too-large"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + "EncryptedPackage".encode("utf-16-le"), "workbook.encrypted"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_workbook_that_is_no_catalogue_is_one_fault(data, rule):
    report = by_workbook(item(1), item(2)).holding(".xlsx", data).check()
    only_error(report, rule)
    assert report.spec == "guangdong"


def test_the_limit_on_metadata():
    only_error(by_workbook().check(limits=Limits(metadata_bytes=100)), "limit.metadata-bytes")
