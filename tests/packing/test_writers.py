"""What each specification's writer does of its own."""

import os

import pytest

from shoudang.rulepacks import load_site_packs
from tests.drops.documents import docx, pdf
from tests.packing.senders import Sender, places, records_in


def site_pack(sender, text):
    path = sender.folder / "site.toml"
    path.write_text(f'extends = "{sender.spec}"\n{text}', "utf-8")
    return path


def test_dongguan_files_by_year_and_level_and_numbers_equal_titles(tmp_path):
    sender = Sender(tmp_path, "dongguan")
    rows = [
        sender.row(1, 题名="发文"),
        sender.row(2, 题名="通知", 分类目录="发文", 日期="2024-01-05"),
        sender.row(3, 题名="通知", 分类目录="发文", 密级="限制"),
        sender.row(4, 题名="通知", 日期="2023-12-01"),
    ]
    [report] = sender.pack(rows, "--strict")
    paths = ["071/2023/通知", "071/2024/发文(2)", "071/2024/发文/通知", "071/2024/发文/通知(2)"]
    assert sorted(package.path for package in report.packages) == paths
    catalogue = (sender.out / "071/2024/案卷目录.xml").read_text("utf-8")
    assert "<日期>2024-01-05/2024-03-18</日期>\n    <密级>限制</密级>" in catalogue


@pytest.mark.parametrize(
    ("spec", "table"),
    [
        ("dongguan", "description"),
        ("guangdong", "item"),
        ("henan-ygd", "record"),
        ("henan-yj", "record"),
        ("dat85", "basics"),
    ],
)
def test_a_field_that_a_site_adds_is_demanded_and_written(tmp_path, spec, table):
    sender = Sender(tmp_path, spec)
    site = site_pack(sender, f'[tables.{table}.fields]\n"河段" = {{ need = "required", domain = ["上游"] }}')
    assert places(sender.errors([sender.row(1), sender.row(2, 河段="下游")], "--pack", site)) == [
        (2, "河段"),
        (3, "河段"),
    ]
    sender.pack([sender.row(1, 河段="上游")], "--pack", site, packs=load_site_packs([site]), strict=True)


def test_guangdong_makes_codes_and_numbers_on_from_those_given(tmp_path):
    sender = Sender(tmp_path, "guangdong")
    rows = [
        sender.row(1, 件号=7),
        sender.row(2),
        sender.row(3, 保管期限="30年", 全宗号="", 档号="305-2024-D30-0001"),
    ]
    records = sender.records(rows, "--strict")
    assert sorted(record.reference for record in records) == [
        "305-2024-D30-0001",
        "305-2024-Y-0007",
        "305-2024-Y-0008",
    ]
    assert sorted(os.listdir(sender.out / "305/2024/Y/0008")) == [
        f"305-2024-Y-0008{end}" for end in ("-001.pdf", "-002.docx", ".xml")
    ]


def test_guangdong_files_by_volume(tmp_path):
    sender = Sender(tmp_path, "guangdong")
    records = sender.records(
        [sender.row(n, 目录号="1", 案卷号=12, 案卷题名="清淤卷") for n in (1, 2)], "--strict"
    )
    assert [(r.reference, r.own["案卷题名"]) for r in records] == [
        ("305-1-0012-001", "清淤卷"),
        ("305-1-0012-002", "清淤卷"),
    ]


def test_guangdong_refuses_codes_that_clash_disagree_or_name_no_folder(tmp_path):
    sender = Sender(tmp_path, "guangdong")
    codes = ["305-2024-Y-0001", "305-2024-Y-1", "306-2024-Y-0002", "305-2024/Y-0003", "305"]
    errors = sender.errors([sender.row(n, 档号=code) for n, code in enumerate(codes)])
    assert places(errors) == [(3, "档号"), (4, "全宗号"), (5, "档号"), (6, "档号")]


def test_henan_gives_files_the_names_of_their_roles(tmp_path):
    sender = Sender(tmp_path, "henan-ygd")
    for name, data in {"红头.pdf": pdf("a"), "流转.pdf": pdf("b"), "元数据.xml": b"<a/>"}.items():
        sender.put(f"收/{name}", data)
    row = sender.row(
        1, 收发文类别="收文", 版式文件="收/红头.pdf", 收文签="收/流转", 电子文件="收", 全宗号="j217"
    )
    [record] = sender.records([row], "--serial", "0007")
    assert os.listdir(sender.out) == ["YGD-J0217-2024-0007.zip"]
    assert [file.path.rpartition("/")[2] for file in record.files] == [
        "版式文件.PDF",
        "元数据(2).xml",
        "收文签.PDF",
    ]
    assert (record.own["附件"], record.elements["M47"]) == ("元数据(2).xml", "PDF")


def test_henan_names_the_documents_that_are_lacking(tmp_path):
    sender = Sender(tmp_path, "henan-ygd")
    sender.put("正文.docx", docx())
    errors = sender.errors([sender.row(1, 电子文件="", 版式文件="正文.docx")])
    assert places(errors) == [(2, "发文签"), (2, "版式文件"), (2, "签发稿")]


