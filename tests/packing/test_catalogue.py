"""Catalogues as people save them, and what they are told when one is wrong."""

import os
from datetime import date, datetime

import pytest

from tests.drops.documents import pdf
from tests.packing.senders import ROWS, Sender, places


@pytest.fixture
def sender(tmp_path):
    return Sender(tmp_path, "dongguan")


@pytest.mark.parametrize("spec", ROWS)
@pytest.mark.parametrize("container", ["--zip", "--folder"])
def test_one_csv_is_enough_for_a_package_with_no_finding(tmp_path, spec, container):
    sender = Sender(tmp_path, spec)
    reports = sender.pack([sender.row(1), sender.row(2)], container, "--strict")
    assert [
        finding.message for report in reports for finding in report.findings if finding.severity != "info"
    ] == []
    assert "warning" not in sender.said


@pytest.mark.parametrize("encoding", ["gbk", "utf-16", "utf-8-sig"])
def test_a_title_empty_rows_and_another_order_change_nothing(sender, encoding):
    rows = [dict(reversed(sender.row(1).items())), {}, sender.row(2)]
    records = sender.records(sender.csv(rows, encoding, above=[["2024年移交目录"], []]))
    assert [record.title for record in records] == [rows[0]["题名"], rows[2]["题名"]]


def test_number_and_date_cells_get_their_zeros_and_spellings_back(sender):
    row = sender.row(
        1, 全宗号=71, 日期=date(2024, 3, 8), 行为时间=datetime(2024, 3, 9, 8, 5), 查阅等级=0, 电子文件=1
    )
    [record] = sender.records(sender.workbook(目录=[row]))
    assert (record.fonds, record.elements["M33"], record.elements["M82"]) == (
        "071",
        "2024-03-08",
        "2024-03-09T08:05:00",
    )
    assert len(record.files) == 2


def test_a_code_may_be_typed_as_its_meaning(sender):
    [record] = sender.records([sender.row(1, 查阅等级="目录公开", 套别="b 查阅利用", 保管期限="D30")])
    assert (record.own, record.elements["M12"]) == ({"CYDJ": "2", "TB": "B"}, "30年")


def test_a_column_may_be_headed_by_its_code_or_a_usual_word(sender):
    renamed = {"题名": "M22", "日期": "成文日期 *", "密级": "密级（M38）"}
    [record] = sender.records(
        [{renamed.get(name, name): text for name, text in sender.row(1, 文号="7号").items()}]
    )
    assert (record.date, record.secrecy, record.elements["M31"]) == ("2024-03-18", "公开", "7号")


def test_all_errors_come_at_once_each_with_its_row_and_column(sender):
    rows = [
        sender.row(1, 密级="普通", 日期="2024-02-30", 实体标识符="x"),
        sender.row(2, 题名="", 电子文件="002/无.pdf；002/也无.pdf"),
        sender.row(3, 实体标识符="X", 行为时间="昨天", 摘要="a\x07b"),
        sender.row(4, 文件编号="3.3E+20", 全宗号="J0086", 电子文件=""),
    ]
    assert places(sender.errors(rows)) == [
        *[(2, "密级"), (2, "日期"), (3, "电子文件"), (3, "电子文件"), (3, "题名")],
        *[(4, "实体标识符"), (4, "摘要"), (4, "行为时间"), (5, "全宗号"), (5, "文件编号"), (5, "电子文件")],
    ]


def test_rows_with_one_error_are_told_together_in_either_language(sender):
    rows = [sender.row(number, 密级="" if number != 3 else "公开") for number in range(1, 5)]
    assert (
        "error: 目录.csv rows 2–3, 5, column C (密级): The required 密级 (M38) is empty"
        in sender.run(rows).stderr
    )
    assert "错误: 目录.csv 第 2–3、5 行 C 列（密级）" in sender.run(rows, "--lang", "zh").stderr


def test_a_missing_column_can_be_given_as_an_option(sender):
    row = {name: text for name, text in sender.row(1).items() if name != "套别"}
    [(_, heading, message)] = sender.errors([row])
    assert (heading, "--set 套别=" in message) == ("套别", True)
    assert sender.records([row], "--set", "TB=c")[0].own["TB"] == "C"


def test_an_option_for_no_field_is_wrong_usage(sender):
    done = sender.run([sender.row(1)], "--set", "颜色=红")
    assert (done.exit_code, "颜色" in done.stderr) == (2, True)


