import base64
import hashlib
import re
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

import shoudang
from shoudang.checking import recognise
from shoudang.limits import Limits
from shoudang.options import Options
from shoudang.reading.disk import list_disk
from shoudang.specs.dat48.payload import Payload
from tests.drops import Made, assert_clean, only_error, only_warning, rules_of
from tests.drops.dat48 import NAMESPACE, gathered, package, samples
from tests.drops.documents import pdf

NAME = "QL-2024-0001.eep"
PDF = pdf("eep 1")
ENCODED = base64.encodebytes(PDF).decode()


def edited(old, new, count=1, **options):
    return package(**options).replacing(".eep", old, new, count)


def rewritten(tag, replacement, **options):
    """With the first such element replaced; `\\g<0>` stands for it."""
    made = package(**options)
    text, count = re.subn(rf"<{tag}[ >].*?</{tag}>", replacement, made[NAME].decode(), count=1, flags=re.S)
    assert count
    return made.holding(NAME, text.encode())


def test_the_record_is_filled_in():
    report = package().check()
    assert_clean(report)
    (found,) = report.packages
    (record,) = found.records
    assert (found.identifier, found.fonds, found.correction) == ("QL-2024-0001", "086", False)
    assert (record.reference, record.date, record.retention) == ("086-2024-Y-0001", "2024-05-20", "永久")
    assert (record.year, record.secrecy, record.elements["M67"]) == (2024, "公开", "086-2024-DVD01")
    assert [(f.path, f.sha256) for f in record.files] == [
        (f"{NAME}/通知.pdf", hashlib.sha256(PDF).hexdigest())
    ]
    assert [(event.action, event.who) for event in record.history] == [("归档", "何望舒")]
    assert found.digest


def test_a_stated_code_is_kept():
    report = edited("<档号>", "<档号>086-A-1").check()
    assert_clean(report)
    assert report.packages[0].records[0].reference == "086-A-1"


def test_the_newest_amendment_decides():
    report = package(amendments=2).check()
    assert_clean(report)
    (record,) = report.packages[0].records
    assert (report.packages[0].correction, record.title) == (True, "第2次更正的通知")
    assert [f.path for f in record.files] == [f"{NAME}/原封装包/原封装包/通知.pdf", f"{NAME}/更正.pdf"]
    assert [event.action for event in record.history] == ["归档", "修改"]


def test_the_wrapped_original_is_checked_too():
    only_error(package(amendments=1, 密级="普通").check(), "field.domain")


@given(
    number=st.integers(1, 9999),
    title=st.text(st.characters(categories=["L", "N", "P"]), min_size=1, max_size=30),
    contents=st.lists(st.binary(min_size=1, max_size=300), min_size=1, max_size=3),
    amendments=st.integers(0, 2),
    top=st.booleans(),
)
def test_a_valid_package_is_accepted_alone_in_a_folder_and_in_a_zip(number, title, contents, amendments, top):
    content = {f"{n}.dat": data for n, data in enumerate(contents)}
    made = package(number, content=content, amendments=amendments, 题名=title)
    folder = gathered(made.name.removesuffix(".eep"), made)
    reports = [form.check(content=False) for form in (made, folder, folder.zipped(top=top))]
    for report in reports:
        assert_clean(report)
        assert report.spec == "dat48"
        files = report.packages[0].records[0].files[: len(contents)]
        assert [file.sha256 for file in files] == [hashlib.sha256(data).hexdigest() for data in contents]
    assert len({report.packages[0].digest for report in reports}) == 1


@pytest.mark.parametrize("extension", [".xml", ".PAG", ""])
def test_any_extension(extension):
    assert package().renamed(".eep", extension).check().spec == "dat48"


def test_several_in_a_zip():
    report = gathered("一批", package(1), package(2)).zipped().check()
    assert_clean(report)
    assert [found.identifier for found in report.packages] == ["QL-2024-0001", "QL-2024-0002"]
    only_error(
        gathered("一批", package(), package().renamed("0001", "b")).zipped().check(), "field.duplicate"
    )
    only_error(gathered("一批", package()).plus("a.pdf", PDF).zipped().check(), "file.stray")


def test_a_folder_with_no_package():
    assert "file.missing" in rules_of(Made.folder("a", {"a.pdf": PDF}).check(spec="dat48"))


REQUIRED_VALUES = (
    "封装包格式描述 版本 封装包类型 封装包类型描述 封装包创建时间 封装包创建单位 聚合层次 立档单位名称 "
    "电子文件号 年度 保管期限 题名 责任者 日期 密级 文件组合类型 脱机载体编号 文档标识符 "
    "计算机文件名 计算机文件大小 编码描述 "
    "反编码关键字 业务标识符 机构人员标识符 文件标识符 业务状态 业务行为 行为时间 机构人员名称"
)
REQUIRED_PARTS = (
    "被签名对象 封装内容 文件实体块 文件实体 来源 档号 内容描述 形式特征 存储位置 权限管理 文件数据 "
    "文档 文档数据 编码 电子属性 编码数据 业务实体块 业务实体 机构人员实体块 机构人员实体"
)


