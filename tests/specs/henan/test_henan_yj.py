import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shoudang.errors import ConfigurationError
from shoudang.records import Event
from shoudang.rulepacks import load_site_packs
from tests.drops import Made, assert_clean, dongguan, only_error, only_warning, rules_of, the
from tests.drops.documents import pdf
from tests.drops.henan_yj import LEVELS, entry, md5, package, samples, sealed

NAME, FIRST = "YJ-J0305-2023-202400000001", "J0305-WS.2023-Y-BGS-00001"
GOOD, FOUR = package(), package(*map(entry, range(1, 5)))
TOP, OWN, META = f"{NAME}/文件目录.XML", f"{FIRST}/文件目录.XML", "文件元数据.XML"
KEY, TEXT = entry(1)["UUID主键"], "说明文件.TXT"
FILE_KEY, DIGEST = md5(f"{FIRST} 正文.PDF".encode()), md5(GOOD["正文.PDF"])
# Appendix B, entered apart from the rule pack
REQUIRED = (
    "UUID主键 立档单位名称 件号 题名 文件编号 文件形成时间 机构或问题名称 主题词 关键词 责任者 页数 份数"
)
LENGTHS = {
    10: "分类号 稿本 文件大小",
    50: "馆编档号 文件编号 机构或问题名称 主题词 关键词 页号 格式信息 发文机关",
    100: "纸质文件参见号",
    200: "责任者 附件 电子签名标识",
    500: "题名 附注 主送 抄送",
    1000: "文件所涉人名",
}


def changed(**changes):
    return package(entry(**changes)).check()


def both(old, new, made=GOOD):
    """Changed in the package's catalogue and in the first record's."""
    return made.replacing(TOP, old, new).replacing(OWN, old, new)


def stating(name, value, made=GOOD):
    return made.holding(TEXT, re.sub(f"{name}:.*", f"{name}:{value}", made[TEXT].decode()).encode())


def without_steps(made):
    return made.holding(META, re.sub("<过程信息>.*</过程信息>", "", made[META].decode(), flags=re.S).encode())


def site(tmp_path, text):
    (tmp_path / "site.toml").write_text(f'extends = "henan-yj"\n{text}', "utf-8")
    return load_site_packs([tmp_path / "site.toml"])


def outcome(report, item):
    return next(check.outcome for check in report.checks if check.id == item)


def test_a_package_is_read_into_records():
    report = GOOD.check()
    assert_clean(report)
    (whole,) = report.packages
    record = whole.records[0]
    assert (report.spec, whole.identifier, whole.fonds, len(whole.records)) == ("henan-yj", NAME, "J0305", 2)
    assert (record.identifier, record.reference, record.fonds, record.year) == (KEY, FIRST, "J0305", 2023)
    assert (record.date, record.retention, record.department) == ("2023-06-15", "永久", "BGS")
    assert (record.elements["M17"], record.elements["M51"], record.own["份数"]) == (
        "1",
        "云溪数字档案室",
        "8",
    )
    assert [file.path.rpartition("/")[2] for file in record.files] == ["正文.PDF", "签发稿.DOCX"]
    assert record.history[1] == Event("签发", "顾南星", "2023-06-15T09:00:00", "同意")
    assert (outcome(report, "fixity"), outcome(report, "package-digest")) == ("passed", "passed")


@pytest.mark.parametrize("key", samples())
def test_a_sample_gets_the_verdict_in_its_name(key):
    report = samples()[key].made.check()
    assert (report.spec, report.verdict) == ("henan-yj", "accepted" if key.startswith("good") else "rejected")


varied = st.fixed_dictionaries(
    {
        "题名": st.text("通知请示关于《》（）、，<&>\"'aZ9·镕𠮷", min_size=1, max_size=80),
        "年度": st.integers(1949, 2030).map(str),
        "档案门类": st.sampled_from(["WS", "KJ", "ZP"]),
        "保管期限": st.sampled_from(["Y", "D30", "D10", "C", "D", "永久"]),
        "机构或问题": st.sampled_from(["BGS", "办公室", "RS-1", "01"]),
    }
)


