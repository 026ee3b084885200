import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.drops import Made, assert_clean, document, only_error, only_warning, rules_of, the
from tests.drops.documents import pdf
from tests.drops.dongguan import package, title_of, tree

FIRST, SECOND = (f"071/2024/发文/{title_of(number)}" for number in (1, 2))
LIST = "发文/案卷目录.xml"


def verdicts(report):
    return {item.path: item.verdict for item in report.packages}


def test_a_tree_is_a_batch_of_its_packages():
    report = tree().check()
    assert_clean(report)
    assert (report.spec, verdicts(report)) == ("dongguan", {FIRST: "accepted", SECOND: "accepted"})


def test_a_package_is_read_into_a_record():
    (record,) = package(M8="071-2024-7").check().packages[0].records
    assert (record.identifier, record.reference, record.fonds) == ("2024000001", "071-2024-7", "071")
    assert (record.title, record.date, record.retention) == (title_of(1), "2024-03-18", "30年")
    assert (record.author, record.elements["M31"], record.elements["M1"]) == (
        "青禾镇水务所",
        "青水〔2024〕1号",
        "文件",
    )
    assert [(event.action, event.when) for event in record.history] == [("移交", "2024-09-02T09:15:00")]
    assert [len(file.sha256) for file in record.files] == [64, 64]


@pytest.mark.parametrize("made", [tree(), package()], ids=["tree", "package"])
@pytest.mark.parametrize("how", [{}, {"top": False}, {"gbk": True, "separator": "\\"}])
def test_a_zip_is_the_same_drop(made, how):
    report = made.zipped(**how).check()
    assert_clean(report)
    assert [item.digest for item in report.packages] == [item.digest for item in made.check().packages]


def test_a_bad_package_rejects_only_itself():
    report = tree(package(1), package(2, TB="D")).check()
    finding = only_error(report, "field.domain", "partial")
    assert (finding.path, finding.line, finding.field) == (f"{SECOND}/说明文件.txt", 4, "TB")
    assert (finding.clause, finding.property) == ("3.7", "authenticity")
    assert verdicts(report) == {FIRST: "accepted", SECOND: "rejected"}


@pytest.mark.parametrize(("zipped", "options"), [(True, {}), (False, {"whole": True})])
def test_a_bad_package_rejects_a_batch_that_moves_whole(zipped, options):
    made = tree(package(1), package(2, TB="D"))
    report = (made.zipped() if zipped else made).check(**options)
    assert set(verdicts(report).values()) == {"rejected"}


@pytest.mark.parametrize(
    "code", ["CYDJ", "TB", "M11", "M22", "M33", "M38", "M77", "M80", "M81", "M82", "M85"]
)
@pytest.mark.parametrize(("value", "rule"), [(None, "field.missing"), (" \u3000", "field.empty")])
def test_required_elements(code, value, rule):
    assert only_error(package(**{code: value}).check(), rule).field == code


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"CYDJ": "3"}, "field.domain"),
        ({"M1": "全宗"}, "field.domain"),
        ({"M12": "20年"}, "field.domain"),
        ({"M80": "完成"}, "field.domain"),
        ({"M11": "24"}, "field.type"),
        ({"M43": "0"}, "field.type"),
        ({"M33": "2023-02-29"}, "field.no-such-date"),
        ({"M33": "03/04/2024"}, "field.date"),
        ({"M82": "2024-09-02T25:00:00"}, "field.no-such-date"),
        ({"M22": "甲\nM22=乙"}, "field.repeated"),
        ({"M29": "上半句\n下半句"}, "dongguan.not-a-pair"),
        ({"M48": "别的.pdf"}, "file.absent"),
        ({"M48": "审批单.pdf", "M49": "12"}, "file.size"),
    ],
)
def test_wrong_values(change, rule):
    only_error(package(**change).check(), rule)


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"M67": None}, "field.recommended"),
        ({"XYZ": "1"}, "field.unknown"),
        ({"M2": "本所"}, "field.container"),
        ({"M82": "2024-09-02T09：15：00"}, "field.date-spelling"),
        ({"M33": "2024年3月18日"}, "field.date-spelling"),
        ({"M33": "20240300"}, "field.date-unknown"),
        ({"M33": "20240318-20240101"}, "field.range-order"),
        ({"M78": "D2143569-1"}, "field.check-digit"),
        ({"M48": "审批单.pdf", "M49": "9MB"}, "file.rounded-size"),
    ],
)
def test_doubtful_values(change, rule):
    only_warning(package(**change).check(), rule)


