import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shoudang.errors import ConfigurationError
from shoudang.records import Event
from shoudang.rulepacks import load_site_packs
from tests.drops import Made, assert_clean, only_error, only_warning, rules_of, the
from tests.drops.documents import docx, pdf
from tests.drops.henan_ygd import BRIEF, identifier, metadata, package, samples

NAME = "YGD-J0217-2024-202400000001"
FIRST, SECOND = identifier(1), identifier(2)
GOOD, TWO = package(), package(metadata(1), metadata(2))
# Appendix A, entered apart from the rule pack
REQUIRED = [*BRIEF[1:], "关键词", "收发文类别", "文件形成时间", "定稿时间", "机构或问题", "机构或问题名称"]
REQUIRED += ["文件大小", "格式信息", "份数"]
LENGTHS = {
    20: "机构或问题 文件大小 格式信息",
    50: "立档单位名称 文件编号 发文单位",
    100: "主题词 关键词 附件 机构或问题名称 电子签名标识 纸质文件参见号",
    200: "责任者",
    500: "题名 主送 抄送",
}


def changed(**changes):
    return package(metadata(**changes)).check()


def site(tmp_path, text):
    (tmp_path / "site.toml").write_text(f'extends = "henan-ygd"\n{text}', "utf-8")
    return load_site_packs([tmp_path / "site.toml"])


def test_a_package_is_read_into_records():
    report = GOOD.check()
    assert_clean(report)
    (whole,) = report.packages
    (record,) = whole.records
    assert (report.spec, whole.identifier, whole.fonds) == ("henan-ygd", NAME, "J0217")
    assert (record.identifier, record.fonds, record.year, record.date) == (FIRST, "J0217", 2024, "2024-03-12")
    assert (record.retention, record.secrecy, record.category) == ("30年", "公开", "WS")
    assert (record.title, record.elements["M31"]) == ("关于第1号林区春季防火的通知", "云林〔2024〕1号")
    assert (record.files[0].path, len(record.files)) == (f"{NAME}/{FIRST}/版式文件.PDF", 4)
    assert record.history[2] == Event("签发", "孟秋白", "2024-03-12T10:00:00", "同意")


@pytest.mark.parametrize("key", samples())
def test_a_sample_gets_the_verdict_in_its_name(key):
    report = samples()[key].made.check()
    assert (report.spec, report.verdict) == (
        "henan-ygd",
        "accepted" if key.startswith("good") else "rejected",
    )


titles = st.text("通知请示关于《》（）、，<&>\"'aZ9·镕𠮷", min_size=1, max_size=80)
varied = st.fixed_dictionaries(
    {
        "题名": titles,
        "成文日期": st.dates().map(lambda day: f"{day.year:04}{day:%m%d}"),
        "保管期限": st.sampled_from([None, "", "Y", "D10", "30年", "长期"]),
        "密级": st.sampled_from([None, "", "国内", "内部"]),
        "收发文类别": st.sampled_from("12"),
    }
)


@given(
    st.lists(varied, min_size=1, max_size=3), st.from_regex(r"[A-Z0-9][0-9]{4}", fullmatch=True), st.data()
)
def test_a_valid_package_is_the_same_as_a_folder_and_as_a_zip(records, fonds, data):
    made = package(*(metadata(n, **changes) for n, changes in enumerate(records)), fonds=fonds)
    form = {"top": st.booleans(), "gbk": st.booleans(), "separator": st.sampled_from("/\\")}
    reports = [made.check(), made.zipped(**data.draw(st.fixed_dictionaries(form))).check()]
    for report in reports:
        assert_clean(report)
        assert (report.spec, len(report.packages[0].records)) == ("henan-ygd", len(records))
    assert reports[0].packages[0].digest == reports[1].packages[0].digest


@pytest.mark.parametrize(
    "made",
    [
        GOOD.renamed(".XML", ".xml").renamed(".PDF", ".pdf"),
        GOOD.renamed("YGD-J", "ygd-j"),
        GOOD.renamed(FIRST, FIRST.upper()),
        GOOD.renamed("元数据.XML", "电子文件元数据.XML").renamed("版式文件", "防火通知_正文"),
        GOOD.renamed("发文签", "收文签"),
        GOOD.encoded("元数据.XML", "utf-8-sig").replacing("目录信息.XML", "\n", "\r\n\r\n", -1),
        GOOD.replacing("元数据.XML", "<文件目录>", '<文件目录 xmlns="urn:oa"><!-- 导出 -->'),
        GOOD.replacing("目录信息.XML", "20240312", "\u3000<![CDATA[20240312]]> "),
        GOOD.replacing("目录信息.XML", "林场，", "林场,").replacing(
            "目录信息.XML", "防火　通知", "防火 通知"
        ),
        GOOD.replacing("目录信息.XML", "</题名>", "</题名><保管期限>30年</保管期限>"),
        GOOD.plus(f"{FIRST}/图纸/版式文件.PDF", pdf()).beside("发文签.PDF", "版式文件.DOCX", docx()),
        package(metadata(收发文类别="2")).without("签发稿"),
        package(metadata(定稿时间="20240311", 文件大小="900G", 附件="值班表,发文签.pdf", 页数="0")),
        package(metadata(附件="甲，乙、丙.PDF")).renamed("值班表", "甲，乙、丙"),
        package(metadata(附件="café.PDF")).renamed("值班表", unicodedata.normalize("NFD", "café")),
        package(metadata(题名="第一行\n第二行\t（试行）！@#")),
    ],
)
def test_other_ways_to_write_the_same_get_no_finding(made):
    assert_clean(made.check())


