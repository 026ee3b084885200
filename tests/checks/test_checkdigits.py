import pytest

from shoudang.checks.checkdigits import has_right_digit, looks_like_code

VALID = [
    ("D2143569-X", "organisation"),
    ("d2143569x", "organisation"),
    ("91350100M000100Y43", "organisation"),
    ("11010519491231002X", "citizen"),  # the example in GB 11643
    ("11010519491231002x", "citizen"),
]


@pytest.mark.parametrize(("code", "kind"), VALID)
def test_a_valid_code_is_of_its_own_kind_only(code, kind):
    other = "citizen" if kind == "organisation" else "organisation"
    assert [has_right_digit(code, asked) for asked in (kind, "any", other)] == [True, True, False]


@pytest.mark.parametrize(("code", "kind"), VALID)
def test_any_one_wrong_digit_shows(code, kind):
    slips = [
        code[:n] + d + code[n + 1 :]
        for n, c in enumerate(code)
        for d in "0123456789"
        if c.isdigit() and c != d
    ]
    assert [slip for slip in slips if has_right_digit(slip, kind)] == []


@pytest.mark.parametrize(
    "code", ["", "1", "D2143569-X\n", "91350100M000100Y4", "9135010OM000100Y43", "٣" * 18]
)
def test_what_has_not_the_form_is_no_code(code):
    assert not has_right_digit(code, "any")


def test_an_old_citizen_number_has_no_check_digit():
    assert has_right_digit("110105491231002", "citizen")


def test_only_a_telling_form_looks_like_a_code():
    codes = ("D2143569-1", "91350100M000100Y40", "E12345678", "110105491231002")
    assert [looks_like_code(code) for code in codes] == [True, True, False, False]
