import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shoudang.packing.names import Names, legal
from shoudang.reading.names import fold, is_litter, split_path


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ('a/b\\c:d*e?"f"<g>|.pdf', "a／b＼c：d＊e？＂f＂＜g＞｜.pdf"),
        ("con.pdf", "_con.pdf"),
        ("通知. ", "通知"),
        ("..", "_"),
        ("Thumbs.db", "_Thumbs.db"),
        ("上\n下", "上 下"),
        ("长" * 200 + ".PDF", "长" * 83 + ".PDF"),
    ],
)
def test_a_name_is_changed_no_more_than_it_must_be(name, expected):
    assert legal(name, is_file=True) == expected


def test_equal_names_get_a_suffix_before_the_extension():
    names = Names("目录.xml")
    taken = [names.take(name, is_file=True) for name in ("a.pdf", "A.PDF", "a(3).pdf", "a.pdf", "目录.XML")]
    assert taken == ["a.pdf", "A(2).PDF", "a(3).pdf", "a(4).pdf", "目录(2).XML"]


@settings(max_examples=200)
@given(st.lists(st.text() | st.text(".aA 长/", max_size=120), max_size=4), st.booleans())
def test_any_names_become_different_legal_ones(wanted, is_file):
    names = Names()
    taken = [names.take(name, is_file=is_file) for name in wanted * 2]
    assert len(set(map(fold, taken))) == len(taken)
    for name in taken:
        assert len(name.encode()) <= 255
        assert split_path(name) == [name]
        assert not is_litter(name)
        assert not re.search(r'[<>:"/\\|?*\x00-\x1f]|[. ]$|^\.', name)
