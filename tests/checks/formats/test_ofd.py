import pytest

from tests.content import checked, members, rezipped
from tests.content.ofd import PAGE, PICTURE, ofd
from tests.drops import assert_clean, only_error, only_warning


@pytest.mark.parametrize("part", [PAGE, PICTURE, "Doc_0/Document.xml", "Doc_0/Res.xml"])
def test_a_missing_part_is_named(part):
    report = checked("a.ofd", rezipped(ofd(), {part: None}))
    assert part.rpartition("/")[2] in only_error(report, "content.damaged").message


def test_a_page_that_is_not_well_formed():
    report = checked("a.ofd", rezipped(ofd(), {PAGE: members(ofd())[PAGE][:-20]}))
    assert PAGE in only_error(report, "content.damaged").message


def test_what_real_producers_do():
    parts = members(ofd())
    changes = {
        PAGE: b"\n" + parts[PAGE].decode().replace("UTF-8", "GB2312").replace("清", "镕").encode("gbk"),
        "OFD.xml": parts["OFD.xml"].replace(b"/2016", b"").replace(b">Doc_0/", b"> \\Doc_0\\"),
        "Doc_0/Tags/vendor.xml": b"<not closed",
        "OFDEntries.xml": b"<FileList/>",
    }
    assert_clean(checked("a.ofd", rezipped(ofd(), changes)))


def test_encryption():
    data = rezipped(ofd(), {"Encryptions.xml": b"<Encryptions/>", "OFD.xml": b"\x93\x02 cipher"})
    only_error(checked("a.ofd", data), "content.encrypted")


def test_a_font_that_is_not_embedded():
    assert "宋体" in only_warning(checked("a.ofd", ofd(embedded=False)), "content.fonts").message


@pytest.mark.parametrize("setting", ["xml_nodes", "metadata_bytes"])
def test_a_page_beyond_the_limits(setting):
    data = rezipped(ofd(), {PAGE: b"<Page>" + b"<a/>" * 20_000 + b"</Page>"})
    report = checked("a.ofd", data, limits={setting: 10_000})
    assert f"limits.{setting}" in only_error(report, "content.part-limit").message
