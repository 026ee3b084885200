"""PNG: every chunk matches its CRC, and the picture inflates to its full size. It is never held whole."""

from __future__ import annotations

import struct
from typing import BinaryIO

from isal import isal_zlib

from shoudang.checks.formats.inflating import Inflater
from shoudang.checks.formats.subject import Subject
from shoudang.reading.zipmember import CHUNK

_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}
# Each pass of an interlaced picture: its first column and row, and its steps across and down
_PASSES = ((0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2))


def check(subject: Subject) -> None:
    expected, inflater = _picture_bytes(subject), Inflater()
    with subject.source.open() as stream:
        stream.seek(8)
        while (kind := _read_chunk(subject, stream, inflater, expected)) != b"IEND":
            subject.exif = subject.exif or kind == b"eXIf"
    if inflater.failed or inflater.size < expected:
        raise subject.damaged("picture")


def _picture_bytes(subject: Subject) -> int:
    header = subject.read(12, 17)
    if len(header) < 17:
        raise subject.truncated()
    kind, width, height, depth, colour, interlaced = struct.unpack(">4s2L2B2xB", header)
    if kind != b"IHDR" or colour not in _CHANNELS or not (width and height and depth):
        raise subject.damaged("header")
    subject.measure(width, height)
    passes = _PASSES if interlaced else ((0, 0, 1, 1),)
    sizes = ((len(range(x, width, across)), len(range(y, height, down))) for x, y, across, down in passes)
    return sum(
        rows * (1 + (columns * depth * _CHANNELS[colour] + 7) // 8) for columns, rows in sizes if columns
    )


def _read_chunk(subject: Subject, stream: BinaryIO, inflater: Inflater, expected: int) -> bytes:
    head = stream.read(8)
    left, kind = int.from_bytes(head[:4], "big"), head[4:]
    if len(head) < 8 or stream.tell() + left + 4 > subject.source.size:
        raise subject.truncated()
    if not kind.isalpha():
        raise subject.damaged("picture")
    crc = isal_zlib.crc32(kind)
    while left:
        data = stream.read(min(left, CHUNK))
        left, crc = left - len(data), isal_zlib.crc32(data, crc)
        if kind == b"IDAT" and inflater.size <= expected:
            inflater.feed(data)
    if crc != int.from_bytes(stream.read(4), "big"):
        if kind[:1].isupper():  # a chunk that the picture cannot do without
            raise subject.damaged("checksum", part=kind.decode())
        subject.flaw("checksum", part=kind.decode())
    return kind