@pytest.mark.parametrize(
    "change",
    [
        {"M22": "a=b # c"},
        {"M2": "", "M21": ""},
        {"M33": "20240101-20240318", "M82": "2024-09-02T09:15:00/2024-09-03T09:15:00"},
        {"M81": "起草\nM81=签发", "M77": "甲科\nM77=乙科"},
        {"M38": "公开\nM38=公开"},
        {"M9": None},
        {"M22": None, "m22": "小写的代码"},
    ],
)
def test_values_that_are_fine(change):
    assert_clean(tree(package(**change)).check())


def test_an_empty_line_keeps_its_steps_place():
    (record,) = package(M81="起草\nM81=签发", M84="\nM84=同意").check().packages[0].records
    assert [(event.action, event.note) for event in record.history] == [("起草", None), ("签发", "同意")]
    assert {event.who for event in record.history} == {"青禾镇水务所办公室"}


def test_a_value_outside_an_open_list_is_a_remark():
    report = package(M34="简报").check()
    assert_clean(report)
    assert the(report, "field.open-domain").severity == "info"


def test_a_classified_record_is_accepted_with_warnings():
    report = package(M38="秘密").check()
    assert report.verdict == "accepted"
    assert set(rules_of(report, "warning")) == {"field.classified", "field.differs"}


def test_a_line_with_a_colon_is_one_fault():
    assert (
        only_error(package().replacing("说明文件.txt", "M22=", "M22：").check(), "dongguan.not-a-pair").line
        == 9
    )


def test_a_description_with_no_pairs_is_one_fault():
    only_error(package().replacing("说明文件.txt", "=", "：", -1).check(), "dongguan.no-pairs")


@pytest.mark.parametrize(("code", "value"), [("M9", "072"), ("M11", "2023")])
def test_the_description_must_agree_with_the_folders(code, value):
    assert only_error(tree(package(**{code: value})).check(), "field.disagrees").field == code


def test_a_repeated_identifier_rejects_the_second_package():
    report = tree(package(1), package(2, M85="2024000001")).check()
    assert FIRST in only_error(report, "field.duplicate", "partial").message
    assert verdicts(report) == {FIRST: "accepted", SECOND: "rejected"}


@pytest.mark.parametrize("encoding", ["gbk", "utf-16"])
def test_text_that_is_not_utf8_is_named_and_still_checked(encoding):
    report = package(TB="D").encoded("说明文件.txt", encoding).check()
    assert rules_of(report) == ["text.not-utf8", "field.domain"]
    assert encoding.upper() in report.findings[0].message
    assert report.packages[0].records[0].title == title_of(1)


def test_xml_in_gbk_is_an_error_whatever_it_declares():
    assert "GBK" in only_error(package().encoded("目录文件.xml", "gbk").check(), "xml.declaration").message
    declared = package().replacing("目录文件.xml", "UTF-8", "GB2312").encoded("目录文件.xml", "gbk")
    only_error(declared.check(), "text.not-utf8")


def test_files_as_windows_saves_them():
    made = package().replacing("说明文件.txt", "\n", "\r\n\r\n", -1).encoded("说明文件.txt", "utf-8-sig")
    made = made.replacing("目录文件.xml", "<文件目录>", '<文件目录 xmlns="urn:x"><!-- 注 -->')
    made = made.replacing("目录文件.xml", "<题名>正文", "<题名><![CDATA[正文]]>")
    assert_clean(made.renamed(".xml", ".XML").renamed(".txt", ".TXT").check())