@given(st.lists(varied, min_size=1, max_size=2), st.lists(st.sampled_from(LEVELS), unique=True), st.data())
def test_a_valid_package_is_the_same_as_a_folder_and_as_a_zip(records, levels, data):
    made = package(*(entry(n, **changes) for n, changes in enumerate(records, 1)), levels=levels)
    form = {"top": st.booleans(), "gbk": st.booleans(), "separator": st.sampled_from("/\\")}
    reports = [made.check(), made.zipped(**data.draw(st.fixed_dictionaries(form))).check()]
    for report in reports:
        assert_clean(report)
        assert (report.spec, len(report.packages[0].records)) == ("henan-yj", len(records))
    assert reports[0].packages[0].digest == reports[1].packages[0].digest


@pytest.mark.parametrize(
    "made",
    [
        GOOD.renamed(".XML", ".xml").renamed(".TXT", ".txt").renamed(".PDF", ".pdf"),
        GOOD.encoded(TEXT, "gbk"),
        GOOD.replacing(TEXT, "全宗号:", "\r\n全宗号： ").encoded(TEXT, "utf-8-sig"),
        GOOD.renamed("WS.2023", "WS·2023").replacing(TOP, "WS.2023", "WS•2023"),
        GOOD.renamed("/Y/", "/永久/").replacing(TOP, ">Y<", ">永久<"),
        GOOD.replacing(TOP, "<件号>1<", "<件号>00001<").replacing(OWN, "关键词", "关键字", 2),
        GOOD.replacing(META, DIGEST, DIGEST.upper()).replacing(META, KEY, KEY.upper()),
        GOOD.replacing(META, f"/{FIRST}/电子全文/正文.PDF", f"\\{FIRST}\\电子全文\\ 正文.pdf "),
        GOOD.replacing(META, f"/{FIRST}/电子全文/", ""),
        GOOD.renamed(f"{FIRST}/电子全文/正文", f"{FIRST}/电子全文/{FILE_KEY}"),
        GOOD.renamed("/正文.PDF", "/正本/正文.PDF"),
        GOOD.replacing(META, "<文件元数据信息>", '<文件元数据信息 xmlns="urn:oa">'),
        GOOD.replacing("配置文件.XML", "<配置信息", '<配置信息 xmlns="urn:oa"'),
        GOOD.holding("参数文件.TXT", b"\xff\x00").plus("其他/移交单.PDF", pdf()),
        GOOD.without("参数文件"),
        stating("文件数量", 4),
        stating("文件数量", len(GOOD.files)),
        stating("起止件号", "00001～00002"),
        package(entry(附注="甲\x7f乙", 定稿时间="2023-06-14 10:00:00", 控制标识="政务外网公开", 稿本="蓝图")),
        package(entry(1, 定稿时间="20230614"), entry(7, 保管期限="D30")),
    ],
)
def test_other_ways_to_write_the_same_get_no_finding(made):
    assert_clean(sealed(made).check())


@pytest.mark.parametrize("name", [*REQUIRED.split(), *LEVELS, "室编档号"])
def test_a_required_field_is_one_error_though_both_catalogues_lack_it(name):
    made = both(f"<{name}>{entry()[name]}<", f"<{name}> <")
    assert only_error(made.check(), "field.empty").field == name


@pytest.mark.parametrize(("name", "limit"), [(n, k) for k, names in LENGTHS.items() for n in names.split()])
def test_lengths_are_counted_in_characters(name, limit):
    assert rules_of(changed(**{name: "档" * limit})) == []
    assert only_error(changed(**{name: "档" * (limit + 1)}), "field.length").field == name


