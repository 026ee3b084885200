"""Accepted records, out again as a Dongguan tree."""

import json
import os

import pytest

import shoudang
from tests.daemons import Home, files_under
from tests.drops import Made, dat48, dat85, dongguan, guangdong, henan_ygd, henan_yj
from tests.drops.documents import pdf
from tests.packing.senders import records_in

OPTIONS = ("--set", "CYDJ=1", "--set", "TB=B", "--set", "M38=公开", "--map", "M38:不涉密=公开")


def accepted(folder, *drops, **keys):
    """A home that has accepted these, and the records as its reports have them."""
    with Home(folder, **keys) as home:
        for made in drops:
            home.drop(made)
        events = home.run_once().verdicts(len(drops))
    assert {event["event"] for event in events} == {"drop.accepted"}
    return home, records_in(home.report(event["receipt"]) for event in events)


def run(home, fonds, to, *words, status=0):
    return home.command("export", "--spec", "dongguan", "--fonds", fonds, "--to", to, *words, status=status)


def exported(home, fonds, to, *words):
    report = shoudang.check(run(home, fonds, to, *words).stdout.strip())
    assert (report.spec, report.verdict) == ("dongguan", "accepted")
    return report, {record.identifier: record for record in records_in([report])}


def digests(record):
    return sorted(file.sha256 for file in record.files)


@pytest.fixture(scope="module")
def native(tmp_path_factory):
    repeats = dongguan.package(2, M26="水利\nM26=河道", M81="拟稿\nM81=签发", M82="2024-03-01/2024-03-02")
    with_gbk_name = dongguan.package(5, content={"正文.pdf": pdf("5"), "关于清淤.pdf": pdf("6")})
    gbk = os.fsdecode("/关于清淤.pdf".encode("gbk"))
    return accepted(
        tmp_path_factory.mktemp("native"),
        dongguan.tree(dongguan.package(1), repeats),
        dongguan.package(3, M11="2023").zipped(gbk=True),
        Made("甲.zip", {"甲.zip": dongguan.package(4, title="同名").zipped(top=False)["zip"]}),
        dongguan.package(6, title="同名"),
        Made(with_gbk_name.name, with_gbk_name.renamed("/关于清淤.pdf", gbk).files),
        dongguan.package(7, fonds="072"),
    )


def test_dongguan_records_need_no_option_and_come_out_as_they_came_in(native, tmp_path):
    home, received = native
    before = files_under(home.accepted)
    assert any(path.endswith(".tar") for path in before)
    report, records = exported(home, "071", tmp_path)
    assert os.listdir(tmp_path) == ["071"]
    assert [finding.message for finding in report.findings] == []
    assert len(records) == 6
    for old in (record for record in received if record.fonds == "071"):
        new = records[old.identifier]
        kept = {code: text for code, text in old.elements.items() if code not in ("M77", "M81", "M82")}
        assert kept.items() <= new.elements.items()
        assert (new.own, digests(new)) == (old.own, digests(old))
        assert [(e.action, e.who, e.when) for e in new.history[:-1]] == [
            (e.action, e.who, e.when) for e in old.history
        ]
        assert any(bag.name in new.history[-1].note for bag in home.bags())
    paths = {package.path for package in report.packages}
    assert {"071/2024/同名", "071/2024/同名(2)", f"071/2024/发文/{dongguan.title_of(1)}"} <= paths
    description = (tmp_path / "071/2024/发文" / dongguan.title_of(2) / "说明文件.txt").read_text("utf-8")
    assert "M26=水利\nM26=河道\n" in description
    assert "M82=2024-03-01/2024-03-02\n" in description
    assert files_under(home.accepted) == before


def test_one_year_as_a_zip(native, tmp_path):
    report, records = exported(native[0], "071", tmp_path, "--year", "2023", "--zip")
    assert (report.drop, list(records)) == ("071.zip", ["2024000003"])


def test_a_record_can_be_left_out(native, tmp_path):
    assert len(exported(native[0], "071", tmp_path, "--leave-out", "2024000001")[1]) == 5
    assert "no record" in run(native[0], "071", tmp_path, "--leave-out", "x", status=2).stderr


def test_an_unknown_fonds_names_the_known_ones(native, tmp_path):
    assert "071, 072" in run(native[0], "999", tmp_path / "out", status=1).stderr
    assert os.listdir(tmp_path) == []


def test_it_overwrites_nothing_and_writes_into_no_receipt(native, tmp_path):
    (tmp_path / "072").mkdir()
    assert "exists already" in run(native[0], "072", tmp_path, status=2).stderr
    assert "must lie outside" in run(native[0], "072", native[0].bags()[0], status=2).stderr


