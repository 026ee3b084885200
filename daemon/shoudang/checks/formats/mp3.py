"""MP3: frame follows frame to the end, and there are as many as the encoder counted."""

from __future__ import annotations

from functools import cache
from typing import BinaryIO, NamedTuple

from shoudang.checks.formats.subject import Subject

_SAMPLE_RATES = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}
_LAYER_3 = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_LAYER_2 = (0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384)
_LOW_RATES = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_TAGS = (b"TAG", b"ID3", b"APETAGEX", b"LYRICSBEGIN")
_SEARCHED = 1 << 17


class _Frame(NamedTuple):
    length: int
    sample_rate: int


def _frame(header: bytes) -> _Frame | None:
    return _frame_of(header[1], header[2]) if len(header) >= 3 and header[0] == 0xFF else None


@cache
def _frame_of(second: int, third: int) -> _Frame | None:
    version, layer, speed, rate = second >> 3 & 3, 4 - (second >> 1 & 3), third >> 4, third >> 2 & 3
    if second < 0xE0 or version == 1 or layer not in (2, 3) or speed in (0, 15) or rate == 3:
        return None
    kilobits = (_LOW_RATES if version != 3 else _LAYER_3 if layer == 3 else _LAYER_2)[speed]
    samples = 576 if layer == 3 and version != 3 else 1152
    sample_rate = _SAMPLE_RATES[version][rate]
    return _Frame(samples * kilobits * 125 // sample_rate + (third >> 1 & 1), sample_rate)


def first_frame(data: bytes) -> int | None:
    """Where three frames in a row begin, or two that reach the end of the data."""
    at = -1
    while (at := data.find(b"\xff", at + 1)) >= 0:
        position, count = at, 0
        while count < 3 and (frame := _frame(data[position : position + 3])):
            position, count = position + frame.length, count + 1
        if count == 3 or (count == 2 and position >= len(data)):
            return at
    return None


def check(subject: Subject) -> None:
    size = subject.source.size
    with subject.source.open() as stream:
        start = _after_tags(stream)
        stream.seek(start)
        head = stream.read(_SEARCHED)
        if (offset := 0 if _frame(head) else first_frame(head)) is None:
            raise subject.truncated() if len(head) < 4096 else subject.damaged("no-sound")
        frames, end = _walk(subject, stream, start + offset)
    stated = _stated_frames(head[offset : offset + 64])
    if end > size or frames < stated:
        raise subject.truncated()
    rest = subject.read(end, _SEARCHED)
    if len(rest) < 3 and rest.startswith(b"\xff"):
        raise subject.truncated()
    if rest and not any(tag in rest[:2048] for tag in _TAGS):
        if not stated and len(rest) > 4096 and not rest.strip(b"\0"):
            raise subject.damaged("zeros")
        subject.flaw("trailing-bytes", count=size - end)


def _after_tags(stream: BinaryIO) -> int:
    at = 0
    while len(tag := stream.read(10)) == 10 and tag.startswith(b"ID3"):
        at = stream.seek(at + 10 + sum((byte & 0x7F) << 7 * n for n, byte in enumerate(tag[:5:-1])))
    return at


def _walk(subject: Subject, stream: BinaryIO, at: int) -> tuple[int, int]:
    """The number of frames, and where the last one ends."""
    frames = 0
    while at < subject.source.size:
        stream.seek(at)
        header = stream.read(3)
        if frame := _frame(header):
            subject.sample_rate = min(subject.sample_rate or frame.sample_rate, frame.sample_rate)
            frames, at = frames + 1, at + frame.length
        elif (gap := first_frame(header + stream.read(_SEARCHED))) is None:
            break
        elif header in _TAGS or gap < 512:  # as where two recordings were joined
            subject.flaw("gap", offset=at)
            at += gap
        else:
            raise subject.damaged("gap", offset=at)
    return frames, at


def _stated_frames(frame: bytes) -> int:
    for name in (b"Xing", b"Info"):
        if (at := frame.find(name, 4, 44)) >= 0 and frame[at + 7 : at + 8] and frame[at + 7] & 1:
            return int.from_bytes(frame[at + 8 : at + 12], "big")
    return int.from_bytes(frame[50:54], "big") if frame[36:40] == b"VBRI" else 0
