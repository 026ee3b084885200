"""Which folders are carriers."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shoudang.checking import recognise
from shoudang.options import Options
from shoudang.reading.disk import list_disk
from tests.drops import Made, assert_clean, dongguan, only_error
from tests.drops.documents import pdf
from tests.drops.guangdong import (
    archive,
    by_item,
    by_volume,
    by_workbook,
    filed,
    in_one_file,
    item,
    item_object,
    samples,
    table,
    xlsx,
)

STRAYS = {"附件.xml": archive(item_object(item())), "目录.xlsx": xlsx(table(item().fields))}


def taken_as(made, folder):
    """The specification that an inbox would take it for."""
    made.write(folder)
    options = Options()
    spec = recognise(folder, list_disk(folder, [made.name], options.limits), made.name, options).spec
    return spec and spec.id


@given(
    fonds=st.from_regex(r"[A-Z]?[0-9]{3}", fullmatch=True),
    count=st.integers(1, 3),
    title=st.text(st.characters(categories=["L", "N", "P"]), min_size=1, max_size=30),
    date=st.dates().filter(lambda date: date.year > 1900),
    make=st.sampled_from([by_item, in_one_file, by_workbook, by_volume]),
    top=st.booleans(),
    gbk=st.booleans(),
)
def test_a_valid_carrier_is_accepted_as_a_folder_and_as_a_zip(fonds, count, title, date, make, top, gbk):
    fields, numbers = {"fonds": fonds, "题名": title, "成文日期": date.isoformat()}, range(1, count + 1)
    if make is by_volume:
        made = by_volume(*(filed(n, **fields) for n in numbers), fonds=fonds)
    else:
        made = make(*(item(n, **fields) for n in numbers))
    folder, zipped = made.check(content=False), made.zipped(top=top, gbk=gbk).check(content=False)
    for report in (folder, zipped):
        assert_clean(report)
        assert (report.spec, len(report.packages[0].records)) == ("guangdong", count)
    assert folder.packages[0].digest == zipped.packages[0].digest


@pytest.mark.parametrize("make", [by_item, in_one_file, by_workbook])
def test_a_plain_folder_above_a_carrier_is_not_taken(make, tmp_path):
    assert taken_as(Made.folder("incoming", make(item()).files), tmp_path) is None


def test_nor_is_one_that_also_holds_some_workbook(tmp_path):
    assert (
        taken_as(Made.folder("incoming", by_item().files).plus("值班.xlsx", xlsx([["甲"]])), tmp_path) is None
    )


@pytest.mark.parametrize("place", ["", "元数据/"])
@pytest.mark.parametrize("name", STRAYS)
def test_a_carrier_of_any_name_has_its_metadata_beside_the_fonds(name, place, tmp_path):
    made = Made.folder("第一批", by_item().without(".xml").files).plus(place + name, STRAYS[name])
    assert taken_as(made, tmp_path) == "guangdong"
    assert_clean(made.check())


def test_a_carrier_is_also_known_by_its_label_or_as_a_zip():
    assert_clean(Made.folder("305-2024-DVD01", by_item().files).check())
    assert_clean(Made.folder("第一批", by_item().files).zipped().check())


def test_one_item_in_a_folder_named_by_its_code():
    files = {path.rpartition("/")[2]: data for path, data in by_item().files.items()}
    assert_clean(Made.folder("305-2024-Y-0001", files).check())


@pytest.mark.parametrize("name", STRAYS)
def test_another_specification_wins_over_its_attachments(name, tmp_path):
    package = dongguan.package(1, content={"通知.pdf": pdf(), name: STRAYS[name]})
    assert taken_as(package, tmp_path) == "dongguan"
    assert taken_as(dongguan.tree(package), tmp_path) == "dongguan"
    assert taken_as(Made.folder("incoming", package.files).plus(name, STRAYS[name]), tmp_path) is None


def test_a_catalogue_that_came_before_its_files_is_unfinished():
    report = by_workbook().without(".pdf").check()
    assert (report.spec, report.unfinished) == ("guangdong", True)


def test_files_with_no_metadata():
    made = by_item().without(".xml")
    assert "guangdong" in only_error(made.check(), "detect.near").message
    only_error(made.check(spec="guangdong"), "guangdong.no-metadata")


def test_a_single_file_is_no_carrier():
    only_error(Made("a.xml", {"a.xml": STRAYS["附件.xml"]}).check(spec="guangdong"), "detect.not-a-folder")


@pytest.mark.parametrize("key", samples())
def test_each_sample_has_its_verdict(key):
    report = samples()[key].made.check()
    assert (report.spec, report.errors) == ("guangdong", int(key.startswith("bad")))


def test_a_plain_folder_is_judged_when_it_is_checked_by_name():
    assert_clean(Made.folder("第一批", by_item().files).check())


def test_metadata_is_found_behind_many_folders():
    made = in_one_file(*(item(n) for n in range(1, 260))).renamed("元数据.xml", "2024/Y/元数据/a.xml")
    assert_clean(made.check(content=False))
