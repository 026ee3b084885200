import io

import pytest
import xlsxwriter

from tests.content import checked, format_of, media, members, office, outcomes, rezipped
from tests.drops import assert_clean, only_error, only_warning
from tests.drops.documents import docx


def xlsx():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_url(0, 0, "https://example.invalid/", string="题名")
        sheet.insert_image(1, 1, "a.png", {"image_data": io.BytesIO(media.picture("PNG"))})
    return stream.getvalue()


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.doc", office.doc(encrypted=True)),
        ("a.wps", office.doc(encrypted=True)),
        ("a.xls", office.xls(encrypted=True)),
        ("a.ppt", office.ppt(encrypted=True)),
        ("a.docx", office.encrypted_ooxml()),
        ("a.xlsx", office.encrypted_ooxml()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_encryption(name, data):
    only_error(checked(name, data), "content.encrypted")


def test_word_without_its_table_stream():
    assert "0Table" in only_error(checked("a.doc", office.doc(table="Other")), "content.damaged").message


def test_a_workbook_whose_records_do_not_end():
    only_error(checked("a.xls", office.xls(ended=False)), "content.damaged")


def test_a_broken_chain_of_sectors():
    data = bytearray(office.doc())
    data[512 + 4 * 4 : 512 + 4 * 5] = b"\xff" * 4
    only_error(checked("a.doc", bytes(data)), "content.damaged")


def test_another_compound_file_is_not_word():
    data = office.compound({"Contents": b"drawing"})
    only_error(checked("a.doc", data), "content.extension")
    assert outcomes(checked("a.vsd", data), "content-opens") == ["not-run"]


def test_a_signature_in_an_office_file_is_not_taken_for_verified():
    report = checked("a.doc", office.doc(_signatures=b"value"))
    only_warning(report, "seal.office")
    assert outcomes(report, "fixity") == ["not-run"]


def test_a_workbook_with_a_picture_and_a_link():
    report = checked("a.xlsx", xlsx())
    assert_clean(report)
    assert format_of(report) == "xlsx"


@pytest.mark.parametrize(
    "part", ["xl/workbook.xml", "xl/worksheets/sheet1.xml", "xl/media/image1.png", "_rels/.rels"]
)
def test_a_missing_part_is_named(part):
    assert part in only_error(checked("a.xlsx", rezipped(xlsx(), {part: None})), "content.damaged").message


def test_trimmings_may_be_missing_or_malformed():
    assert_clean(checked("a.xlsx", rezipped(xlsx(), {"docProps/app.xml": None, "customXml/item1.xml": b"<"})))


@pytest.mark.parametrize("text", ["short", "long " * 500_000], ids=["short", "long"])
def test_a_main_part_that_is_not_well_formed(text):
    data = docx(text)
    assert_clean(checked("a.docx", data))
    broken = rezipped(data, {"word/document.xml": members(data)["word/document.xml"][:-30]})
    assert "word/document.xml" in only_error(checked("a.docx", broken), "content.damaged").message
