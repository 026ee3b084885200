import pytest
from hypothesis import given
from hypothesis import strategies as st

from shoudang.reading.rows import key_values
from shoudang.reading.text import decode
from tests.drops import only_error, rules_of
from tests.drops.dongguan import package

TEXT = "TB=A\nM22=关于镕铸车间安全生产的通知\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "gbk", "gb18030", "utf-16", "utf-16-be", "utf-32"]
)
def test_text_is_read_in_its_real_encoding(encoding):
    decoded = decode(TEXT.encode(encoding))
    assert (decoded.text, decoded.damage) == (TEXT, None)


def test_big5():
    text = "M22=關於檔案數位化工作的通知，請各單位於期限內辦理並回報執行情形。"
    assert decode(text.encode("big5")).text == text


def test_the_first_foreign_line_is_found_far_into_a_file():
    decoded = decode(b"M29=plain\r\n" * 50_000 + "M22=通告".encode("gbk"))
    assert (decoded.encoding, decoded.first_foreign_line) == ("gb18030", 50_001)


def test_one_bad_byte_does_not_make_utf8_into_gbk():
    made = package().holding("说明文件.txt", package()["说明文件.txt"].replace(b"M67=", b"M67=\xff"))
    assert only_error(made.check(), "text.damaged").line == 12


def test_text_that_ends_within_a_character():
    report = package().holding("说明文件.txt", package()["说明文件.txt"] + "M29=摘".encode()[:-1]).check()
    assert (rules_of(report), report.unfinished) == (["text.truncated"], True)


def test_key_values():
    row, strays = key_values("# note\r\n\u3000A = 1=2 # x\rB=\n\nstray\n\x1a", "p", "=")
    assert row.cells == [("A", "1=2 # x", 2), ("B", "", 3)]
    assert strays == [("", "stray", 5)]


@given(st.binary(max_size=60))
def test_any_bytes_give_text_that_can_be_written(data):
    assert decode(data).text.encode().decode() == decode(data).text
