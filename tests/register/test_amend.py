import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from shoudang.intake.amending import Request, amend
from shoudang.ledger.tables.trail import trail
from shoudang.ledger.trail import first_break
from tests.register.desks import batch, numbered, small

[FIRST] = numbered(1)


def amendment_files(office):
    return sorted(office.home.accepted.glob("*/amendment-*.json"))


def test_an_amendment_is_a_layer_in_the_ledger_the_trail_and_the_receipt(office):
    made = small(1)
    receipt = office.send(made).receipt
    office.amend(FIRST, "保管期限=Y", "M43＝１２", "文号=", more=["--by", "林小禾"])
    [entry] = office.entries()
    assert (entry.record.retention, entry.record.elements["M43"]) == ("永久", "12")
    assert "M31" in entry.received.elements.keys() - entry.record.elements.keys()
    assert (entry.received.retention, entry.record.reference) == ("30年", FIRST)
    assert (entry.record.history[-1].who[:3], entry.record.history[-1].note) == ("林小禾", "鉴定")
    [file] = amendment_files(office)
    assert json.loads(file.read_bytes())["records"][0]["before"]["M12"] == "30年"
    assert file.name in (file.parent / "tagmanifest-sha256.txt").read_text()
    assert office.home.received(receipt) == made.files
    [row] = office.home.rows(trail.select().where(trail.c.action == "record.amended"))
    assert (row.receipt, json.loads(row.detail)["file"]) == (receipt, file.name)
    with office.desk.ledger.reading() as connection:
        assert first_break(connection) is None


def test_the_latest_amendment_wins_and_the_record_shows_every_layer(office):
    office.send(small(1))
    office.amend(FIRST, "title=甲")
    office.amend("2024000001", "题名=乙=丙")
    shown = office.run("record", "071-2024-d30-1")
    assert "M22 题名: 乙=丙  [amended; as received: 关于第1号河段清淤的通知]" in shown
    assert f"M8 档号: {FIRST}  [given on acceptance]" in shown
    assert "甲 → 乙=丙" in shown
    data = json.loads(office.run("record", FIRST, "--json"))
    assert [one["after"] for one in data["amendments"]] == [{"M22": "甲"}, {"M22": "乙=丙"}]


def test_the_same_amendment_twice_is_stored_once(plain_office):
    plain_office.send(small(1))
    plain_office.amend(FIRST, "M38=限制")
    assert "Nothing needed to change" in plain_office.amend(FIRST, "M38=限制")
    assert len(amendment_files(plain_office)) == 1


def test_every_bad_value_is_named_at_once_and_nothing_is_stored(plain_office):
    plain_office.send(small(1))
    mistakes = {
        "M38=普通": "not in its list",
        "日期=2024-02-30": "M33",
        "year=24": "M11",
        "页数=0": "M43",
        "M49=1": "cannot be amended",
        "M21=甲": "cannot be amended",
        "提名=甲": "such as 题名",
        "题名=": "not taken away",
        "全宗号=../x": "cannot name a file",
        "附注=甲\x1b[2J": "unseen character",
        "摘要=" + "长" * 2001: "2000",
        "M38=公开": "given twice",
        "M39": "NAME=VALUE",
    }
    lines = plain_office.amend(FIRST, "责任者=甲", *mistakes, status=2).splitlines()
    assert [said in line for said, line in zip(mistakes.values(), lines, strict=True)] == [True] * len(lines)
    assert plain_office.entries()[0].amendments == ()


def test_a_value_outside_an_open_list_is_stored_with_a_remark(plain_office):
    plain_office.send(small(1))
    assert "not a usual value" in plain_office.amend(FIRST, "文种=便函")
    assert plain_office.entries()[0].record.elements["M34"] == "便函"


def test_an_amendment_needs_a_reason_and_a_record(plain_office):
    plain_office.send(small(1))
    assert "needs a reason" in plain_office.run("amend", FIRST, "--set", "M39=5年", "--reason", " ", status=2)
    assert "no accepted record" in plain_office.amend("071-2024-D30-0002", "M39=5年", status=3)


@pytest.mark.parametrize("name", ["\0", "\udcff", "%", "", "20260101T0:99999999999999999999.1"])
def test_an_odd_name_finds_nothing(office, name):
    office.send(small(1))
    assert "no accepted record" in office.run("record", name, status=3)


def test_another_records_number_is_refused_but_two_can_be_swapped(office):
    office.send(batch(1, 2))
    one, two = office.entries()
    assert "already has" in office.amend(one.place, "档号=071·2024·D30·2", status=3)
    for place, reference in ((one.place, "临-1"), (two.place, FIRST), (one.place, *numbered(2))):
        office.amend(place, f"档号={reference}")
    assert [entry.place for entry in office.entries()] == [two.place, one.place]


def test_a_number_set_by_hand_is_passed_over_and_one_given_up_is_not_used_again(office):
    office.send(small(1))
    office.amend(FIRST, f"档号={numbered(3)[0]}")
    office.send(batch(2, 3))
    assert office.references() == numbered(2, 3, 4)


def test_supplying_the_missing_part_numbers_a_whole_receipt(office):
    office.register('pattern = "{fonds}-{category}-{serial}"')
    receipt = office.send(batch(1, 2)).receipt
    assert "cannot number 2" in office.amend(receipt, "M39=5年", more=["--all"])
    office.amend(receipt, "category=WS", more=["--all"])
    assert office.references() == ["071-WS-0001", "071-WS-0002"]
    assert "one record at a time" in office.amend(receipt, "档号=A-1", more=["--all"], status=2)


def test_renumbering_moves_a_record_to_its_new_series_once(office):
    office.send(batch(1, 2))
    for _ in range(2):
        office.amend(numbered(2)[0], "保管期限=永久", "年度=2023", more=["--renumber"])
    [entry] = office.entries(years=(2023,))
    assert (entry.record.reference, entry.record.elements["M18"]) == ("071-2023-Y-0001", "1")
    assert len(entry.amendments) == 1


def test_amendments_at_the_same_time_are_all_kept(office):
    receipt = office.send(small(1)).receipt
    requests = [Request(FIRST, {f"M{code}": "甲"}, "林", "补录") for code in range(23, 29)]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda request: amend(office.desk, request), requests))
    assert len(office.entries()[0].amendments) == len(amendment_files(office)) == 6
    assert office.home.received(receipt)


def test_a_receipt_that_has_gone_cannot_be_amended(plain_office):
    shutil.rmtree(plain_office.home.accepted / plain_office.send(small(1)).receipt)
    assert "is gone" in plain_office.amend(FIRST, "M39=5年", status=3)
    assert plain_office.entries()[0].amendments == ()


def test_a_tag_file_that_could_not_be_written_is_written_by_the_next_command(plain_office):
    receipt = plain_office.send(small(1)).receipt
    obstacle = plain_office.home.accepted / receipt / ".tagmanifest-sha256.txt.new"
    obstacle.mkdir()
    assert "in the ledger only" in plain_office.amend(FIRST, "M39=5年", status=3)
    obstacle.rmdir()
    plain_office.amend(FIRST, "M39=5年")
    [file] = amendment_files(plain_office)
    assert file.name in (file.parent / "tagmanifest-sha256.txt").read_text()
