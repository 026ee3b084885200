"""TIFF: each page's strips lie within the file, and those that are compressed decode."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import BinaryIO

from PIL import Image, UnidentifiedImageError

from shoudang.checks.formats.images import raise_if_out_of_memory
from shoudang.checks.formats.subject import Subject

_WIDTH, _HEIGHT, _COMPRESSION, _EXIF = 256, 257, 259, 34665
_PIECES = ((273, 279), (324, 325))  # the offsets and lengths of strips, and of tiles
_WANTED = {_WIDTH, _HEIGHT, _COMPRESSION, _EXIF, *_PIECES[0], *_PIECES[1]}
_INTEGERS = {1: "B", 3: "H", 4: "L", 13: "L", 16: "Q", 18: "Q"}
_WIDTHS = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 16: 8, 18: 8}
# CCITT, LZW, JPEG, Deflate and PackBits. The JPEG of TIFF 6.0 is left out: few files keep to it.
_DECODED = {2, 3, 4, 5, 7, 8, 32773, 32946}
_UNCOMPRESSED = 1

Page = dict[int, tuple[int, ...]]


def check(subject: Subject) -> None:
    with subject.source.open() as stream:
        pages = list(_pages(subject, stream))
        if not pages:
            raise subject.damaged("no-pages")
        for page in pages:
            _check_extent(subject, page)
        subject.exif = _EXIF in pages[0]
        methods = [page.get(_COMPRESSION, (_UNCOMPRESSED,))[0] for page in pages]
        if others := set(methods) - _DECODED - {_UNCOMPRESSED}:
            subject.not_opened("compression", method=min(others))
        elif compressed := [number for number, method in enumerate(methods) if method in _DECODED]:
            _decode(subject, stream, compressed)


def _pages(subject: Subject, stream: BinaryIO) -> Iterator[Page]:
    """Pillow takes a directory that has been cut off for the end of the file, so we walk them ourselves."""
    head = stream.read(4)
    order, big = "<" if head.startswith(b"II") else ">", b"+" in head
    pointer, counter = ("Q", "Q") if big else ("L", "H")

    def read(at: int, form: str, times: int = 1) -> bytes:
        length = struct.calcsize(order + form) * times
        if at + length > subject.source.size:
            raise subject.truncated()
        stream.seek(at)
        return stream.read(length)

    entry = f"2H{pointer}{8 if big else 4}s"
    (at,), seen = struct.unpack(order + pointer, read(8 if big else 4, pointer)), set()
    while at and at not in seen:
        seen.add(at)
        (count,) = struct.unpack(order + counter, read(at, counter))
        page = {}
        entries = read(stream.tell(), entry, count)
        (at,) = struct.unpack(order + pointer, read(stream.tell(), pointer))
        for tag, kind, number, value in struct.iter_unpack(order + entry, entries):
            length, (start,) = number * _WIDTHS.get(kind, 0), struct.unpack(order + pointer, value)
            if length > len(value) and start + length > subject.source.size:
                if start <= subject.source.size:
                    raise subject.truncated()
                subject.flaw("length")
            if tag in _WANTED and kind in _INTEGERS and number:
                data = read(start, "B", length) if length > len(value) else value
                page[tag] = struct.unpack_from(f"{order}{number}{_INTEGERS[kind]}", data)
        yield page


def _check_extent(subject: Subject, page: Page) -> None:
    if _WIDTH not in page or _HEIGHT not in page:
        raise subject.damaged("header")
    subject.measure(page[_WIDTH][0], page[_HEIGHT][0])
    for offsets, lengths in _PIECES:
        pieces = zip(page.get(offsets, ()), page.get(lengths, (1,)), strict=False)
        if any(offset + length > subject.source.size for offset, length in pieces):
            raise subject.truncated()
    if not any(offsets in page for offsets, _ in _PIECES) and page.get(_COMPRESSION) != (6,):
        raise subject.damaged("picture")


def _decode(subject: Subject, stream: BinaryIO, pages: list[int]) -> None:
    stream.seek(0)
    with subject.parsing():
        try:
            image = Image.open(stream, formats=["TIFF"])
            for number in pages:
                image.seek(number)
                image.load()
        except (UnidentifiedImageError, SyntaxError):
            subject.not_opened("samples")
        except OSError as error:
            raise_if_out_of_memory(error)
            raise subject.damaged("picture") from error
