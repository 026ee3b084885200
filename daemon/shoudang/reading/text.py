"""Bytes into text: strict UTF-8 first, and when that fails, the encoding that was really used."""

from __future__ import annotations

import codecs
import re
from functools import lru_cache
from typing import NamedTuple

from shoudang.findings import Fault

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    ("\ufeff".encode("gb18030"), "gb18030"),
)
_NAMES = {"gb18030": "GBK/GB18030", "big5hkscs": "Big5", "cp1252": "Windows-1252"}
# Python also has codecs such as `unicode_escape` and `zlib`, which no sender may choose.
_CHARACTER_SETS = ("utf-8", "utf-16", "utf-32", "ascii", "iso8859", "cp", "big5", "euc", "shift_jis")
_LINE_END = re.compile(r"\r\n|\r|\n")


class Decoded(NamedTuple):
    text: str
    encoding: str
    """A Python codec. Every GB encoding is read as `gb18030`, which contains the others."""
    first_foreign_line: int | None = None
    """The first line that is not UTF-8."""
    damage: Fault | None = None
    """Set if some bytes have no meaning in that encoding either."""


def encoding_name(codec: str) -> str:
    return _NAMES.get(codec, codec.upper().removesuffix("-LE").removesuffix("-BE"))


@lru_cache(maxsize=32)
def codec_of(label: str) -> str | None:
    """The codec to read a declared encoding with, or None if there is none."""
    if re.fullmatch(r"(x-)?(gb|cp936|ms936|windows-936|euc-?cn).*", label, re.IGNORECASE):
        return "gb18030"
    try:
        name = codecs.lookup(label).name
    except (LookupError, ValueError):
        return None
    if not name.startswith(_CHARACTER_SETS):
        return None
    return {"big5": "big5hkscs", "cp950": "big5hkscs", "utf-8-sig": "utf-8"}.get(name, name)


def split_lines(text: str) -> list[str]:
    """Split at CR, LF and CRLF alone, as editors number lines."""
    return _LINE_END.split(text) if "\r" in text else text.split("\n")


def last_line(text: str) -> int:
    """How many lines `split_lines` would give, without making them."""
    return 1 + text.count("\n") + text.count("\r") - text.count("\r\n")


def decode(data: bytes, declared: str | None = None) -> Decoded:
    """`declared` is a codec that the file names for itself; it is believed only if the bytes agree."""
    codec = None
    if not data[:1].isascii() or data.startswith(b"\0"):
        mark, codec = next(((mark, codec) for mark, codec in _MARKS if data.startswith(mark)), (b"", None))
        data = data[len(mark) :]
    if codec is None and b"\0" in data[:200]:
        codec = _unmarked_utf16(data)
    if codec not in (None, "utf-8"):
        return _decode_as(data, str(codec), 1)
    try:
        return Decoded(data.decode("utf-8"), "utf-8")
    except UnicodeDecodeError as error:
        line = last_line(data[: error.start].decode())
        return _decode_as(data, _real_codec(data, error, declared), line)


def _decode_as(data: bytes, codec: str, first_foreign_line: int) -> Decoded:
    foreign = None if codec == "utf-8" else first_foreign_line
    try:
        return Decoded(data.decode(codec), codec, foreign)
    except UnicodeDecodeError as error:
        line = last_line(data[: error.start].decode(codec, "replace"))
        values = {"encoding": encoding_name(codec), "byte": data[error.start : error.start + 1].hex().upper()}
        rule = "text.truncated" if _cut_short(error) else "text.damaged"
        return Decoded(data.decode(codec, "replace"), codec, foreign, Fault(rule, values, line=line))


def _cut_short(error: UnicodeDecodeError) -> bool:
    return error.end == len(error.object) and error.reason.startswith(
        ("unexpected end", "incomplete", "trunc")
    )


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) < 2 or min(even, odd) * 3 > max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _real_codec(data: bytes, error: UnicodeDecodeError, declared: str | None) -> str:
    # chardet reads only the start, so begin at the line that holds the first foreign byte.
    sample = data[data.rfind(b"\n", 0, error.start) + 1 :][:100_000]
    if _is_damaged_utf8(data[max(0, error.start - 50_000) : error.start + 50_000]):
        return "utf-8"
    if declared in ("gb18030", "big5hkscs") and _decodes(data, declared):
        return declared
    if _decodes(sample.rpartition(b"\n")[0] or sample, "gb2312"):
        return "gb18030"  # too short for chardet, perhaps, and nothing else reads as plain GB2312
    import chardet

    guess = chardet.detect(sample, include_encodings=["gb18030", "big5", "cp1252"])["encoding"]
    candidates = [codec_of(guess or "gb18030"), "gb18030"]
    if candidates[0] == "cp1252":
        candidates = ["gb18030", declared if declared and not declared.startswith("utf") else None]
    return next((codec for codec in candidates if codec and _decodes(data, codec)), "gb18030")


def _is_damaged_utf8(data: bytes) -> bool:
    """Whether most of what is not ASCII reads as UTF-8 hanzi, as GBK never does."""
    text = data.decode("utf-8", "replace")
    return len(re.findall("[\u4e00-\u9fff]", text)) > text.count("\ufffd")


def _decodes(data: bytes, codec: str) -> bool:
    try:
        data.decode(codec)
    except UnicodeError:
        return False
    return True
