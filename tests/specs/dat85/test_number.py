import pytest
from hypothesis import given
from hypothesis import strategies as st

from shoudang.specs.dat85.number import DocumentNumber, flaw_in, parse_number
from tests.drops import Made, assert_clean, only_error, only_warning
from tests.drops.dat85 import BASICS, package
from tests.specs.dat85.strategies import numbers

ONE = package().name


def test_the_example_is_taken_apart():
    number = parse_number("330000019-01-00190-001-2017-D5-0000001")
    assert number == DocumentNumber("330000019", "01", "00190", ("001",), 2017, "D5", 1)


@given(numbers())
def test_a_number_reads_back_as_it_was_written(number):
    assert parse_number(str(number)) == number


@given(numbers(), st.integers(0, 36), st.sampled_from(["", "0", "-", "D", "Y", "１", " ", "\n"]))
def test_whatever_is_refused_has_a_reason(number, place, letter):
    text = str(number)[:place] + letter + str(number)[place + 1 :]
    assert (parse_number(text) is None) == (flaw_in(text) is not None)


def test_parts_that_make_no_number_cannot_be_written():
    with pytest.raises(ValueError, match="serial number"):
        DocumentNumber("330000019", "01", "00190", ("001",), 2017, "D5", 10**7)


@pytest.mark.parametrize("levels", ["000", "001", "001-02", "001-02-03-04"])
def test_sub_items_have_any_number_of_levels(levels):
    assert_clean(package(number=ONE.replace("-001-", f"-{levels}-")).check())


def test_a_level_below_no_sub_item_is_a_warning():
    only_warning(package(number=ONE.replace("-001-", "-000-01-")).check(), "dat85.sub-item")


@pytest.mark.parametrize(
    ("old", "new", "why"),
    [
        ("990101017", "99010117", "department"),
        ("-01-", "-1-", "item type"),
        ("00420", "420", "main item"),
        ("-001-", "-01-", "sub-item"),
        ("-001-", "-001-002-", "sub-item"),
        ("-001-", "-", "7 parts"),
        ("2024", "24", "year"),
        ("D30", "30", "retention"),
        ("D30", "D", "retention"),
        ("D30", "D0", "retention"),
        ("0000001", "1", "serial"),
    ],
)
def test_a_malformed_number_is_one_error_that_names_the_part(old, new, why):
    finding = only_error(package(number=ONE.replace(old, new)).zipped().check(), "dat85.number")
    assert why in finding.message
    assert finding.field == "DocumentNumber"


@pytest.mark.parametrize("old, new", [("0000001", "0000009"), ("2024", "2023"), ("D30", "Y")])
def test_a_name_that_differs_is_one_error(old, new):
    for made in (
        package(DocumentNumber=ONE.replace(old, new)),
        package().renamed(ONE, ONE.replace(old, new)),
    ):
        assert only_error(made.check(), "field.disagrees").field == "DocumentNumber"


def test_a_misnamed_package_is_still_judged_as_this_specification():
    report = package().renamed(ONE, "办件").zipped().check()
    assert (report.spec, only_error(report, "field.disagrees").field) == ("dat85", "DocumentNumber")


def test_the_name_is_judged_alone_when_the_metadata_gives_no_number():
    report = package().without(BASICS).renamed(ONE, "办件").check()
    assert [finding.rule for finding in report.findings] == ["file.missing", "dat85.name"]


def test_a_zip_and_its_top_folder_may_differ_if_one_has_the_number():
    only_warning(package().zipped(name=f"{ONE} (1).zip").check(), "zip.top-folder")
    only_warning(package().renamed(ONE, "办件").zipped(name=f"{ONE}.zip").check(), "zip.top-folder")


def test_a_zip_under_the_number_of_another_package_is_an_error():
    only_error(package().zipped(name=f"{package(2).name}.zip").check(), "field.disagrees")


def test_letter_case_does_not_count_in_a_name():
    assert_clean(Made(f"{ONE.lower()}.ZIP", {f"{ONE.lower()}.ZIP": package().zipped()[".zip"]}).check())
