"""The XML of appendix B, and the fields of 案卷 and 文件."""

import pytest

from shoudang.errors import ConfigurationError
from shoudang.rulepacks import load_site_packs
from tests.drops import assert_clean, only_error, only_warning, rules_of
from tests.drops.documents import pdf
from tests.drops.guangdong import (
    an_object,
    archive,
    by_item,
    by_volume,
    carrier,
    filed,
    in_one_file,
    item,
    item_object,
    volume,
)

CODE = "305-2024-Y-0001"


def outcome(report, check):
    return next(found.outcome for found in report.checks if found.id == check)


def test_the_record_is_filled_in():
    report = by_item(item(小类代码="03", 自定义="x")).check()
    assert_clean(report)
    (package,) = report.packages
    (record,) = package.records
    assert (package.fonds, record.identifier, record.reference) == ("305", CODE, CODE)
    assert (record.date, record.year, record.retention, record.secrecy) == (
        "2024-03-15",
        2024,
        "永久",
        "公开",
    )
    assert (record.elements["M31"], record.elements["M48"]) == ("青水〔2024〕1号", f"{CODE}.pdf")
    assert (record.category, record.own) == ("WS", {"小类代码": "03"})
    assert [file.path for file in record.files] == [f"305/2024/Y/0001/{CODE}.pdf"]
    assert [(event.action, event.who) for event in record.history] == [("归档", "林晓岚")]


def test_an_item_inherits_from_its_volume():
    report = by_volume().check()
    assert_clean(report)
    found = [(r.reference, r.fonds, r.year, r.retention) for r in report.packages[0].records]
    assert found == [(f"305-002-0015-00{n}", "305", 2024, "30年") for n in (1, 2)]


@pytest.mark.parametrize("name", ["全宗号", "年度", "保管期限"])
def test_what_a_volume_and_all_its_items_lack_is_one_fault(name):
    assert only_error(by_volume(**{name: None}).check(), "field.missing").field == name


def test_a_volume_with_no_number_is_one_fault():
    only_error(by_volume(案卷号=None).check(), "guangdong.no-code")


def test_a_volume_may_be_described_apart_from_its_items():
    entry = filed(1, 案卷号="15")
    metadata = {"案卷.xml": archive(an_object("案卷", volume())), "文件.xml": archive(item_object(entry))}
    assert_clean(carrier([entry], metadata).check())


def test_a_volume_may_be_repeated_round_each_item():
    items = [filed(1), filed(2)]
    metadata = {
        f"{e.folder}/a.xml": archive(an_object("案卷", volume(件数="2"), item_object(e))) for e in items
    }
    assert_clean(carrier(items, metadata).check())


@pytest.mark.parametrize("name", ["全宗号", "年度", "题名", "保管期限"])
def test_required_fields(name):
    assert only_error(by_item(item(**{name: None})).check(), "field.missing").field == name
    assert (
        only_error(by_item(item(**{name: "\u3000"}), validate="false").check(), "field.empty").field == name
    )


@pytest.mark.parametrize("name", ["责任者", "成文日期"])
def test_recommended_fields(name):
    assert only_warning(by_item(item(**{name: None})).check(), "field.recommended").field == name


@pytest.mark.parametrize(
    ("code", "changes"),
    [
        (CODE, {}),
        ("305-WS·2024-Y-BGS-0001", {"类别号": "WS", "机构或问题": "BGS"}),
        ("305-2024-D30-0001", {"保管期限": "30年", "类别号": "WS", "件号": "1"}),
        ("305-2024-永久-0001", {}),
    ],
)
def test_the_parts_make_a_code(code, changes):
    report = by_item(item(code=code, 档号=None, **changes)).check()
    assert_clean(report)
    assert report.packages[0].records[0].identifier == code


@pytest.mark.parametrize("components", [True, False])
def test_no_code_and_no_parts(components):
    only_error(by_item(item(档号=None, 件号=None), components=components).check(), "guangdong.no-code")


def test_a_code_needs_its_parts():
    assert "guangdong.code-form" in rules_of(by_item(item(档号="305--0001")).check())


@pytest.mark.parametrize(("name", "value"), [("全宗号", "306"), ("件号", "2"), ("年度", "2023")])
def test_a_field_that_the_code_contradicts(name, value):
    assert only_error(by_item(item(**{name: value})).check(), "guangdong.code").field == name


def test_a_retention_that_differs_from_the_code():
    only_warning(by_item(item(保管期限="30年")).check(), "guangdong.code-differs")


def test_a_fault_in_a_volume_is_reported_once():
    only_error(by_volume(年度="二四").check(), "field.type")
    items = [filed(n, 档号=f"305-002-0015-00{n}") for n in (1, 2)]
    assert only_error(by_volume(*items, 案卷号="16").check(), "guangdong.code").field == "案卷号"


def test_a_title_that_is_inherited():
    only_warning(by_volume(filed(1, 题名=None)).check(), "guangdong.inherited-title")
    only_error(by_volume(filed(1, 题名="")).check(), "field.empty")


def test_a_volume_counts_its_items():
    only_error(by_volume(件数="3").check(), "guangdong.item-count")
    empty = archive(an_object("案卷", volume(案卷号="0016")))
    only_error(by_volume().plus("另一卷.xml", empty).check(), "guangdong.empty-volume")


def test_a_volume_ends_after_it_begins():
    only_warning(by_volume(起始日期="20241201", 终止日期="20240101").check(), "field.range-order")