def test_further_rows_add_steps_and_describe_files(sender):
    sender.put("别处/批复.pdf", pdf("reply"))
    steps = [
        {
            "条目号": 1,
            "机构人员名称": "林川",
            "业务行为": "签发",
            "行为时间": "2024-03-21",
            "行为描述": "同意",
        }
    ]
    files = [{"条目号": "01", "电子文件": "别处\\批复", "电子文件题名": "县里的批复"}]
    [record] = sender.records(sender.workbook(过程=steps, 目录=[sender.row(1, 条目号=1)], 文件=files))
    assert [(event.action, event.note) for event in record.history] == [("归档", None), ("签发", "同意")]
    assert len(record.files) == 3
    assert "县里的批复" in next(sender.out.rglob("目录文件.xml")).read_text("utf-8")


def test_a_further_row_must_lead_to_a_record_and_agree_with_it(sender):
    rows = [
        sender.row(1, 条目号="a"),
        {"条目号": "b", "业务行为": "签发"},
        {"业务行为": "签发"},
        {"条目号": "a", "题名": "别的"},
    ]
    assert places(sender.errors(rows)) == [(3, "条目号"), (4, "条目号"), (5, "题名")]


def test_a_row_that_is_copied_down_for_another_file_is_one_record(sender):
    rows = [sender.row(1, 条目号=1, 电子文件=name) for name in ("001/正文.PDF", "001/附表.docx", "001")]
    [record] = sender.records(rows)
    assert (len(record.files), len(record.history)) == (2, 1)


def test_what_is_not_packed_is_told(sender):
    sender.put("忘了.pdf", pdf("forgotten"))
    sender.put("001/Thumbs.db", b"litter")
    sender.pack([sender.row(1, 提名="拼错的列")])
    assert "忘了.pdf" in sender.said
    assert "(提名)" in sender.said
    assert "Thumbs" not in sender.said


def test_a_comma_without_quotes_is_refused(sender):
    catalogue = sender.csv([sender.row(1, 附注="甲")])
    catalogue.write_bytes(catalogue.read_bytes().rstrip() + ",乙\n".encode())
    [(row, _, message)] = sender.errors(catalogue)
    assert (row, "needs quotes" in message) == (2, True)


def test_a_long_number_that_a_spreadsheet_rounded_gets_a_warning(sender):
    sender.pack(sender.workbook(目录=[sender.row(1, 电子文件号=330000191510191000210.0)]))
    assert "15th digit" in sender.said


@pytest.mark.parametrize("data", [b"", b"a,b\n1,2\n", b"PK\x03\x04broken", "题名,日期\n".encode(), pdf()])
def test_a_file_that_holds_no_catalogue_is_one_error(sender, data):
    (sender.folder / "x.xlsx").write_bytes(data)
    assert len(sender.errors(sender.folder / "x.xlsx")) == 1


def test_a_whole_path_is_taken_within_the_folder_and_nothing_outside_it(sender):
    (sender.folder / "私人.pdf").write_bytes(pdf("private"))
    os.symlink(sender.folder / "私人.pdf", sender.files / "链接.pdf")
    rows = [
        sender.row(n, 电子文件=name)
        for n, name in enumerate(["../私人.pdf", sender.folder / "私人.pdf", "链接.pdf"])
    ]
    assert places(sender.errors(rows)) == [(2, "电子文件"), (3, "电子文件"), (4, "电子文件")]
    assert (
        len(sender.records([sender.row(1, 电子文件=f'"{sender.files / "001" / "正文.pdf"}"')])[0].files) == 1
    )


def test_an_empty_file_an_empty_folder_and_a_doubtful_name_are_refused(sender):
    sender.put("空.pdf", b"")
    sender.put("双.pdf", pdf())
    sender.put("双.ofd", b"x")
    (sender.files / "无").mkdir()
    assert places(sender.errors([sender.row(1, 电子文件="空.pdf\n无\n双")])) == [(2, "电子文件")] * 3


def test_names_in_gbk_on_disk_are_found_and_written_as_unicode(sender):
    sender.put(os.fsdecode("关于清淤.pdf".encode("gbk")), pdf())
    assert sender.records([sender.row(1, 电子文件="关于清淤.pdf")])[0].files[0].path.endswith("/关于清淤.pdf")


def test_a_stray_line_is_one_error(sender):
    assert places(sender.errors([sender.row(1), {"全宗号": "Total", "密级": "1"}])) == [(3, None)]


@pytest.mark.parametrize(
    "pages", ["1201", "1,201", "1\xa0201", "1201.0", "1.201E+03", "１２０１页", '="1201"']
)
def test_a_number_may_be_spelled_in_any_way_that_keeps_its_digits(sender, pages):
    assert sender.records([sender.row(1, 页数=pages)])[0].elements["M43"] == "1201"
