import pytest

from tests.content import checked, format_of
from tests.drops import assert_clean, only_error, only_warning


def xml(label, body="<文件>镕·清淤</文件>"):
    return f'<?xml version="1.0" encoding="{label}"?>\r\n{body}'


@pytest.mark.parametrize(
    ("label", "codec"),
    [("UTF-8", "utf-8-sig"), ("GB2312", "gbk"), ("GB18030", "gb18030"), ("UTF-16", "utf-16")],
)
def test_xml_in_the_encoding_that_it_declares(label, codec):
    assert_clean(checked("a.xml", xml(label).encode(codec)))


def test_xml_in_a_foreign_encoding():
    assert_clean(checked("a.xml", xml("Shift_JIS", "<a>おしらせ</a>").encode("shift_jis")))


@pytest.mark.parametrize("name", ["a.xml", "a.txt"])
@pytest.mark.parametrize("shift", ["", " "])
def test_a_character_that_straddles_two_reads(name, shift):
    assert_clean(checked(name, xml("UTF-8", f"<a>{shift}{'é' * (1 << 20)}</a>").encode()))


def test_xml_whose_first_hanzi_comes_late():
    assert_clean(checked("a.xml", xml("GBK", f"<a>{'b' * (2 << 20)}镕</a>").encode("gbk")))


def test_xml_that_contradicts_its_declaration():
    assert "GBK" in only_error(checked("a.xml", xml("UTF-8").encode("gbk")), "content.damaged").message


def test_malformed_xml_has_its_line():
    assert (
        only_error(checked("a.xml", xml("UTF-8", "<a>\n<b></c></a>").encode()), "content.damaged").line == 3
    )


def test_space_before_the_declaration():
    only_warning(checked("a.xml", b"\n" + xml("UTF-8").encode()), "content.flaw")


def test_no_dtd_or_entity_is_fetched(tmp_path):
    (broken := tmp_path / "broken").write_text("<!ELEMENT <")
    doctype = f'<!DOCTYPE a SYSTEM "{broken.as_uri()}" [<!ENTITY e SYSTEM "{broken.as_uri()}">]>'
    assert_clean(checked("a.xml", xml("UTF-8", f"{doctype}<a>&e;</a>").encode()))


def test_entities_that_multiply():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    data = xml("UTF-8", f'<!DOCTYPE a [<!ENTITY e0 "text">{entities}]><a b="&e12;"/>').encode()
    only_error(checked("a.xml", data), "content.damaged")


@pytest.mark.parametrize(
    "page", ["<p>片段<br>1 < 2", "<!DOCTYPE html><title>通知</title><p>清淤", "<HTML><BODY>通知</BODY>"]
)
def test_html_may_leave_tags_out(page):
    assert_clean(checked("a.html", page.encode("gbk")))


def test_html_that_is_left_open_with_no_sign_of_a_cut():
    only_warning(checked("a.html", b"<html><body><p>text</p>"), "content.flaw")


@pytest.mark.parametrize(
    "page", ['<p>text<a href="ht', "<html><body><div><p>text</p>", "<html><script>'</html>'"]
)
def test_html_that_is_cut(page):
    only_error(checked("a.html", page.encode()), "content.truncated")


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "gbk", "big5", "utf-16", "utf-16-le"])
def test_text_in_any_encoding(codec):
    report = checked("a.txt", "<通知>\r\n1. 河道 2024\r\n".encode(codec))
    assert_clean(report)
    assert format_of(report) == "text"


def test_text_with_a_stray_nul():
    assert_clean(checked("a.csv", "题名,日期\n通知\0,2024\n".encode()))


def test_text_that_is_cut_through_a_character():
    only_error(checked("a.txt", "关于清淤的通知".encode()[:-1]), "content.truncated")