@pytest.mark.parametrize(
    ("made", "rule", "field"),
    [
        (FOUR.replacing(TEXT, "J0305", "J0306"), "field.disagrees", "全宗号"),
        (FOUR.renamed("YJ-J0305", "YJ-J0306"), "field.disagrees", "全宗号"),
        (package(entry(1), entry(2, "J0306"), entry(3, "J0306")), "field.disagrees", "全宗号"),
        (FOUR.renamed("/2023/", "/2022/"), "yj.level-name", "年度"),
        (FOUR.renamed("/J0305/", "/J0306/"), "yj.level-name", "全宗号"),
        (FOUR.renamed("/BGS/", "/"), "yj.levels", None),
        (FOUR.renamed("/WS/2023/", "/2023/WS/"), "yj.levels", None),
        (FOUR.renamed("/电子档案/", "/档案/"), "file.missing", None),
        (GOOD.renamed(FIRST, FIRST + "9"), "field.disagrees", "室编档号"),
        (GOOD.replacing(TOP, "-00001", "-00009"), "field.disagrees", "室编档号"),
        (GOOD.replacing(TOP, "-00001", "-00002"), "field.disagrees", "室编档号"),
        (GOOD.replacing(OWN, "-00001", "-00009"), "field.disagrees", "室编档号"),
        (both("-00001", "-00009"), "field.disagrees", "室编档号"),
        (both(FIRST, "J0305-1").renamed(FIRST, "J0305-1"), "yj.reference-form", "室编档号"),
        (GOOD.replacing(OWN, ">2023<", ">2022<"), "field.disagrees", "年度"),
        (both(">2023<", ">2022<"), "field.disagrees", "年度"),
        (both(">Y<", ">D30<"), "field.disagrees", "保管期限"),
        (both(">Y<", ">D7<"), "field.domain", "保管期限"),
        (both("<件号>1<", "<件号>2<"), "field.disagrees", "件号"),
        (both("20230615", "2023-06-15"), "field.date-form", "文件形成时间"),
        (GOOD.replacing(TOP, entry(2)["UUID主键"], KEY), "field.disagrees", "UUID主键"),
        (package(entry(1), entry(2, UUID主键=KEY.upper())), "field.duplicate", "UUID主键"),
        (package(entry(1), entry(1)), "field.duplicate", "室编档号"),
        (package(entry(控制标识="保密")), "field.domain", "控制标识"),
        (GOOD.holding(TOP, package(entry(1))[TOP]), "henan.unlisted-record", None),
        (GOOD.holding(OWN, GOOD[TOP]), "henan.several-entries", None),
        (FOUR.replacing(TOP, "</题名>", "<题名>"), "xml.syntax", None),
        (GOOD.replacing(META, "</序号>", "<序号>"), "xml.syntax", None),
        (GOOD.replacing(META, KEY, "other", -1), "field.disagrees", "所属数据ID"),
        (GOOD.replacing(META, md5(f"{FIRST} 签发稿.DOCX".encode()), FILE_KEY), "field.duplicate", "UUID主键"),
        (GOOD.replacing(META, "<业务行为>拟稿<", "<业务行为><"), "field.empty", "业务行为"),
        (GOOD.replacing(META, "<删除标记>0", "<删除标记>2"), "field.domain", "删除标记"),
        (GOOD.replacing(META, DIGEST, "abc"), "field.pattern", "MD5"),
        (GOOD.replacing(META, DIGEST, "0" * 32), "yj.md5", "MD5"),
        (GOOD.holding("正文.PDF", GOOD["正文.PDF"] + b"\n"), "yj.md5", "MD5"),
        (GOOD.replacing(META, "KB<", "<"), "file.size", "文件大小"),
        (GOOD.replacing(META, f"/{FIRST}/电子全文/正文", "../../正文"), "tree.escape", "文件路径"),
        (GOOD.renamed(f"{FIRST}/电子全文/正文", f"{FIRST}/电子全文/别名"), "yj.misnamed-file", "文件路径"),
        (
            GOOD.replacing(META, "/签发稿.DOCX", "/正文.PDF").without(f"{FIRST}/电子全文/签发稿"),
            "yj.listed-twice",
            "文件路径",
        ),
        (GOOD.beside("正文.PDF", "多余.PDF", pdf()), "file.unlisted", None),
        (without_steps(GOOD), "yj.no-history", "过程信息"),
        (GOOD.renamed(f"{FIRST}/电子全文/", f"{FIRST}/"), "yj.no-content", None),
        (GOOD.beside(META, "多余.PDF", pdf()), "file.stray", None),
        (GOOD.plus("多余.PDF", pdf()), "file.stray", None),
        (GOOD.plus("电子档案/J0305/杂项/甲/多余.PDF", pdf()), "file.stray", None),
        (GOOD.holding("文件校验码.MD5", b"0" * 31), "yj.checksum-short", None),
        (GOOD.holding("格式包校验码.MD5", b"\r\n"), "yj.checksum-form", None),
        (GOOD.holding("格式包校验码.MD5", b"0" * 64), "yj.checksum-form", None),
        (GOOD.holding(TEXT, "见附件".encode()), "yj.no-pairs", None),
        (GOOD.replacing("配置文件.XML", "</类别>", "<类别>"), "xml.syntax", None),
        (GOOD.replacing("配置文件.XML", ">年度<", ">年份<"), "yj.level-field", "类别对应字段"),
        (GOOD.replacing("配置文件.XML", "<类别层数>5", "<类别层数>4"), "yj.level-count", "类别层数"),
        (GOOD.renamed(NAME, "移交"), "henan.name", None),
        (GOOD.renamed("YJ-", "YGD-"), "henan.name", None),
    ],
)
def test_one_fault_is_one_error(made, rule, field):
    report = made.check()
    assert (only_error(report, rule).field, report.spec) == (field, "henan-yj")


