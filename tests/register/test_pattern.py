import pytest
from hypothesis import given
from hypothesis import strategies as st

from shoudang.config import load_home
from shoudang.errors import ConfigurationError
from shoudang.register.pattern import DA_T_22, parse_pattern, reference_key

PARTS = {"fonds": "Z109", "category": "WS", "year": "2011", "retention": "Y", "department": "BGS"}


@pytest.mark.parametrize(
    ("pattern", "without", "reference"),
    [
        (DA_T_22, (), "Z109-WS·2011-Y-BGS-0001"),
        (DA_T_22, ("department",), "Z109-WS·2011-Y-0001"),
        (DA_T_22, ("department", "category"), "Z109-2011-Y-0001"),
        ("{fonds}-{category}·{year}·{retention}·{department}-{serial}", (), "Z109-WS·2011·Y·BGS-0001"),
        ("{serial:05d}/{year}[({department})]", (), "00001/2011(BGS)"),
    ],
)
def test_a_pattern_is_filled(pattern, without, reference):
    parts = {name: value for name, value in PARTS.items() if name not in without}
    assert parse_pattern(pattern).series(parts).reference(1) == reference


def test_a_serial_outgrows_its_digits_and_still_sorts_last():
    series = parse_pattern(DA_T_22).series(PARTS)
    assert series.reference(10000).endswith("-10000")
    assert reference_key(series.reference(9999)) < reference_key(series.reference(10000))


def test_spellings_of_one_reference_are_equal():
    spellings = ["Z109-WS·2011-Y-0001", "z109-ws.2011·y-1", "Ｚ１０９－ＷＳ•2011－Y－00001 "]
    assert len(set(map(reference_key, spellings))) == 1
    assert reference_key("028-2011-Y-1") != reference_key("28-2011-Y-1")


@given(st.text(max_size=200), st.text(max_size=200), st.integers(1, 10**9))
def test_each_serial_of_any_series_has_a_key_of_its_own(fonds, department, serial):
    series = parse_pattern("{fonds}{serial}{department}").series({"fonds": fonds, "department": department})
    assert reference_key(series.reference(serial)) != reference_key(series.reference(serial + 1))


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ('pattern = "{fonds}"', "exactly once"),
        ('pattern = "{serial}{serial}"', "exactly once"),
        ('pattern = "{fond}-{serial}"', "{fond} is not one of"),
        ('pattern = "[{fonds}-{serial}]"', "square brackets"),
        ('pattern = "{fonds.x}-{serial}"', "curly bracket"),
        ('pattern = "\\n{serial}"', "printable"),
        ('fonds = "a/b"', "letters, digits"),
        ('retention = "很久"', "must be 永久"),
    ],
)
def test_a_mistake_in_the_configuration_is_named(tmp_path, line, said):
    (tmp_path / "shoudang.toml").write_text(f"[[inbox]]\n[inbox.register]\n{line}", "utf-8")
    with pytest.raises(ConfigurationError, match=f"register.{line.split()[0]}") as raised:
        load_home(tmp_path)
    assert said in str(raised.value)
