"""MP4, M4A and MOV: the boxes fill the file, and the index points only at media that is there."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from shoudang.checks.formats.rates import measure_rates
from shoudang.checks.formats.subject import Subject

_TO_SAMPLE_TABLES = (b"trak", b"mdia", b"minf", b"stbl")
_ESSENTIAL = (b"moov", b"mdat", b"moof")


class _Box(NamedTuple):
    kind: bytes
    start: int
    """Of its content."""
    end: int


def check(subject: Subject) -> None:
    size = subject.source.size
    with subject.source.open() as stream:
        boxes = list(_boxes(stream, 0, size))
        kinds = [box.kind for box in boxes]
        cut = boxes[-1] if boxes and boxes[-1].end > size else None
        if b"moov" not in kinds or b"mdat" not in kinds or kinds[-1] == b"moof":
            raise subject.truncated()
        if cut and cut.kind in _ESSENTIAL:
            raise subject.truncated()
        if _least_size(stream, boxes[kinds.index(b"moov")]) > size:
            raise subject.truncated()
    if cut or boxes[-1].end < size:
        subject.flaw("trailing-bytes", count=size - (cut.start - 8 if cut else boxes[-1].end))
    measure_rates(subject)


def _boxes(stream: BinaryIO, at: int, end: int) -> Iterator[_Box]:
    """Stops at what is no box. The last one may claim to reach beyond the end."""
    while at + 8 <= end:
        stream.seek(at)
        head = stream.read(16)
        length, kind, start = int.from_bytes(head[:4], "big"), head[4:8], at + 8
        if length == 1:
            length, start = int.from_bytes(head[8:], "big"), at + 16
        length = length or end - at
        if at + length < start or min(kind, default=0) < 0x20:
            return
        yield _Box(kind, start, at + length)
        at += length


def _least_size(stream: BinaryIO, index: _Box) -> int:
    """How long the file must be for its samples. A box of media may say only that it runs to the end."""
    boxes = [index]
    for kind in (*_TO_SAMPLE_TABLES, None):
        inner = (box for outer in boxes for box in _boxes(stream, outer.start, min(outer.end, index.end)))
        boxes = [box for box in inner if kind in (box.kind, None) and box.end <= index.end]
    furthest = samples = 0
    for box in boxes:
        if box.kind in (b"stco", b"co64"):
            offsets = _table(stream, box, 8, "L" if box.kind == b"stco" else "Q")
            furthest = max(furthest, max(offsets, default=0))
        elif box.kind == b"stsz":
            samples += sum(_table(stream, box, 12, "L"))
    return max(furthest + 1, samples)


def _table(stream: BinaryIO, box: _Box, skipped: int, form: str) -> Iterator[int]:
    stream.seek(box.start + skipped - 4)
    count, width = int.from_bytes(stream.read(4), "big"), struct.calcsize(f">{form}")
    data = stream.read(max(0, min(count, (box.end - box.start - skipped) // width)) * width)
    return (value for (value,) in struct.iter_unpack(f">{form}", data))