@pytest.mark.parametrize(
    ("part", "rule"),
    [
        *((part, "file.missing") for part in (TOP, OWN, TEXT, "格式包校验码", "/电子档案/")),
        *((f"{FIRST}/{part}", "file.missing") for part in (META, "文件校验码")),
        (f"{FIRST}/电子全文", "yj.no-content"),
        (f"{FIRST}/电子全文/正文", "file.absent"),
        ("BGS-00002", "henan.absent-record"),
    ],
)
def test_what_has_not_arrived_is_one_finding_that_waiting_may_mend(part, rule):
    report = FOUR.without(part).check()
    only_error(report, rule)
    assert (rules_of(report, "warning"), report.unfinished) == ([], True)


def test_a_file_cut_short_may_still_be_arriving_and_a_changed_one_is_not():
    assert the(GOOD.holding("正文.PDF", GOOD["正文.PDF"][:500]).check(), "yj.short-file").unfinished
    assert not GOOD.holding("正文.PDF", GOOD["正文.PDF"] + b"\n").check().unfinished
    assert only_error(GOOD.holding("正文.PDF", b"").check(), "file.empty").unfinished


def _word_only():
    made = GOOD.without(f"{FIRST}/电子全文/正文")
    text = re.sub("<电子全文>.*?</电子全文>", "", made[META].decode(), count=1, flags=re.S)
    return stating("格式包大小", "0.01M", made.holding(META, text.encode()))


@pytest.mark.parametrize(
    ("made", "rule"),
    [
        (GOOD.renamed("J0305-2023-", "J0305-"), "henan.name-year"),
        (GOOD.without("/其他/"), "yj.no-configuration"),
        (GOOD.holding("配置文件.XML", "<配置信息/>".encode()), "yj.no-configuration"),
        (GOOD.replacing(META, "<序号>2", "<序号>1"), "field.duplicate"),
        (GOOD.replacing(META, "<序号>2", "<序号>3"), "field.serial-gap"),
        (package(entry(1), entry(3)), "field.serial-gap"),
        (GOOD.replacing(META, "KB<", "MB<"), "file.rounded-size"),
        (stating("文件数量", 99), "yj.file-count"),
        (stating("格式包大小", "150.36KB"), "yj.package-size"),
        (stating("起止件号", "1-3"), "yj.number-range"),
        (stating("年度", "2022"), "field.differs"),
        (stating("立档单位名称", "云溪市水利局"), "field.differs"),
        (stating("起止件号", "\n以上"), "yj.not-a-pair"),
        (package(entry(密级="秘密")), "field.classified"),
        (GOOD.renamed(TEXT, f"电子档案/J0305/{TEXT}"), "yj.misplaced"),
    ],
)
def test_a_doubt_is_one_warning(made, rule):
    report = sealed(made).check()
    if rule != "yj.package-size":
        report = report.rejudged(f for f in report.findings if f.rule != "yj.package-size")
    only_warning(report, rule)