@pytest.mark.parametrize("spelling", ["false", " false ", "FALSE"])
def test_validate_false_skips_values_and_says_so(spelling):
    report = by_item(item(成文日期="20241341", 页数="多"), validate=spelling).check()
    only_warning(report, "guangdong.not-validated")
    assert (outcome(report, "type"), outcome(report, "required")) == ("not-run", "passed")


def test_validate_false_binds_only_its_own_object():
    made = by_volume(filed(1, 成文日期="20241341")).replacing(
        ".xml", 'type="案卷"', 'type="案卷" validate="false"'
    )
    only_error(made.check(), "field.no-such-date")


def test_validate_false_still_checks_files():
    made = by_item(part={"计算机文件大小": "9"}).replacing(
        ".xml", 'type="组件"', 'type="组件" validate="false"'
    )
    only_error(made.check(), "file.size")


def test_another_value_of_validate():
    only_warning(by_item(validate="no").check(), "guangdong.validate")


@pytest.mark.parametrize("components", [True, False])
def test_a_repeated_code(components):
    twins = (item(content={"-1.pdf": pdf("a")}), item(content={"-2.pdf": pdf("b")}))
    only_error(in_one_file(*twins, components=components).check(), "field.duplicate")
    report = in_one_file(*twins, components=components, validate="false").check()
    only_warning(report, "guangdong.not-validated")
    assert [record.identifier for record in report.packages[0].records] == [CODE, None]


def test_a_gap_in_the_serials():
    assert "2" in only_warning(by_item(item(1), item(3)).check(), "field.serial-gap").message


@pytest.mark.parametrize("validate", ["true", "false"])
def test_classified_records(validate):
    def warnings(**fields):
        report = by_item(item(**fields), validate=validate).check()
        assert report.verdict == "accepted"
        return [rule for rule in rules_of(report, "warning") if rule != "guangdong.not-validated"]

    assert warnings(密级="秘密", 保密期限="10年") == ["field.classified"]
    assert warnings(密级="机密") == ["field.classified", "guangdong.secrecy-term"]


def test_an_unknown_secrecy_level():
    only_warning(by_item(item(密级="内部")).check(), "field.open-domain")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<?xml", "\ufeff<?xml"),
        ("\n", "\r\n"),
        ("<archive ", '<archive xmlns="urn:x" '),
        ("<archive ", f"<!--{'长' * 9000}--><archive "),
        ('"题名" value="', '" 题名\u3000" value="\u3000'),
        ('type="组件"', 'type=" 电子文件 "'),
        ("20240315", "2024-03-15"),
        (f'"{CODE}.pdf"', f'".\\2024\\Y\\0001\\ {CODE}.PDF"'),
        (f'"{CODE}.pdf"', f'"{CODE}"'),
    ],
    ids=range(9),
)
def test_spellings_that_mean_the_same(old, new):
    assert_clean(by_item().replacing(".xml", old, new, -1).renamed(".xml", ".XML").check())


@pytest.mark.parametrize(("label", "codec"), [("GB2312", "gbk"), ("UTF-16", "utf-16")])
def test_other_encodings(label, codec):
    made = by_item(item(题名="镕·通知"))
    report = made.replacing(".xml", "UTF-8", label).encoded(".xml", codec).check()
    only_warning(report, "xml.not-utf8")
    assert report.packages[0].records[0].title == "镕·通知"
    only_error(made.encoded(".xml", codec).check(), "xml.declaration")


@pytest.mark.parametrize("made", [by_item(item(1), item(2)), in_one_file(item(1), item(2)), by_volume()])
def test_broken_metadata_is_one_fault(made):
    text = made[".xml"]
    for data, rule in [
        (text.replace(b"</object>", b"<object>", 1), "xml.syntax"),
        (text[:300].rpartition(b"<")[0], "xml.truncated"),
        (b"", "file.empty"),
        (b"\0" * 500, "xml.truncated"),
        (text.replace(b"archive", b"records"), "xml.root"),
        (archive(), "xml.no-entries"),
    ]:
        report = made.holding(".xml", data).check()
        only_error(report, rule)
        assert (report.spec, outcome(report, "paths")) == ("guangdong", "not-run")


def test_objects_out_of_place():
    only_error(by_item().replacing(".xml", 'type="文件"', 'type="组件"').check(), "guangdong.object")
    only_error(by_item().replacing(".xml", ' type="文件"', "").check(), "guangdong.object")


def test_what_is_not_understood():
    only_warning(by_item().replacing(".xml", 'type="过程"', 'type="签章"').check(), "guangdong.ignored")
    only_warning(by_item().replacing(".xml", "target=", "aim=").check(), "guangdong.target")


def test_a_component_may_hold_its_files():
    entry = item()
    inner = an_object("电子文件", {"计算机文件名": f"{CODE}.pdf"})
    metadata = archive(an_object("文件", entry.fields, an_object("组件", {"稿本": "正本"}, inner)))
    report = carrier([entry], {"a.xml": metadata}).check()
    assert_clean(report)
    assert report.packages[0].records[0].elements["M45"] == "正本"


@pytest.mark.parametrize(
    "setting",
    ["flowing = [1]", "kinds.KJ = { word = '科技' }", "kinds.ZP.role = 'x'", "kinds.ZP.extensions = 'jpg'"],
)
def test_a_mistake_in_the_settings_is_named(tmp_path, setting):
    (tmp_path / "site.toml").write_text(f"extends = 'guangdong'\n[settings]\n{setting}", "utf-8")
    with pytest.raises(ConfigurationError, match=r"settings\.(flowing|kinds)"):
        load_site_packs([tmp_path / "site.toml"])