@pytest.mark.parametrize(
    ("names", "listed"),
    [
        (["第1.2版.pdf"], "第1.2版"),
        (["正文.pdf"], "正文.PDF"),
        (["附件/图.pdf"], "附件\\图"),
        ([unicodedata.normalize("NFD", "café.pdf")], "café"),
    ],
)
def test_ways_to_name_a_file(names, listed):
    made = (
        package(content={"x.pdf": b""}).without("x.pdf").replacing("目录文件.xml", "名称>x", f"名称>{listed}")
    )
    for name in names:
        made = made.plus(f"电子档案/{name}", pdf(name))
    assert_clean(made.check())


def test_one_entry_covers_every_file_with_its_stem():
    assert_clean(package().plus("电子档案/正文.pdf", pdf()).check())


@pytest.mark.parametrize(
    ("made", "rule", "place"),
    [
        (package().without("说明文件"), "file.missing", "说明文件.txt"),
        (package().without("目录文件"), "file.missing", "目录文件.xml"),
        (package().without("电子档案/"), "dongguan.no-content", "电子档案"),
        (package().without("审批单"), "file.absent", "目录文件.xml"),
        (package().holding("审批单.pdf", b""), "file.empty", "审批单.pdf"),
        (package().holding("说明文件.txt", b""), "file.empty", "说明文件.txt"),
        (package().holding("目录文件.xml", package()["目录文件.xml"][:-30]), "xml.truncated", "目录文件.xml"),
    ],
)
def test_what_a_slow_copy_leaves_looks_unfinished(made, rule, place):
    report = made.check()
    assert report.spec == "dongguan"
    assert [finding.rule for finding in report.findings] in ([rule], ["text.truncated"])
    assert report.findings[0].path.endswith(place)
    assert report.unfinished


@pytest.mark.parametrize(
    ("made", "rule"),
    [
        (package().plus("电子档案/多余.pdf", pdf()), "file.unlisted"),
        (package().plus("随手.pdf", pdf()), "file.stray"),
        (package().plus("其他/随手.pdf", pdf()), "file.stray"),
        (package().replacing("目录文件.xml", "</题名>", "<题名>"), "xml.syntax"),
        (package().replacing("目录文件.xml", "文件目录", "目录", -1), "xml.root"),
        (package().holding("目录文件.xml", document("文件目录", [])), "xml.no-entries"),
        (package().replacing("目录文件.xml", "<顺序号>2", "<顺序号>01"), "field.duplicate"),
        (package().replacing("目录文件.xml", "名称>正文", "名称>"), "field.empty"),
    ],
)
def test_faults_that_waiting_will_not_mend(made, rule):
    report = made.check()
    only_error(report, rule)
    assert not report.unfinished


def test_a_listed_path_may_not_leave_the_package():
    report = package().replacing("目录文件.xml", "名称>正文", "名称>../../正文").check()
    assert not the(report, "tree.escape").waivable


def test_doubts_about_the_file_catalogue():
    only_warning(package().replacing("目录文件.xml", "<顺序号>2", "<顺序号>4").check(), "field.serial-gap")
    only_warning(package().replacing("目录文件.xml", "青禾镇水务所", "").check(), "field.recommended")
    only_warning(
        package().replacing("目录文件.xml", "<文件>", "<总数>2</总数><文件>").check(), "field.unknown"
    )


def test_checks_that_an_unreadable_file_prevented_do_not_pass():
    outcomes = {
        c.id: c.outcome for c in package().replacing("目录文件.xml", "</题名>", "<题名>").check().checks
    }
    assert (outcomes["metadata-readable"], outcomes["domain"], outcomes["virus"]) == (
        "failed",
        "not-run",
        "not-run",
    )


def test_a_package_that_never_came_is_rejected_by_name():
    report = tree().without(title_of(2)).check()
    assert only_error(report, "batch.absent", "partial").path.endswith(LIST)
    assert [(item.path, item.listed_as) for item in report.packages if item.absent] == [(SECOND, SECOND)]


def test_a_package_that_no_entry_names():
    made = Made("071", tree().files | {f"071/2024/{LIST}": tree(package(1))[LIST]})
    report = made.check()
    only_error(report, "dongguan.unlisted-package", "partial")
    assert verdicts(report)[SECOND] == "rejected"


