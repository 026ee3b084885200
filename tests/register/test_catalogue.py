import csv
import json
import zipfile
from datetime import date, timedelta

import pytest
from python_calamine import CalamineWorkbook

from tests.drops import dat85
from tests.register.desks import batch, numbered, small


def listed(file):
    if file.suffix == ".csv":
        head, *rows = csv.reader(file.read_text("utf-8-sig").splitlines())
    else:
        head, *rows = CalamineWorkbook.from_path(file).get_sheet_by_index(0).to_python()
    return [dict(zip(head, row, strict=True)) for row in rows]


def catalogue(office, *arguments, name="目录.xlsx"):
    office.run("catalog", *arguments, "-o", office.home.folder / name)
    return listed(office.home.folder / name)


def test_the_catalogue_lists_records_as_they_now_stand_in_the_order_of_their_numbers(office):
    office.send(small(9, M8="071-2024-D30-10"))
    office.send(batch(1, 2))
    office.amend(*numbered(2), "题名==1+1")
    rows = catalogue(office)
    assert [row["档号"] for row in rows] == [*numbered(1, 2), "071-2024-D30-10"]
    expected = {"序号": 2, "题名": "=1+1", "全宗号": "071", "日期": "20240318", "备注": "元数据经调整"}
    assert expected.items() <= rows[1].items()
    assert b"<f>" not in zipfile.ZipFile(office.home.folder / "目录.xlsx").read("xl/worksheets/sheet1.xml")


def test_it_is_for_a_receipt_a_fonds_a_year_or_a_period(plain_office):
    first = plain_office.send(small(1)).receipt
    plain_office.send(small(2, fonds="072", M11="2021"))
    day = plain_office.entries()[0].accepted_at.astimezone().date()

    def fonds(*arguments):
        return [row["全宗号"].strip() for row in catalogue(plain_office, *arguments, name="目录.csv")]

    assert (
        fonds(first[:22]) == fonds(plain_office.home.accepted / first) == fonds("--receipt", first) == ["071"]
    )
    assert fonds("--fonds", "072") == fonds("--year", "2020-2022") == ["072"]
    assert "071" in fonds("--since", day, "--until", f"{day:%Y%m%d}")
    assert fonds("--until", day - timedelta(days=1)) == fonds("--since", date(2999, 1, 1)) == []


def test_a_replaced_record_is_listed_only_with_its_own_receipt(plain_office):
    first = plain_office.send(dat85.package(1)).receipt
    second = plain_office.send(dat85.correction(dat85.package(1))).receipt
    assert [row["回执及位置"] for row in catalogue(plain_office)] == [f"{second}:1.1"]
    assert [row["备注"] for row in catalogue(plain_office, first)] == [f"已被补正件 {second}:1.1 取代"]


def test_the_file_is_named_after_what_was_chosen(plain_office, monkeypatch):
    monkeypatch.chdir(plain_office.home.folder)
    plain_office.run("catalog", "--fonds", "../071", "--year", "2024")
    assert listed(plain_office.home.folder / "归档目录-.._071-2024.xlsx") == []


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (["-o", "a.xls"], 2, "must end in .xlsx or .csv"),
        (["-o", "nowhere/a.csv"], 2, "its folder does not exist"),
        (["-o", "home/inbox/a.csv"], 2, "would change"),
        (["-o", "home/accepted/a.csv"], 2, "would change"),
        (["--year", "24"], 2, "is no year"),
        (["--since", "2026-02-30"], 2, "is no day"),
        (["--since", "2026-02-02", "--until", "2026-02-01"], 2, "is before"),
        (["--receipt", "x"], 3, "no receipt is called"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_file(plain_office, monkeypatch, arguments, status, said):
    monkeypatch.chdir(plain_office.home.folder)
    assert said in plain_office.run("catalog", *arguments, status=status)
    assert [path.name for path in plain_office.home.folder.iterdir()] == ["home"]


def test_statistics_count_records_as_they_now_stand(office):
    made = batch(1, 2, 3)
    office.send(made)
    office.send(dat85.package(1))
    office.send(dat85.correction(dat85.package(1)))
    office.amend(*numbered(3), "保管期限=永久")
    data = json.loads(office.run("stats", "--json"))
    assert [[*group.values()][:5] for group in data["groups"]] == [
        ["071", 2024, "30年", "dongguan", 2],
        ["071", 2024, "永久", "dongguan", 1],
        ["990101017", 2024, "30年", "dat85", 1],
    ]
    size = sum(len(data) for path, data in made.files.items() if path.endswith(".pdf"))
    [group] = json.loads(office.run("stats", "--json", "--by", "year", "--fonds", "071"))["groups"]
    assert group == {"year": 2024, "records": 3, "files": 3, "bytes": size, "unnumbered": 0}
    assert office.run("stats", "--fonds", "071").splitlines()[-1].split() == [
        "Total",
        "3",
        "3",
        f"{size:,}",
        "0",
    ]


def test_an_empty_ledger_has_a_total_of_nothing(office):
    assert json.loads(office.run("stats", "--json"))["total"]["records"] == 0