@pytest.mark.parametrize("spec", ["henan-ygd", "henan-yj"])
@pytest.mark.parametrize("container", ["--zip", "--folder"])
def test_henan_splits_at_the_size_limit(tmp_path, spec, container):
    sender = Sender(tmp_path, spec)
    site, rows = site_pack(sender, "[settings]\nmax_bytes = 130_000"), [sender.row(n) for n in range(5)]
    for number in range(5):
        sender.put(f"{number:03}/记录.txt", f"line {number}\n".encode() * 7000)
    reports = sender.pack(
        rows, "--pack", site, "--serial", "09", "--strict", container, packs=load_site_packs([site])
    )
    assert [(report.drop.removesuffix(".zip")[-3:], len(records_in([report]))) for report in reports] == [
        ("-09", 2),
        ("-10", 2),
        ("-11", 1),
    ]
    assert max(report.bytes for report in reports) <= 130_000


def test_henan_refuses_a_record_that_fits_in_no_package(tmp_path):
    sender = Sender(tmp_path, "henan-yj")
    rows = [sender.row(1), sender.row(2)]
    sender.put("002/记录.txt", b"line\n" * 10_000)
    assert places(sender.errors(rows, "--pack", site_pack(sender, "[settings]\nmax_bytes = 40_000"))) == [
        (3, None)
    ]


def test_a_transfer_follows_the_levels_and_the_recipe_that_a_site_pins(tmp_path):
    sender = Sender(tmp_path, "henan-yj")
    site = site_pack(sender, '[settings]\nchecksum_recipe = "sorted-md5"\nlevels = ["全宗号", "年度"]')
    rows = [sender.row(1, 室编档号="J0305-WS•2024-Y-BGS-41", 全宗号="", 保管期限=""), sender.row(2)]
    [report] = sender.pack(rows, "--pack", site, "--strict", packs=load_site_packs([site]))
    assert next(check.outcome for check in report.checks if check.id == "package-digest") == "passed"
    folders = [record.files[0].path.split("/")[2:6] for record in records_in([report])]
    assert folders == [["电子档案", "J0305", "2024", f"J0305-WS.2024-Y-BGS-000{n}"] for n in (41, 42)]


def test_a_transfer_refuses_a_reference_that_its_columns_contradict(tmp_path):
    sender = Sender(tmp_path, "henan-yj")
    rows = [
        sender.row(1, 室编档号="J0305-WS.2024-D30-BGS-00001"),
        sender.row(2, 室编档号="41"),
        sender.row(3, 机构或问题="A/B"),
    ]
    assert places(sender.errors(rows)) == [(2, "保管期限"), (3, "室编档号"), (4, "机构或问题")]


def test_a_bare_date_where_henan_wants_a_time_is_told(tmp_path):
    sender = Sender(tmp_path, "henan-ygd")
    [record] = sender.records([sender.row(1, 处理时间="2024/3/5")])
    assert (record.history[0].when, "00:00:00" in sender.said) == ("2024-03-05T00:00:00", True)


def test_dat85_writes_an_exchange_with_digests(tmp_path):
    sender = Sender(tmp_path, "dat85")
    rows = [sender.row(n, 事项类型代码=1, 主项代码=420) for n in (1, 2)]
    [report] = sender.pack(rows, "--set", "系统编码=9901010000", "--set", "批次号=20240712", "--strict")
    assert report.drop == "9901010000-20240712"
    assert [p.identifier for p in report.packages] == [
        f"990101017-01-00420-000-2024-D30-000000{n}" for n in (1, 2)
    ]
    assert all(package.sidecars for package in report.packages)


def test_dat85_lists_materials_on_paper_and_waived(tmp_path):
    sender = Sender(tmp_path, "dat85")
    sender.put("申请书.pdf", pdf("application"))
    materials = [
        {
            "条目号": 1,
            "归档材料目录名称": "05申请材料/申请书",
            "归档配置辅助信息": "必要",
            "电子文件": "申请书.pdf",
        },
        {"条目号": 1, "归档材料目录名称": "05申请材料/图纸", "归档配置辅助信息": "必要、纸质归档"},
        {"条目号": 1, "归档材料目录名称": "06受理通知书", "归档配置辅助信息": "必要", "容缺归档标记": "是"},
    ]
    assert places(sender.errors([sender.row(1, 条目号=1), *materials])) == [(2, "容缺归档原因")]
    [report] = sender.pack([sender.row(1, 条目号=1, 容缺归档原因="承诺制"), *materials])
    assert [finding.rule for finding in report.findings] == ["dat85.waived"]
    assert any(file.path.endswith("/05申请材料/申请书/申请书.pdf") for file in records_in([report])[0].files)


def test_dat85_invents_no_material_and_no_number(tmp_path):
    sender = Sender(tmp_path, "dat85")
    rows = [
        sender.row(1, 电子文件="001/01行政许可决定书"),
        sender.row(2, 主项代码=""),
        sender.row(3, 电子文件号="990101017-01-00420-000-2023-Y-0000001"),
        sender.row(4, 批次号="7"),
    ]
    expected = [(2, "归档材料目录名称"), (3, "电子文件号"), (4, "保管期限"), (4, "办结时间"), (5, "系统编码")]
    assert places(sender.errors(rows)) == expected


def test_dat85_nests_the_original_in_a_correction(tmp_path):
    sender = Sender(tmp_path, "dat85")
    [original] = sender.pack([sender.row(1)])
    sender.put(f"002/{original.drop}", (sender.out / original.drop).read_bytes())
    [report] = sender.pack([sender.row(2, 归档流水号=2)])
    assert report.packages[0].correction