def test_an_entry_names_its_folder_by_title_if_need_be():
    assert_clean(tree(package()).replacing(LIST, f"<电子案卷名称>{title_of(1)}", "<电子案卷名称>").check())


def test_two_entries_may_not_name_one_folder():
    made = tree().without(title_of(2)).replacing(LIST, f"名称>{title_of(2)}", f"名称>{title_of(1)}")
    only_error(made.check(), "dongguan.named-twice")


def test_a_wrong_entry_rejects_only_its_package():
    report = tree().replacing(LIST, "2024-03-18", "2024-13-18").check()
    assert verdicts(report) == {FIRST: "rejected", SECOND: "accepted"}


@pytest.mark.parametrize(
    ("made", "rule"),
    [
        (tree().without(LIST), "file.missing"),
        (tree().without("2024/案卷目录"), "file.missing"),
        (tree().replacing(LIST, "</题名>", "<题名>"), "xml.syntax"),
        (tree().replacing(LIST, "<顺序号>2", "<顺序号>1"), "field.duplicate"),
        (tree().plus("2024/发文/随手.pdf", pdf()), "file.stray"),
        (
            tree().renamed("071/", "水务所/").renamed("水务所", "x").renamed("x/", "71/"),
            "dongguan.fonds-folder",
        ),
        (
            tree().renamed("/2024/", "/今年/").plus("案卷目录.xml", document("案卷目录", [])),
            "dongguan.year-folder",
        ),
    ],
)
def test_a_fault_of_the_tree_rejects_all_under_it(made, rule):
    report = Made(next(iter(made.files)).partition("/")[0], made.files).check()
    only_error(report, rule)
    assert len(report.packages) == 2


def test_a_fault_in_one_branch_spares_the_other():
    made = tree().plus("2024/收文/案卷目录.xml", b"<a></b></a>")
    report = made.check()
    only_error(report, "xml.syntax", "partial")
    assert verdicts(report) == {FIRST: "accepted", SECOND: "accepted", "071/2024/收文": "rejected"}


def test_a_heading_with_no_folder_and_a_folder_with_no_heading_are_warnings():
    report = tree().replacing("2024/案卷目录.xml", "发文", "收文").check()
    assert rules_of(report, "warning") == ["dongguan.empty-heading", "dongguan.unlisted-folder"]
    assert report.verdict == "accepted"


def test_packages_may_lie_directly_under_the_year():
    assert_clean(tree().without("2024/案卷目录").renamed("/发文", "").check())


def test_a_tree_with_no_package():
    only_error(tree().without("发文/").check(), "dongguan.no-package")


def test_a_package_under_fonds_and_year_waits_for_its_catalogues():
    report = tree().without("案卷目录").check()
    assert (report.spec, report.verdict, report.unfinished) == ("dongguan", "rejected", True)


def test_a_zip_names_the_fonds_if_its_top_folder_does_not():
    report = tree(fonds="导出").zipped(name="071.zip").check()
    only_warning(report, "zip.top-folder")
    assert [item.listed_as for item in report.packages] == [FIRST, SECOND]


def test_a_tree_sent_from_its_year_down_is_one_fault():
    files = {path.removeprefix("071/"): data for path, data in tree().files.items()}
    only_error(Made("2024", files).check(), "dongguan.fonds-folder")


TITLES = st.text("档案通知〔〕《》·镕謀 &<'#=Ab1.", min_size=1, max_size=20).map(lambda text: f"关{text}文")


@given(
    st.lists(TITLES, min_size=1, max_size=3, unique_by=str.lower), st.dates(), st.booleans(), st.booleans()
)
def test_any_valid_tree_is_accepted_as_a_folder_and_as_a_zip(titles, date, gbk, top):
    made = tree(*(package(n, title=title, M33=date.isoformat()) for n, title in enumerate(titles, 1)))
    for drop in (made, made.zipped(gbk=gbk, top=top)):
        report = drop.check()
        assert_clean(report)
        assert report.spec == "dongguan"
        assert {item.records[0].title for item in report.packages} == set(titles)