@pytest.mark.parametrize("tag", REQUIRED_VALUES.split())
def test_required_values(tag):
    assert only_error(rewritten(tag, "").check(content=False), "field.missing").field == tag


@pytest.mark.parametrize("tag", REQUIRED_PARTS.split())
def test_required_parts(tag):
    assert only_error(rewritten(tag, "").check(content=False), "dat48.missing").field == tag


@pytest.mark.parametrize("name", ["eep版本", "文档数据ID", "编码ID", "编码数据ID"])
def test_required_attributes(name):
    assert only_error(edited(f" {name}=", " x=").check(), "field.missing").field == name


@pytest.mark.parametrize(
    ("old", "new", "rule"),
    [
        (">2009<", ">2010<", "field.domain"),
        (">单件<", ">多件<", "field.domain"),
        (">20240520<", ">20240231<", "field.no-such-date"),
        ("<室编件号>1<", "<室编件号>0<", "field.type"),
        ("<室编件号>1</室编件号>", "", "dat48.no-serial"),
        (">原始型<", ">修改型<", "dat48.kind"),
        ("<题名>", "<题名>甲</题名><题名>", "field.repeated"),
        (f">{len(PDF)}<", ">7<", "file.size"),
        ("base64-pdf", "hex-pdf", "dat48.encoding"),
        (ENCODED, "", "dat48.empty-data"),
        (ENCODED, ENCODED[1:], "dat48.base64"),
        (ENCODED, ENCODED[:42], "dat48.base64"),
        (ENCODED, "!" + ENCODED, "dat48.base64"),
        (ENCODED, "QQ==" + ENCODED, "dat48.base64"),
        (ENCODED, "QUJDR", "dat48.base64"),
        (">通知.pdf", ">../通知.pdf", "tree.escape"),
        ("</文件数据>", "<编码数据>QQ==</编码数据></文件数据>", "dat48.stray-data"),
        ("</题名>", "<题名>", "xml.syntax"),
        ("关于", "A & B", "xml.syntax"),
        ("关于", "&nbsp;", "xml.syntax"),
        ("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>', "xml.entity"),
        ("UTF-8", "GBK", "xml.declaration"),
        ("<电子文件封装包", "<别的", "xml.root"),
    ],
    ids=lambda value: value[:16],
)
def test_errors(old, new, rule):
    only_error(edited(old, new).check(), rule)


@pytest.mark.parametrize(
    ("old", "new", "rule"),
    [
        (NAMESPACE, "urn:x", "dat48.namespace"),
        ("<题名>", "<文种>通知</文种><题名>", "dat48.order"),
        ("<题名>", "<别的>1</别的><题名>", "field.unknown"),
        ("<来源>", "<来源>文字", "field.container"),
        (">人员1<", ">人员9<", "dat48.reference"),
        ("<文件标识符>", "<文件标识符>x", "dat48.reference"),
        ("base64-pdf", "base64-doc", "dat48.keyword"),
        (">公开<", ">秘密<", "field.classified"),
        (f">{len(PDF)}<", ">7MB<", "file.rounded-size"),
        ("<?xml", "\n <?xml", "xml.leading-space"),
    ],
)
def test_warnings(old, new, rule):
    only_warning(edited(old, new).check(), rule)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<?xml", "\ufeff<?xml"),
        ("\n", "\r\n"),
        ("室编件号", "馆编件号"),
        (">通知.pdf", ">通知"),
        (">通知.pdf", ">附件\\通知.PDF"),
        (ENCODED, f"<![CDATA[{ENCODED}]]>"),
        (ENCODED, ENCODED.replace("\n", "&#13;\n  <!-- x -->")),
        (ENCODED, "\u3000" + ENCODED.replace("\n", "").rstrip("=")),
    ],
    ids=range(8),
)
def test_spellings_that_mean_the_same(old, new):
    report = edited(old, new, -1).check()
    assert_clean(report)
    assert report.packages[0].records[0].files[0].sha256 == hashlib.sha256(PDF).hexdigest()


def test_a_namespace_prefix():
    text = re.sub(r"<(/?)(?=\w)", r"<\1e:", package()[NAME].decode()).replace("xmlns", "xmlns:e")
    assert_clean(package().holding(NAME, text.encode()).check())