@pytest.mark.parametrize("name", REQUIRED)
def test_a_required_field_is_one_error_though_both_files_lack_it(name):
    assert only_error(changed(**{name: "\u3000"}), "field.empty").field == name
    assert only_error(changed(**{name: None}), "field.missing").field == name


@pytest.mark.parametrize(("name", "limit"), [(n, k) for k, names in LENGTHS.items() for n in names.split()])
def test_lengths_are_counted_in_characters(name, limit):
    assert rules_of(changed(**{name: "档" * limit})) == []
    assert only_error(changed(**{name: "档" * (limit + 1)}), "field.length").field == name


@pytest.mark.parametrize(
    ("name", "value", "rule"),
    [
        ("成文日期", "20240230", "field.no-such-date"),
        ("成文日期", "2024-03-12", "field.date-form"),
        ("成文日期", "２０２４０３１２", "field.date-form"),
        ("文件形成时间", "2024/03/08 09:20:00", "field.date-form"),
        ("文件形成时间", "2024-03-08", "field.date-form"),
        ("全宗号", "J0218", "field.disagrees"),
        ("密级", "限制", "field.domain"),
        ("保管期限", "D5", "field.domain"),
        ("收发文类别", "3", "field.domain"),
        ("份数", "十", "field.type"),
        ("页数", "123456789", "field.length"),
        ("题名", "通\x7f知", "field.characters"),
    ],
)
def test_a_wrong_value_is_an_error(name, value, rule):
    assert only_error(changed(**{name: value}), rule).field == name


@pytest.mark.parametrize(
    ("name", "value", "rule"),
    [
        ("文件形成时间", "2024-3-8 09:20:00", "field.date-spelling"),
        ("成文日期", "20240300", "field.date-unknown"),
        ("密级", "机密", "field.classified"),
        ("机构或问题", "bgs", "field.case"),
        ("保管期限", "y", "field.case"),
        ("附件", "值班表.PDF，地图.JPG", "ygd.attachment"),
        ("紧急程度", "特急", "field.unknown"),
    ],
)
def test_a_doubtful_value_is_a_warning(name, value, rule):
    assert only_warning(changed(**{name: value}), rule).field == name


@pytest.mark.parametrize(
    ("made", "rule", "place"),
    [
        (TWO.without("目录信息"), "file.missing", "目录信息.XML"),
        (GOOD.without("元数据"), "file.missing", "元数据.XML"),
        (GOOD.without("过程信息"), "file.missing", "过程信息.XML"),
        (GOOD.without("版式文件"), "ygd.document", "版式文件.PDF"),
        (GOOD.without("发文签"), "ygd.document", "发文签.PDF"),
        (GOOD.without("签发稿"), "ygd.document", "签发稿"),
        (GOOD.holding("版式文件.PDF", b""), "file.empty", "版式文件.PDF"),
        (GOOD.holding("元数据.XML", GOOD["元数据.XML"][:-16]), "xml.truncated", "元数据.XML"),
        (TWO.without(SECOND), "henan.absent-record", "目录信息.XML"),
        (GOOD.without(FIRST), "henan.absent-record", "目录信息.XML"),
    ],
)
def test_what_has_not_arrived_is_one_error_that_waiting_may_mend(made, rule, place):
    report = made.check()
    assert only_error(report, rule).path.endswith(place)
    assert (report.spec, report.unfinished) == ("henan-ygd", True)