def test_a_record_with_only_a_word_file_gets_a_warning():
    only_warning(sealed(_word_only()).check(), "yj.no-fixed-layout")


def test_an_old_k_means_controlled_and_makes_an_empty_value_open():
    report = package(entry(1, 控制标识="K"), entry(2)).check()
    only_warning(report, "yj.old-control")
    assert [record.elements["M74"] for record in report.packages[0].records] == ["控制", "开放"]


def test_a_deleted_step_is_no_part_of_the_history():
    (record, _) = GOOD.replacing(META, "<删除标记>0", "<删除标记>1").check().packages[0].records
    assert [event.action for event in record.history] == ["签发"]


def test_a_checksum_may_be_written_in_upper_case_or_as_md5sum_does():
    written = b"\xef\xbb\xbf" + GOOD["格式包校验码.MD5"].upper() + b"  -\r\n"
    assert_clean(GOOD.holding("格式包校验码.MD5", written).check())


def test_litter_is_left_out_of_the_checksums():
    only_warning(GOOD.beside("正文.PDF", "Thumbs.db", b"x").check(), "tree.litter")


def test_a_checksum_by_another_recipe_never_shows_as_passed():
    report = GOOD.holding("格式包校验码.MD5", b"1" * 32).check()
    only_warning(report, "yj.checksum-unverified")
    assert outcome(report, "package-digest") == "not-run"


def test_a_pinned_recipe_makes_the_innermost_mismatch_an_error(tmp_path):
    packs = site(tmp_path, 'settings.checksum_recipe = "sorted-md5"')
    assert_clean(GOOD.check(packs=packs))
    report = GOOD.replacing(META, "同意", "不同意").check(packs=packs)
    assert only_error(report, "yj.checksum-wrong").path.endswith(f"{FIRST}/文件校验码.MD5")
    only_error(GOOD.holding("正文.PDF", GOOD["正文.PDF"] + b"\n").check(packs=packs), "yj.md5")


@pytest.mark.parametrize("setting", ['checksum_recipe = "crc"', 'levels = ["年份"]', "fonds_length = 0"])
def test_a_wrong_setting_is_named(tmp_path, setting):
    with pytest.raises(ConfigurationError, match=f"settings.{setting.split()[0]}"):
        site(tmp_path, f"settings.{setting}")


def test_a_package_over_the_limit_is_refused(tmp_path):
    only_error(GOOD.check(packs=site(tmp_path, "settings.max_bytes = 1000")), "henan.size")


def test_it_is_never_confused_with_dongguan():
    theirs = dongguan.package()
    for made in (
        theirs.renamed("目录文件", "文件目录"),
        dongguan.package(title=NAME),
        theirs.without("说明文件"),
    ):
        assert made.check().spec == "dongguan"
    bare = GOOD.renamed(NAME, "028").without("校验码").without("/其他/")
    for made in (GOOD.renamed("文件目录", "目录文件"), bare, bare.without(TEXT)):
        assert made.check().spec == "henan-yj"


def test_the_folders_of_an_ftp_server_are_no_package():
    for inner in (GOOD, GOOD.zipped()):
        year = Made.folder("2023", inner.files)
        assert (year.check().spec, Made.folder("J0305", year.files).check().spec) == (None, None)


def test_one_record_alone_is_told_what_it_lacks():
    files = {path[path.index(FIRST) :]: data for path, data in GOOD.files.items() if FIRST in path}
    assert "henan-yj" in only_error(Made(FIRST, files).check(), "detect.near").message
