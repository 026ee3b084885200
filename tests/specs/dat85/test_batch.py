import os

import pytest

from shoudang.checking import loose_batches
from shoudang.options import Options
from tests.drops import Made, assert_clean, only_error, only_warning, rules_of, the
from tests.drops.dat85 import DEPARTMENT, batch, catalogue, correction, loose, package, vouched
from tests.drops.documents import pdf

ONE, TWO, THREE = (package(serial) for serial in (1, 2, 3))
LIST = "20240712.XML"
EITHER = pytest.mark.parametrize("make", [batch, loose])


def verdicts(report):
    return {checked.path.removesuffix(".zip")[-1]: checked.verdict for checked in report.packages}


def gathered(folder):
    return loose_batches(folder, sorted(os.listdir(folder)), Options())


@EITHER
def test_each_package_is_its_zip_or_folder(make):
    report = make(vouched(ONE.zipped(), "md5", "sm3"), TWO, correction(THREE).zipped(top=False)).check()
    assert_clean(report)
    first, third, second = report.packages
    assert [p.path.rpartition("/")[2] for p in (first, second)] == [f"{ONE.name}.zip", TWO.name]
    assert first.sidecars == (f"{first.path}.md5", f"{first.path}.sm3")
    assert (first.identifier, first.listed_as) == (ONE.name, ONE.name)
    assert first.digest == ONE.check().packages[0].digest
    assert (first.correction, third.correction, report.whole) == (False, True, False)


@EITHER
@pytest.mark.parametrize(
    ("bad", "rule"),
    [
        (package(2, Result=None).zipped(), "field.missing"),
        (package(2, DocumentNumber=ONE.name).zipped(), "field.disagrees"),
        (TWO.without("基本信息"), "file.missing"),
        (TWO.zipped().holding(".zip", TWO.zipped()[".zip"][:999]), "zip.truncated"),
        (TWO.zipped().holding(".zip", b""), "file.empty"),
        (vouched(TWO.zipped(), "md5").holding(".md5", b"0" * 32), "sidecar.mismatch"),
    ],
)
def test_an_error_in_a_package_rejects_only_that_package(make, bad, rule):
    report = make(ONE.zipped(), bad).check()
    assert rules_of(report) == [rule]
    assert verdicts(report) == {"1": "accepted", "2": "rejected"}
    assert report.packages[1].listed_as == TWO.name


def test_a_zip_of_a_batch_moves_whole():
    for top in (True, False):
        assert_clean(batch().zipped(top=top).check())
    only_error(batch(ONE.zipped(), package(2, Result=None).zipped()).zipped().check(), "field.missing")


@EITHER
def test_a_package_that_never_came(make):
    made = make(ONE.zipped(), vouched(TWO.zipped(), "md5"))
    report = Made(made.name, {p: d for p, d in made.files.items() if not p.endswith("2.zip")}).check()
    assert only_error(report, "batch.absent", "partial").unfinished
    absent = report.packages[1]
    assert (absent.absent, absent.listed_as, absent.sidecars) == (True, TWO.name, (f"{absent.path}.md5",))


def test_a_catalogue_alone_is_a_batch_whose_packages_have_not_come():
    report = catalogue([ONE.name, TWO.name]).check()
    assert (report.spec, rules_of(report), report.unfinished) == ("dat85", ["batch.absent"] * 2, True)


@EITHER
@pytest.mark.parametrize(
    ("old", "new", "rule"),
    [
        ("<SendNumber>2", "<SendNumber>3", "dat85.count"),
        ("<SendNumber>2", "<SendNumber>两", "field.type"),
        ("<SystemCode>9901010000", "<SystemCode>", "field.empty"),
        ("<BatchName>20240712", "<BatchName>", "field.empty"),
        ("2024-07-12", "2024-07-32", "field.no-such-date"),
        ("</SendTime>", "</SandTime>", "xml.syntax"),
        ("</description>", "", "xml.truncated"),
        (TWO.name, "", "field.empty"),
    ],
)
def test_an_error_in_the_catalogue_rejects_everything(make, old, new, rule):
    report = make().replacing(LIST, old, new).check()
    only_error(report, rule)
    assert verdicts(report)["1"] == "rejected"


def test_a_catalogue_with_nothing_in_it():
    only_error(catalogue([]).check(), "xml.no-entries")
    only_error(batch().holding(LIST, b"").check(), "file.empty")
    only_error(catalogue([]).holding(LIST, b"").check(), "file.empty")


@EITHER
def test_an_error_in_an_entry_rejects_its_package(make):
    report = make().replacing(LIST, DEPARTMENT, "").check()
    only_error(report, "field.empty", "partial")
    assert verdicts(report) == {"1": "rejected", "2": "accepted"}