@pytest.mark.parametrize(
    ("made", "rule", "field"),
    [
        (GOOD.replacing("目录信息.XML", "20240312", "20240313"), "field.disagrees", "成文日期"),
        (GOOD.replacing("目录信息.XML", "20240312", "20241332"), "field.no-such-date", "成文日期"),
        (GOOD.replacing("元数据.XML", "20240312", "20241332"), "field.no-such-date", "成文日期"),
        (GOOD.replacing("目录信息.XML", "防火　通知", ""), "field.empty", "主题词"),
        (GOOD.replacing("目录信息.XML", "<主题词>防火　通知</主题词>", ""), "field.missing", "主题词"),
        (TWO.replacing("目录信息.XML", FIRST, "other"), "field.disagrees", "文件标识"),
        (TWO.replacing("目录信息.XML", FIRST, SECOND), "field.disagrees", "文件标识"),
        (TWO.replacing("目录信息.XML", FIRST, ""), "field.empty", "文件标识"),
        (TWO.replacing("元数据.XML", FIRST, SECOND), "field.disagrees", "文件标识"),
        (TWO.renamed(FIRST, "other"), "field.disagrees", "文件标识"),
        (GOOD.replacing("过程信息.XML", FIRST, SECOND, -1), "field.disagrees", "文件标识"),
        (GOOD.replacing("过程信息.XML", "林小舟", ""), "field.empty", "处理人员"),
        (GOOD.replacing("过程信息.XML", "10:00:00", "25:00:00"), "field.no-such-date", "处理时间"),
        (package(metadata(1), metadata(1)), "field.duplicate", "文件标识"),
        (TWO.holding("目录信息.XML", GOOD["目录信息.XML"]), "henan.unlisted-record", None),
        (GOOD.holding("元数据.XML", TWO["目录信息.XML"]), "henan.several-entries", None),
        (GOOD.holding("过程信息.XML", "<文件/>".encode()), "xml.no-entries", None),
        (TWO.holding("目录信息.XML", "<文件目录/>".encode()), "xml.no-entries", None),
        (TWO.replacing("目录信息.XML", "</题名>", "<题名>"), "xml.syntax", None),
        (GOOD.encoded("元数据.XML", "gbk"), "xml.declaration", None),
        (
            GOOD.renamed("签发稿", "版式文件")
            .without("版式文件.PDF")
            .beside("发文签.PDF", "签发稿.PDF", pdf()),
            "ygd.document",
            None,
        ),
        (GOOD.plus("说明.PDF", pdf()), "file.stray", None),
        (GOOD.plus("杂项/说明.PDF", pdf()), "file.stray", None),
    ],
)
def test_one_fault_is_one_error(made, rule, field):
    assert only_error(made.check(), rule).field == field


def test_independent_faults_are_all_reported():
    report = package(metadata(1, 关键词=""), metadata(2, 份数="多")).without(f"{SECOND}/发文签").check()
    assert sorted(rules_of(report)) == ["field.empty", "field.type", "ygd.document"]


def test_an_empty_opinion_is_a_warning():
    report = GOOD.replacing("过程信息.XML", "请审核", "").check()
    assert only_warning(report, "field.recommended").field == "处理意见"


def test_xml_that_declares_gbk_truly_is_a_warning():
    only_warning(
        GOOD.replacing("元数据.XML", "UTF-8", "GBK").encoded("元数据.XML", "gbk").check(), "xml.not-utf8"
    )


def test_litter_is_no_attachment():
    report = GOOD.beside("发文签.PDF", "Thumbs.db", b"x").check()
    only_warning(report, "tree.litter")
    assert len(report.packages[0].records[0].files) == 4


def test_a_name_with_no_year_takes_it_from_the_record():
    report = package(metadata(成文日期="20231230")).renamed("-2024-", "-").check()
    only_warning(report, "henan.name-year")
    assert report.packages[0].records[0].year == 2023


@pytest.mark.parametrize(
    "name",
    ["资料", "YJ-J0217-2024-1", "YGD-J0217-2024", "YGD-J17-2024-1", "YGD-J0217-24-1", "YGD_J0217_2024_1"],
)
def test_a_misnamed_package_is_still_recognised(name):
    for made in (GOOD.renamed(NAME, name), GOOD.renamed(NAME, name).zipped(top=False)):
        report = made.check()
        only_error(report, "henan.name")
        assert (report.spec, report.packages[0].fonds) == ("henan-ygd", None)


def test_a_zip_or_its_top_folder_may_bear_the_name():
    for made in (GOOD.zipped(name="导出.zip"), GOOD.renamed(NAME, "导出").zipped(name=f"{NAME}.zip")):
        report = made.check()
        only_warning(report, "zip.top-folder")
        assert report.packages[0].identifier == NAME


def test_the_folders_of_an_ftp_server_are_no_package():
    for inner in (GOOD, GOOD.zipped()):
        year = Made.folder("2024", inner.files)
        for made in (year, Made.folder("J0217", year.files), year.plus("目录信息.XML", b"<a/>")):
            assert made.check().spec is None


def test_a_single_file_is_refused_when_the_specification_is_forced():
    only_error(Made("a.pdf", {"a.pdf": pdf()}).check(spec="henan-ygd"), "detect.not-a-folder")


def test_the_size_limit_is_exact_and_the_same_for_a_zip(tmp_path):
    size = sum(map(len, GOOD.files.values()))
    for made in (GOOD, GOOD.zipped()):
        assert_clean(made.check(packs=site(tmp_path, f"settings.max_bytes = {size}")))
        report = made.check(packs=site(tmp_path, f"settings.max_bytes = {size - 1}"))
        assert not only_error(report, "henan.size").waivable
        assert "content-opens" in the(report, "henan.unread").skips
        assert report.packages[0].fonds == "J0217"


def test_a_site_that_only_warns_of_the_size_gets_the_whole_check(tmp_path):
    packs = site(tmp_path, 'settings.max_bytes = 9\nseverity."henan.size" = "warning"')
    only_error(GOOD.without("发文签").check(packs=packs), "ygd.document")


@pytest.mark.parametrize("setting", ["max_bytes = 0", 'catalogue_fields = ["标题"]'])
def test_a_wrong_setting_is_named(tmp_path, setting):
    with pytest.raises(ConfigurationError, match=f"settings.{setting.split()[0]}"):
        site(tmp_path, f"settings.{setting}")
