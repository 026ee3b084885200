import pytest

from shoudang import Limits
from shoudang.reading import xml
from tests.drops import assert_clean, only_error, only_warning
from tests.drops.dongguan import package

NAME = "目录文件.xml"


def edited(old, new, **options):
    return package().replacing(NAME, old, new).check(**options)


@pytest.mark.parametrize(
    ("old", "new", "line", "explanation"),
    [
        ("正文</题名>", "正文<题名>", 10, "<题名> on line 6 is still open"),
        ("<题名>正文", "<题名>甲&乙", 6, "&amp;"),
        ("<题名>正文", "<题名>&nbsp;", 6, "no entity &nbsp;"),
        ("<题名>正文", "<题名>1 < 2", 6, "&lt;"),
        ("<题名>正文", "<题名>\x08", 6, "control character"),
        ("<文件>", "<文件 a=1>", 3, "attribute"),
        ("<文件>", '<文件 a="1" a="2">', 3, "given twice"),
        ('version="1.0"', "version=“1.0”", 1, "straight quotes"),
        ("</文件目录>", "</文件目录><文件目录></文件目录>", 19, "follows the end"),
    ],
)
def test_a_syntax_error_has_its_line_and_a_plain_explanation(old, new, line, explanation):
    finding = only_error(edited(old, new), "xml.syntax")
    assert explanation in finding.message
    assert finding.line == line


def test_entities_are_never_resolved(tmp_path):
    secret = tmp_path / "secret"
    secret.write_text("not for senders")
    made = package().replacing(
        NAME, "<文件目录>", f'<!DOCTYPE a [<!ENTITY e SYSTEM "{secret.as_uri()}">]><文件目录>'
    )
    report = made.replacing(NAME, "<题名>正文", "<题名>&e;").check()
    only_error(report, "xml.entity")
    assert "not for senders" not in repr(report)


def test_a_dtd_is_not_read(tmp_path):
    (tmp_path / "broken.dtd").write_text("<!ELEMENT")
    doctype = f'<!DOCTYPE 文件目录 SYSTEM "{(tmp_path / "broken.dtd").as_uri()}">'
    only_warning(edited("<文件目录>", f"{doctype}<文件目录>"), "xml.doctype")


def test_space_before_the_declaration():
    only_warning(edited("<?xml", "\n <?xml"), "xml.leading-space")


def test_no_declaration_means_utf8():
    assert_clean(edited('<?xml version="1.0" encoding="UTF-8"?>', ""))


def test_utf8_that_is_declared_as_gbk():
    message = only_error(edited("UTF-8", "GBK"), "xml.declaration").message
    assert "declares GBK, but is encoded in UTF-8" in message


def test_gb2312_is_read_as_gb18030():
    decoded, fault = xml.decode_xml('<?xml version="1.0" encoding="GB2312"?><a>镕·</a>'.encode("gbk"))
    assert (xml.parse(decoded.text, Limits())[0].text, fault) == ("镕·", None)


@pytest.mark.parametrize("depth", [70, 5000])
def test_the_limit_on_depth(depth):
    only_error(edited("<文件>", "<文件>" + "<a>" * depth + "</a>" * depth), "limit.xml-depth")


def test_the_limits_on_size():
    only_error(package().check(limits=Limits(xml_nodes=10)), "limit.xml-nodes")
    only_error(
        edited("<文件>", "<文件>" + " " * 2000, limits=Limits(metadata_bytes=2000)), "limit.metadata-bytes"
    )


@pytest.mark.parametrize("opening", ["<![CDATA[", "<!--"])
def test_a_syntax_error_does_not_quote_the_document(opening):
    report = edited("<题名>正文", f"<题名>{opening}13700001234 -- 13700001234")
    assert "13700001234" not in only_error(report, "xml.syntax").message
