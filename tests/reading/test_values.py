"""Dates, sizes and retention periods."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shoudang.reading.dates import is_standard, parse_moment, split_range
from shoudang.reading.retention import retention_code, retention_name
from shoudang.reading.sizes import parse_size


@pytest.mark.parametrize(
    "text",
    [
        "20130125",
        "2013-01-25",
        "2013/1/25",
        "2013.01.25",
        "2013年1月25日",
        "２０１３－０１－２５",
        "25/01/2013",
        "二〇一三年一月二十五日",
    ],
)
def test_spellings_of_one_date(text):
    assert parse_moment(text).iso == "2013-01-25"
    assert is_standard(text) == (text in ("20130125", "2013-01-25"))


@pytest.mark.parametrize(
    "text", ["", "2013", "13-01-25", "01/05/2013", "2013125", "41299", "2013-01/25", "昨天"]
)
def test_what_could_mean_several_dates_is_not_read(text):
    assert parse_moment(text) is None


@pytest.mark.parametrize("text", ["20130229", "20131301", "20130005", "00000101", "2013-01-05 10:60:00"])
def test_dates_that_do_not_exist(text):
    assert not parse_moment(text).exists


@given(st.datetimes())
def test_iso_times_are_read_as_written(moment):
    text = moment.replace(microsecond=0).isoformat()
    assert (parse_moment(text).iso, parse_moment(text).exists) == (text, True)


@pytest.mark.parametrize("mark", ["-", "/", "~", " 至 ", "—", "～"])
def test_ranges(mark):
    assert split_range(f"2013-01-05{mark}2013-08-30") == ("2013-01-05", "2013-08-30")


@pytest.mark.parametrize(
    ("text", "size", "matches"),
    [
        ("1802", 1802, True),
        ("1,802 字节", 1802, True),
        ("1802B", 1803, False),
        ("1.76KB", 1802, True),
        ("1.80kb", 1802, True),
        ("1.70KB", 1802, False),
        ("10M", 10_400_000, True),
        ("10M", 1802, False),
    ],
)
def test_stated_sizes(text, size, matches):
    assert parse_size(text).matches(size) == matches


@pytest.mark.parametrize("text", ["", "-1", "大", "1.2.3KB", "1e9"])
def test_what_is_no_size(text):
    assert parse_size(text) is None


@pytest.mark.parametrize(("code", "name"), [("Y", "永久"), ("D30", "30年"), ("D5", "5年")])
def test_retention(code, name):
    assert (retention_name(code), retention_code(name)) == (name, code)