@pytest.mark.parametrize(
    ("label", "codec"), [("GB2312", "gbk"), ("UTF-16", "utf-16"), ("UTF-16", "utf-16-be")]
)
def test_other_encodings(label, codec):
    report = edited("UTF-8", label, 题名="镕·通知").encoded(NAME, codec).renamed(".eep", ".xml").check()
    only_warning(report, "xml.not-utf8")
    assert report.packages[0].records[0].title == "镕·通知"


def test_a_byte_with_no_meaning_is_placed():
    data = package()[NAME]
    found = only_error(package().holding(NAME, data.replace(b"DVD", b"\xff")).check(), "text.damaged")
    assert found.line == data[: data.index(b"DVD")].count(b"\n") + 1


def test_a_dtd_is_not_read(tmp_path):
    (tmp_path / "a.dtd").write_text('<!ENTITY b "c">')
    made = edited("?>", f'?><!DOCTYPE a SYSTEM "{tmp_path}/a.dtd">')
    only_warning(made.check(), "xml.doctype")
    only_error(made.replacing(NAME, "关于", "&b;").check(), "xml.entity")


def test_a_copy_that_stopped_anywhere_is_unfinished():
    data = package()[NAME]
    for length in range(0, len(data) - 2, 97):
        for rest in (b"", bytes(len(data) - length)):
            report = package().holding(NAME, data[:length] + rest).check()
            assert (report.spec, report.errors, report.unfinished) == ("dat48", 1, True), (
                length,
                report.findings,
            )


def test_repeats():
    only_error(rewritten("来源", r"\g<0>\g<0>").check(), "dat48.repeated")
    assert only_error(rewritten("业务实体", r"\g<0>\g<0>").check(), "field.duplicate").field == "业务标识符"


@pytest.mark.parametrize(
    ("tag", "name"), [("文档", "文档标识符"), ("文档数据", "文档数据ID"), ("编码", "编码ID")]
)
def test_a_part_that_was_copied_whole_is_one_fault(tag, name):
    assert only_error(rewritten(tag, r"\g<0>\g<0>").check(), "field.duplicate").field == name


def test_two_files_may_have_one_name():
    report = edited("b.pdf", "a.pdf", content={"a.pdf": pdf("a"), "b.pdf": pdf("b")}).check()
    assert_clean(report)
    assert len({file.sha256 for file in report.packages[0].records[0].files}) == 2


def test_a_reference_must_lead_to_data():
    only_error(edited('引用编码数据ID="', '引用编码数据ID="x', amendments=1).check(), "dat48.no-data")


def test_embedded_files_are_opened():
    report = package(content={"通知.pdf": PDF[:300]}).check()
    assert [f.path for f in report.findings if f.severity == "error"] == [f"{NAME}/通知.pdf"]


def test_signatures_never_show_as_passed():
    report = package(signed=True).check()
    only_warning(report, "dat48.not-verified")
    assert next(check.outcome for check in report.checks if check.id == "fixity") == "not-run"
    assert only_error(rewritten("锁定签名", "", signed=True).check(), "dat48.missing").field == "锁定签名"


@pytest.mark.parametrize(
    ("limits", "rule"),
    [
        ({"xml_depth": 5}, "limit.xml-depth"),
        ({"xml_nodes": 20}, "limit.xml-nodes"),
        ({"entries": 1}, "limit.entries"),
        ({"metadata_bytes": 100}, "dat48.metadata-bytes"),
    ],
)
def test_limits(limits, rule):
    only_error(package(amendments=1).check(limits=Limits(**limits)), rule)


def test_content_is_streamed_and_does_not_count_as_metadata(tmp_path):
    path = package(content={"a.dat": bytes(range(256)) * 160_000}).write(tmp_path)
    package().check(content=False)  # so that imports are not measured
    tracemalloc.start()
    try:
        report = shoudang.check(path, content=False, limits=Limits(metadata_bytes=1 << 20))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_clean(report)
    assert peak < 20 << 20


@given(data=st.binary(max_size=200), step=st.integers(1, 9))
def test_base64_may_be_cut_anywhere(tmp_path_factory, data, step):
    payload, text = Payload(tmp_path_factory.mktemp("payload")), base64.encodebytes(data).decode()
    for start in range(0, len(text), step):
        payload.write(text[start : start + step])
    payload.finish()
    with payload.source(Limits()).open() as stream:
        assert (stream.read(), payload.damaged) == (data, False)


@pytest.mark.parametrize("key", samples())
def test_each_sample_has_its_verdict(key):
    report = samples()[key].made.check()
    assert (report.spec, report.errors) == ("dat48", int(key.startswith("bad")))


def test_an_inbox_looks_inside_a_plain_folder(tmp_path):
    made, options = gathered("incoming", package()), Options()
    assert_clean(made.check())
    made.write(tmp_path)
    assert (
        recognise(tmp_path, list_disk(tmp_path, [made.name], options.limits), made.name, options).spec is None
    )