@pytest.mark.parametrize(("old", "new"), [("云杉", "雪松"), ("14:23", "15:23"), (DEPARTMENT, "水务局")])
def test_an_entry_that_differs_from_its_package_is_a_warning(old, new):
    only_warning(batch().replacing(LIST, old, new).check(), "field.differs")


def test_entries_may_be_written_as_the_table_has_them():
    made = batch().replacing(LIST, "<directories>", "").replacing(LIST, "</directories>", "")
    assert_clean(
        made.replacing(LIST, "directory", "Directory", 4).replacing(LIST, "云杉", "云\n  杉").check()
    )


def test_a_number_that_is_listed_twice():
    assert only_error(batch(ONE.zipped(), ONE.zipped()).check(), "field.duplicate").field == "DocumentNumber"


def test_a_package_that_came_twice():
    made = batch()
    made = Made(made.name, made.files | {f"{made.name}/{path}": data for path, data in TWO.files.items()})
    only_error(made.check(), "dat85.package-twice", "partial")


def test_a_package_that_is_not_listed():
    report = batch().plus(f"{THREE.name}.zip", THREE.zipped()[".zip"]).check()
    only_error(report, "dat85.unlisted-package", "partial")
    assert verdicts(report) == {"1": "accepted", "2": "accepted", "3": "rejected"}


def test_a_misnamed_package_is_neither_absent_nor_unlisted():
    only_error(batch().renamed("0000002.zip", "0000009.zip").check(), "field.disagrees", "partial")


def test_a_stray_file_rejects_no_package():
    report = batch().plus("照片.pdf", pdf()).check()
    only_error(report, "file.stray", "partial")
    assert [checked.verdict for checked in report.packages] == ["accepted", "accepted", "rejected"]


def test_packages_may_lie_in_a_folder_below_the_catalogue():
    assert_clean(batch().renamed("/9901", "/信息包/9901").check())


def test_a_gap_counts_only_within_a_series():
    report = batch(ONE.zipped(), THREE.zipped()).check()
    assert "0000002" in only_warning(report, "field.serial-gap").message
    assert_clean(batch(ONE.zipped(), package(number=THREE.name.replace("00420", "00421"))).check())


@pytest.mark.parametrize("name", ["交换目录.xml", "catalogue.xml", "交换目录-1-2.XML"])
def test_a_misnamed_catalogue_is_a_warning(name):
    only_warning(batch().renamed(f"交换目录-9901010000-{LIST}", name).check(), "dat85.catalogue-name")


@EITHER
def test_a_catalogue_may_have_sidecars(make):
    made = make().beside(LIST, f"交换目录-9901010000-{LIST}.md5", b"0" * 32)
    only_error(made.check(), "sidecar.mismatch")


def test_gathering_takes_only_what_is_listed(tmp_path):
    made = loose(vouched(ONE.zipped(), "sha256"), TWO)
    for drop in (made, THREE.zipped()):
        drop.write(tmp_path)
    assert gathered(tmp_path) == [[made.name, f"{ONE.name}.zip", f"{ONE.name}.zip.sha256", TWO.name]]


def test_two_catalogues_do_not_claim_one_package(tmp_path):
    first, second = loose(name="1"), loose(TWO.zipped(), THREE.zipped(), name="2")
    for drop in (second, first):
        drop.write(tmp_path)
    assert gathered(tmp_path) == [
        [first.name, f"{ONE.name}.zip", f"{TWO.name}.zip"],
        [second.name, f"{THREE.name}.zip"],
    ]


@pytest.mark.parametrize(
    "data", [b"", b"\xff\xfe\0", b"\0" * 999, bytes(range(256)), b"<!DOCTYPE a [<!ENTITY"]
)
def test_gathering_sees_a_catalogue_become_readable(tmp_path, data):
    made = loose()
    made.holding(LIST, data).write(tmp_path)
    assert gathered(tmp_path) == [[made.name]]
    made.replacing(LIST, "UTF-8", "UTF-16").encoded(LIST, "utf-16").write(tmp_path)
    assert len(gathered(tmp_path)[0]) == 3


def test_the_catalogue_does_not_give_away_personal_data():
    made = batch().replacing(LIST, "云杉", "10055501234")
    assert "10055501234" not in the(made.check(), "field.differs").message


def test_a_catalogue_cannot_claim_what_is_not_named_as_a_package(tmp_path):
    made = catalogue(["J0086"])
    for drop in (made, Made.folder("J0086", {"a.pdf": pdf()})):
        drop.write(tmp_path)
    assert gathered(tmp_path) == [[made.name]]