@pytest.mark.parametrize("harm", ["changed", "missing"])
def test_a_file_that_is_not_as_it_was_accepted_stops_it(tmp_path, harm):
    home, _ = accepted(tmp_path, dongguan.package(1))
    file = next(home.accepted.rglob("审批单.pdf"))
    if harm == "changed":
        file.write_bytes(file.read_bytes().replace(b"0.2 0.3", b"0.9 0.3"))
    else:
        file.unlink()
    said = run(home, "071", tmp_path / "out", status=3).stderr
    assert "审批单.pdf" in said
    assert harm in said
    assert not (tmp_path / "out").exists()


def test_an_amendment_is_exported(tmp_path):
    home, [record] = accepted(tmp_path, dongguan.package(1))
    home.command("amend", record.identifier, "--set", "M12=永久", "--reason", "重新鉴定")
    new = exported(home, "071", tmp_path / "out")[1][record.identifier]
    assert (new.retention, new.history[-1].note) == ("永久", "重新鉴定")


@pytest.fixture(scope="module")
def foreign(tmp_path_factory):
    short = dat85.package(
        2,
        number=dat85.number_of(2).replace("D30", "D5"),
        RetentionPeriod="5年",
        task={"RetentionPeriod": "5年"},
    )
    return accepted(
        tmp_path_factory.mktemp("foreign"),
        henan_ygd.package().zipped(),
        henan_yj.package(),
        guangdong.by_item(guangdong.item(1)),
        dat85.batch(dat85.package(1).zipped(), short.zipped()).zipped(),
        dat85.correction(dat85.package(3)).zipped(),
        dat48.package(1, amendments=1),
        dat48.gathered("eep", dat48.package(2)).zipped(),
    )


def test_every_other_specification_is_exported_with_its_files(foreign, tmp_path):
    home, received = foreign
    for number, fonds in enumerate(sorted({record.fonds for record in received})):
        words = ("--map", f"M9:{fonds}=90{number}", "--map", "M12:5年=", *OPTIONS)
        report, records = exported(home, fonds, tmp_path, *words)
        assert report.drop == f"90{number}"
        own = [record for record in received if record.fonds == fonds]
        assert len(records) == len(own)
        for old in own:
            new = records[old.identifier]
            assert (new.title, new.date, new.year, digests(new)) == (
                old.title,
                old.date,
                old.year,
                digests(old),
            )
            assert new.own == {"CYDJ": "1", "TB": "B"}
            assert f"原全宗号：{fonds}" in new.elements["M75"]
            assert all(" ".join(text.split()) in new.elements["M75"] for text in old.own.values())
            assert [e.action for e in new.history[: len(old.history)]] == [e.action for e in old.history]


def test_it_says_which_values_have_no_source_or_no_place_and_for_which_records(foreign, tmp_path):
    home, _ = foreign
    done = run(home, "990101017", tmp_path / "out", "--json", status=1)
    problems = json.loads(done.stdout)["problems"]
    assert {problem["heading"] for problem in problems} == {"查阅等级", "套别", "全宗号", "密级", "保管期限"}
    [retention] = [problem for problem in problems if problem["heading"] == "保管期限"]
    assert "D5-0000002" in retention["source"]
    assert '--map "M12:5年=NEW"' in retention["message"]
    assert len(run(home, "990101017", tmp_path / "out", status=1).stderr.splitlines()) == 6
    assert not (tmp_path / "out").exists()


def test_identifiers_that_clash_between_specifications_need_an_option(tmp_path):
    first = guangdong.by_item(guangdong.item(1))
    [code] = (record.identifier for record in records_in([first.check()]))
    home, _ = accepted(tmp_path, first, dongguan.package(1, fonds="305", M85=code))
    assert "--suffix-repeats" in run(home, "305", tmp_path / "out", *OPTIONS, status=1).stderr
    records = exported(home, "305", tmp_path / "out", "--suffix-repeats", *OPTIONS)[1]
    assert records.keys() == {code, f"{code}-2"}
    assert f"原实体标识符：{code}" in records[f"{code}-2"].elements["M75"]


def test_dongguan_records_that_were_allowed_to_share_an_identifier_need_none(tmp_path):
    home, _ = accepted(
        tmp_path, dongguan.package(1), dongguan.package(2, M85="2024000001"), duplicates="allow"
    )
    assert exported(home, "071", tmp_path / "out")[1].keys() == {"2024000001", "2024000001-2"}


def test_what_no_table_lists_and_what_xml_cannot_hold_need_no_option_either(tmp_path):
    made = dongguan.package(1, M22="甲\x07乙", 河段="上游", M81="拟稿\nM81=签发", M79="\nM79=所长")
    home, _ = accepted(tmp_path, made)
    [record] = exported(home, "071", tmp_path / "out")[1].values()
    assert (record.title, record.elements["M75"]) == ("甲\\x07乙", "河段：上游")
    lines = next((tmp_path / "out").rglob("说明文件.txt")).read_text("utf-8").splitlines()
    assert [line for line in lines if line.startswith("M79")] == ["M79=", "M79=所长", "M79="]
