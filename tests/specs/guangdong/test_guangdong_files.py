"""Folders and files against the 档号 and the 组件, and the formats of each kind."""

import io

import pytest
from PIL import Image

from tests.drops import assert_clean, only_error, only_warning, rules_of, zip_of
from tests.drops.documents import docx, pdf
from tests.drops.guangdong import by_item, by_workbook, in_one_file, item, table, xlsx

CODE = "305-2024-Y-0001"
BOTH_WAYS = pytest.mark.parametrize("make", [by_item, in_one_file, by_workbook])


def picture(kind="JPEG"):
    stream = io.BytesIO()
    Image.new("L", (40, 30)).save(stream, kind)
    return stream.getvalue()


@BOTH_WAYS
@pytest.mark.parametrize(
    "folders",
    [
        "WS/2024/Y/0001",
        "WS.2024/Y/1",
        "305-WS·2024-Y-0001",
        "305-WS·2024/305-WS·2024-Y/305-WS·2024-Y-0001",
        "ws·2024/y/305-WS·2024-Y-0001",
    ],
)
def test_folders_that_spell_the_code(make, folders):
    assert_clean(make(item(code="305-WS·2024-Y-0001")).renamed("WS·2024/Y/0001", folders).check())


@BOTH_WAYS
@pytest.mark.parametrize(
    "folders", ["2023/Y/0001", "2024/0001", "2024/Y/0002", "2024/Y", f"2023/{CODE}", "文件"]
)
def test_folders_that_do_not(make, folders):
    report = make(item()).renamed("2024/Y/0001", folders).check()
    assert only_error(report, "guangdong.folder").path == f"305/{folders}"


def test_a_code_without_its_last_part_takes_no_folder():
    only_error(by_workbook(item(档号="305-2024", 件号=None)).check(), "guangdong.folder")


@BOTH_WAYS
def test_the_fonds_folder(make):
    only_error(make(item()).renamed("305/", "306/").zipped(name="306.zip").check(), "guangdong.other-fonds")
    only_warning(make(item()).zipped(top=False, name="移交.zip").check(), "guangdong.fonds-folder")


@pytest.mark.parametrize("ending", ["-01.pdf", "_正本.pdf", ".001.PDF", "001.pdf", "(1).pdf"])
def test_a_name_may_have_a_sub_code(ending):
    assert_clean(by_item(item(content={ending: pdf()})).check())


@pytest.mark.parametrize("name", ["通知.pdf", "305-2024-Y-0002.pdf", "305-2024-Y-12.pdf"])
def test_a_name_must_begin_with_the_code(name):
    only_error(by_workbook().renamed(f"{CODE}.pdf", name).check(), "guangdong.file-name")
    made = by_item().renamed(f"{CODE}.pdf", name).replacing(".xml", f"{CODE}.pdf", name)
    only_error(made.check(), "guangdong.file-name")


def test_components_against_files():
    made = by_item(item(content={"-1.pdf": pdf(), "-2.docx": docx()}))
    assert only_error(made.without("-1.pdf").check(), "file.absent").unfinished
    only_error(made.beside(".pdf", f"{CODE}-3.pdf", pdf()).check(), "file.unlisted")
    only_error(made.beside(".pdf", "别的.pdf", pdf()).check(), "file.unlisted")
    only_error(made.holding(".pdf", b"").check(), "file.empty")
    only_error(made.replacing(".xml", "计算机文件名", "名称").check(), "field.missing")
    only_error(made.without("-1.pdf").without("-2.docx").check(), "guangdong.no-files")
    assert "field.duplicate" in rules_of(made.replacing(".xml", "-2.docx", "-1.pdf").check())
    assert "tree.escape" in rules_of(made.replacing(".xml", f"{CODE}-2", f"../{CODE}-2").check())


def test_a_size_with_a_unit():
    assert_clean(by_item(part={"计算机文件大小": "1KB"}).check())
    only_warning(by_item(part={"计算机文件大小": "9MB"}).check(), "file.rounded-size")


