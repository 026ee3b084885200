import shutil
import subprocess

import pytest

from shoudang.intake import actions
from shoudang.reports.forms import gigabytes
from shoudang.reports.forms_extent import longest, most_secret
from shoudang.reports.forms_results import Results
from shoudang.rules import items
from tests.drops import dat85, dongguan, guangdong
from tests.needs import program
from tests.register.desks import small


def printed(office, form, *arguments):
    """Each page's text, without white space."""
    file = office.home.folder / "form.pdf"
    office.run(f"form {form}", *arguments, "-o", file)
    text = subprocess.check_output([program("pdftotext"), "-raw", file, "-"], encoding="utf-8")
    return ["".join(page.split()) for page in text.split("\f")[:-1]]


def missing(page, *texts):
    return [text for text in texts if text not in page]


def in_order(page, *texts):
    places = [page.index(text) for text in texts]
    return places == sorted(places)


def test_the_handover_form_has_the_rows_of_appendix_e(office):
    office.register('archive = "青禾县档案馆"', content=True)
    made = guangdong.by_volume()
    receipt = office.send(made).receipt
    [page] = printed(office, "handover", receipt, "--carrier", "DVD-R", "--carriers", "DVD01")
    rows = "交接工作名称 移交方式 内容描述 移交电子档案数量 移交数据量 载体起止顺序号 移交载体类型、规格"
    rows += " 检验内容 准确性检验 完整性检验 可用性检验 安全性检验 载体外观检验"
    rows += " 填表人（签名） 审核人（签名） 单位（印章）"
    assert in_order(page, *rows.split())
    size = f"0.000GB{sum(map(len, made.files.values())):,}字节"
    assert not missing(
        page, "1卷，2件", size, "DVD01", "DVD-R", f"移交单位：{guangdong.UNIT}", "接收单位：青禾县档案馆"
    )
    assert not missing(
        page, "可用性检验通过", "安全性检验部分项目未检测", "未配置杀毒软件", "载体外观检验填表人"
    )
    assert page.count("年月日") == 6


def test_an_online_handover_gives_the_records_numbers_and_no_carrier(plain_office):
    plain_office.send(dat85.batch())
    [page] = printed(plain_office, "handover", "--fonds", "990101017", "--mode", "online")
    assert not missing(
        page, f"{dat85.number_of(1)}至{dat85.number_of(2)}", "规格在线", "不适用（在线，无载体）"
    )


def test_content_that_was_not_opened_does_not_read_as_passed(plain_office):
    [page] = printed(plain_office, "filing", plain_office.send(dat85.package(1)).receipt)
    assert not missing(
        page, "可用性检验部分项目未检测", "病毒检验未检测", "行政审批科-0001", "档案部门（签章）"
    )


def test_a_split_batch_counts_only_what_was_accepted(plain_office):
    plain_office.configure(content=True)
    receipt = plain_office.send(dongguan.tree(small(1), small(2, M38="普通"))).receipt
    [page] = printed(plain_office, "handover", receipt, "--description", "自拟")
    assert not missing(page, "数量1件", "自拟同批有1个信息包", "准确性检验已接收部分未见错误", "未通过：1-4")


def test_a_form_that_is_a_little_too_long_stays_on_one_page(plain_office):
    receipt = plain_office.send(small(1)).receipt
    [page] = printed(plain_office, "handover", receipt, "--description", "河段清淤工程文件。" * 45)
    assert in_order(page, "河段清淤工程文件", "单位（印章）")


def test_a_waiver_reads_as_failed(plain_office):
    rejected = plain_office.send(small(1, M38="普通")).receipt
    receipt = actions.accept(plain_office.desk, rejected, by="林", reason="容缺")
    plain_office.work()
    [page] = printed(plain_office, "filing", receipt)
    assert not missing(page, "真实性检验未通过，特许接收", "1份回执系特许接收")


def test_a_report_that_has_gone_passes_nothing_and_a_changed_one_is_refused(plain_office):
    bag = plain_office.home.accepted / plain_office.send(small(1)).receipt
    (bag / "report.json").write_bytes((bag / "report.json").read_bytes().replace(b"not-run", b"passed"))
    output = plain_office.home.folder / "x.pdf"
    assert "has changed" in plain_office.run("form handover", bag, "-o", output, status=3)
    assert not output.exists()
    shutil.rmtree(bag)
    [page] = printed(plain_office, "handover", bag.name)
    assert page.count("检验未检测") == 4


