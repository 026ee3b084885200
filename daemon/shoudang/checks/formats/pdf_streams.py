"""Whether a PDF's streams are whole. Flate has a checksum to prove it, and JPEG an end marker."""

from __future__ import annotations

import base64
import re
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

from pikepdf import Array, Pdf, Stream

from shoudang.checks.formats.inflating import Inflater
from shoudang.checks.formats.pdf_remarks import entry_of
from shoudang.checks.formats.subject import Subject
from shoudang.checks.spools import view_of

LARGEST_HELD = 512 << 10
_PIECE = 2 << 20  # each call of the inflater copies its whole window
# A stated length may be out by a line end or two without anything being lost.
_LENGTH_SLACK = 16
_DATA_BEGINS = re.compile(rb">>\s*stream\r?\n")


class _Data(NamedTuple):
    size: int
    piece: Callable[[int, int], bytes | memoryview]
    """Takes a start and an end."""

    @classmethod
    def of(cls, data: bytes | memoryview) -> _Data:
        return cls(len(data), lambda start, end: data[start:end])

    def read(self, start: int, end: int) -> bytes:
        return bytes(self.piece(start, end))

    def tail(self, length: int) -> bytes:
        return self.read(max(0, self.size - length), self.size)

    def inflated(self, *, raw: bool) -> Inflater:
        inflater = Inflater(raw=raw)
        for at in range(2 if raw else 0, self.size, _PIECE):
            inflater.feed(self.piece(at, min(at + _PIECE, self.size)))
        return inflater


class Streams:
    def __init__(self, subject: Subject, pdf: Pdf, *, repaired: bool) -> None:
        self._subject, self._pdf, self._repaired = subject, pdf, repaired

    def check(self, stream: Stream) -> None:
        named = entry_of(stream, "/Filter")
        filters = [str(name) for name in named.as_list()] if isinstance(named, Array) else [str(named)]
        whole = True
        if filters[:1] == ["/ASCII85Decode"]:
            data = _unarmoured(stream.read_raw_bytes())
            whole = data is not None and self._decodes(stream, filters[1:], _Data.of(data))
        elif filters[:1] in (["/FlateDecode"], ["/DCTDecode"]):
            whole = self._decodes(stream, filters, self._data(stream))
        if not whole or (self._repaired and "/FlateDecode" not in filters and self._lost_bytes(stream)):
            raise self._subject.damaged("stream", number=stream.objgen[0])

    def _data(self, stream: Stream) -> _Data:
        """A large stream is read from the file in pieces, since qpdf would copy it twice over."""
        read = self._read
        length = stream.get("/Length") if self._subject.source.size > LARGEST_HELD else None
        if isinstance(length, int) and length > LARGEST_HELD:
            at = self._table[stream.objgen].offset + self._header
            found = _DATA_BEGINS.search(read(at, 2048)) or _DATA_BEGINS.search(read(at, 1 << 16))
            if found and read((at := at + found.end()) + length, 20).lstrip().startswith(b"endstream"):
                if self._view is not None:
                    return _Data.of(self._view[at : at + length])
                return _Data(int(length), lambda start, end: read(at + start, end - start))
        return _Data.of(stream.read_raw_bytes())

    def _read(self, offset: int, length: int) -> bytes:
        view = self._view
        return self._subject.read(offset, length) if view is None else bytes(view[offset : offset + length])

    @cached_property
    def _view(self) -> memoryview | None:
        return view_of(self._subject.source)

    @cached_property
    def _table(self) -> Any:
        return self._pdf.get_xref_table()

    @cached_property
    def _header(self) -> int:
        """Where the table's offsets count from."""
        return self._subject.read(0, 1024).find(b"%PDF-")

    def _decodes(self, stream: Stream, filters: list[str], data: _Data) -> bool:
        if filters[:1] == ["/FlateDecode"]:
            return self._inflates(stream, data)
        return filters[:1] != ["/DCTDecode"] or _is_whole_jpeg(data)

    def _inflates(self, stream: Stream, data: _Data) -> bool:
        inflater = data.inflated(raw=False)
        if inflater.ended or (data.size < 8 and not inflater.size):
            return True
        # Some producers leave the checksum out, or end with a flush. One that is there must be right.
        inflater = data.inflated(raw=True)
        flushed = not inflater.failed and data.tail(6).rstrip(b"\r\n").endswith(b"\0\0\xff\xff")
        if flushed or (inflater.ended and len(inflater.left_over.rstrip(b"\0\r\n")) < 4):
            self._subject.flaw("no-checksum", number=stream.objgen[0])
            return True
        return False

    def _lost_bytes(self, stream: Stream) -> bool:
        """A stream that is shorter than stated, in a file whose table is not where it is said to be."""
        stated, read = stream.get("/Length"), self._subject.read
        if not isinstance(stated, int) or self._data(stream).size >= stated - _LENGTH_SLACK:
            return False
        offsets = re.findall(rb"startxref\s+(\d{1,18})", read(-1024, 1024))
        return bool(offsets) and not re.match(rb"\s*(xref|\d+\s+\d+\s+obj)", read(int(offsets[-1]), 40))


def _is_whole_jpeg(data: _Data) -> bool:
    if b"\xff\xd8" not in data.read(0, min(1024, data.size)):
        return False
    if b"\xff\xd9" in data.tail(1024):
        return True
    from shoudang.checks.formats.images import decodes_to_last_row

    return decodes_to_last_row(data.read(0, data.size))


def _unarmoured(data: bytes) -> bytes | None:
    """What ASCII85 stands for, or None if it is malformed."""
    text, marker, _ = data.lstrip().removeprefix(b"<~").partition(b"~")
    try:
        return base64.a85decode(text, ignorechars=b"\0\t\n\f\r ") if marker else None
    except ValueError:
        return None