def test_without_components_every_file_belongs():
    report = by_item(components=False).beside(".pdf", f"附件/{CODE}-2.pdf", pdf()).check()
    assert_clean(report)
    assert len(report.packages[0].records[0].files) == 2


def test_an_item_with_no_files():
    assert only_error(by_workbook(item(1), item(2)).without("0002").check(), "guangdong.no-files").unfinished
    only_error(by_item().without(".pdf").check(), "file.absent")


@BOTH_WAYS
def test_a_folder_with_no_entry(make):
    made = make(item())
    for number in range(5):
        made = made.plus(f"2024/Y/0002/305-2024-Y-0002-{number}.pdf", pdf())
    assert only_error(made.check(), "guangdong.unlisted-folder").path == "305/2024/Y/0002"


@BOTH_WAYS
@pytest.mark.parametrize(
    ("path", "data"),
    [
        ("a.pdf", pdf()),
        ("2024/a.xml", b"<a/>"),
        ("杂项/a.txt", b"a"),
        ("工资.xlsx", xlsx([["姓名"], ["甲"]])),
    ],
    ids=["pdf", "xml", "folder", "workbook"],
)
def test_unrelated_files(make, path, data):
    found = only_error(make(item()).plus(path, data).check(), "guangdong.unrelated")
    assert path.rpartition("/")[2] in found.message


@BOTH_WAYS
def test_litter(make):
    only_warning(make(item()).beside(".pdf", "Thumbs.db", b"x").check(), "tree.litter")


@BOTH_WAYS
def test_attachments_are_not_taken_for_metadata(make):
    content = {".pdf": pdf(), "-2.xlsx": xlsx(table(item(7).fields)), "-3.xml": b"<data/>"}
    report = make(item(content=content)).check()
    assert_clean(report)
    assert [len(record.files) for record in report.packages[0].records] == [3]


def test_a_document_needs_a_fixed_layout():
    only_error(by_item(item(content={".docx": docx()})).check(), "guangdong.only-flowing")
    only_warning(by_item(item(content={".jpg": picture()})).check(), "guangdong.only-scans")
    only_warning(by_item(item(content={".txt": b"text"})).check(), "guangdong.no-fixed-layout")


@pytest.mark.parametrize("version", ["正本", "定稿", "公文处理单"])
@pytest.mark.parametrize("beside", [{}, {"-2.pdf": pdf()}], ids=["alone", "with a PDF"])
def test_these_versions_must_not_flow(version, beside):
    made = by_item(item(content={"-1.docx": docx()} | beside), part={"稿本": version})
    only_error(made.check(), "guangdong.flowing-version")


def test_a_draft_may_flow():
    assert_clean(by_item(item(content={"-1.docx": docx(), "-2.pdf": pdf()}), part={"稿本": "草稿"}).check())


@pytest.mark.parametrize(
    ("changes", "store", "category"),
    [
        ({"类别号": "ZP"}, "文书档案库", "ZP"),
        ({"code": "305-LY·2024-Y-0001"}, "文书档案库", "LY"),
        ({}, "录像档案库", "LX"),
        ({"类别号": "WS"}, "照片档案库", "WS"),
        ({}, "档案库", "WS"),
    ],
)
def test_the_kind_of_record(changes, store, category):
    report = by_item(item(**changes), store=store).check()
    assert report.packages[0].records[0].category == category
    assert report.verdict == ("accepted" if category == "WS" else "rejected")


def test_the_limits_on_photographs_bind_only_photographs():
    content = {"-1.jpg": picture(), "-2.pdf": pdf()}
    assert_clean(by_item(item(content=content)).check())
    report = by_item(item(content=content, 类别号="ZP")).check()
    assert {finding.path[-6:] for finding in report.findings if finding.severity == "error"} == {"-1.jpg"}


def test_a_compressed_file_is_a_warning():
    report = by_item(item(content={".pdf": pdf(), "-2.zip": zip_of({"a.txt": b"a"})})).check()
    assert (report.verdict, report.warnings) == ("accepted", 1)