def test_an_item_that_one_receipt_left_out_has_not_passed_for_all():
    results = Results()
    results.add(small(1).check())
    assert results.of([items()["content-opens"]], "en").mark == "Passed"
    results.add(small(1).check(content=False))
    result = results.of([items()["content-opens"]], "en")
    assert (result.mark, result.notes[0][:27]) == ("Not checked", "Not run for 1 of 2 receipts")


def test_the_label_has_the_eleven_items_of_appendix_d(plain_office):
    old = {"fonds": "239", "年度": "2001", "成文日期": "20010315", "保管期限": "30年", "保密期限": "5年"}
    carrier = guangdong.by_item(
        guangdong.item(1, code="239-2001-D30-0001", **old),
        guangdong.item(2, code="239-2001-D30-0002", **old | {"密级": "秘密", "保密期限": "10年"}),
        guangdong.item(1, fonds="239", 密级=None),
    )
    receipt = plain_office.send(carrier).receipt
    [page] = printed(
        plain_office, "label", receipt, "--carrier", "dvd", "--number", 1, "--made", "2025-01-02"
    )
    assert not missing(
        page,
        *("载体编号239-2001/2024-DVD01", "全宗号239", "起止年度2001至2024", "保管期限永久"),
        *("密级秘密10年（另有1件未注明）", "起止档号239-2001-D30-0001至239-2001-D30-0002239-2024-Y-0001"),
        *("档案数量（件）3", f"数据容量{sum(map(len, carrier.files.values())) / 1024:.3f}KB", "数据格式.pdf"),
        *(f"移交单位{guangdong.UNIT}", "制作日期20250102"),
    )
    [blank] = printed(plain_office, "label", receipt)
    assert not missing(blank, "239-2001/2024-________", "制作日期按实际大小")


@pytest.mark.parametrize("form", ["handover", "label", "filing"])
@pytest.mark.parametrize("lang", ["zh", "en"])
def test_senders_text_stays_text_and_long_values_are_not_lost(plain_office, form, lang):
    unit = '#read("/x")*$\\' + "长" * 60
    receipt = plain_office.send(small(1, M6=unit)).receipt
    assert unit in "".join(printed(plain_office, form, receipt, "--lang", lang))


def test_signatures_stay_with_the_results_when_the_form_grows(plain_office):
    receipt = plain_office.send(small(1)).receipt
    first, last = printed(plain_office, "handover", receipt, "--description", "说明" * 1000)
    assert not missing(last, "准确性检验", "单位（印章）", "第2页共2页")
    assert first.count("说明") > 990


@pytest.mark.parametrize(
    ("form", "arguments", "status", "said"),
    [
        ("filing", [], 2, "choose the records"),
        ("filing", ["--fonds", "9"], 3, "nothing to put on a form"),
        ("label", ["--year", "2024"], 2, "for one fonds"),
        ("label", ["--fonds", "071", "--carrier", "光盘"], 2, "such as DVD"),
        ("handover", ["--fonds", "071", "--mode", "online", "--carrier", "U"], 2, "has no carrier"),
        ("handover", ["--fonds", "071", "--title", "长" * 201], 2, "room for 200"),
    ],
)
def test_a_form_that_cannot_be_made_says_why(plain_office, form, arguments, status, said):
    plain_office.send(small(1))
    plain_office.send(small(2, fonds="072"))
    assert said in plain_office.run(
        f"form {form}", *arguments, "-o", plain_office.home.folder / "x.pdf", status=status
    )


def test_gigabytes_have_three_places_and_round_half_up():
    sizes = [0, 1 << 26, (1 << 30) - 1, 1234 << 30]
    assert list(map(gigabytes, sizes)) == ["0.000 GB", "0.063 GB", "1.000 GB", "1234.000 GB"]


def test_the_highest_value_is_chosen_and_one_that_cannot_be_ranked_is_kept():
    assert longest(["5年", "30年", "短期", "6个月"]) == ["30年"]
    assert longest(["100年", "永久", "另定"]) == ["永久", "另定"]
    assert most_secret(["秘密", "公开", "机密★20年", "商密"]) == ["机密★20年", "商密"]
