"""WAV: the sound is as long as its own chunk says."""

from __future__ import annotations

from typing import Literal

from shoudang.checks.formats.subject import Subject

# What a recorder writes while it cannot yet know the length
_UNKNOWN_LENGTHS = (0, 0x7FFFFFFF, 0x7FFFF000, 0xFFFFFFFF)


def check(subject: Subject) -> None:
    size, header = subject.source.size, subject.read(0, 8)
    order: Literal["big", "little"] = "big" if header.startswith(b"RIFX") else "little"
    at, long_length, length = 12, None, 0
    with subject.source.open() as stream:
        while True:
            stream.seek(at)
            chunk = stream.read(24)
            if len(chunk) < 8:
                raise subject.truncated()
            kind, length = chunk[:4], int.from_bytes(chunk[4:8], order)
            if kind == b"data":
                break
            if not kind.isascii() or not any(kind):
                raise subject.damaged("header")
            if kind == b"fmt ":
                subject.sample_rate = int.from_bytes(chunk[12:16], order)
            elif kind == b"ds64":
                long_length = int.from_bytes(chunk[16:24], order)
            at += 8 + length + length % 2
    if not subject.sample_rate:
        raise subject.damaged("header")
    if long_length is not None and length == 0xFFFFFFFF:
        length = long_length
    present = size - at - 8
    if not present or (
        length > present and length not in _UNKNOWN_LENGTHS and not _counts_header(length, size)
    ):
        raise subject.truncated()
    outer = int.from_bytes(header[4:], order)
    if length > present or not length or (long_length is None and abs(outer + 8 - size) > 1):
        subject.flaw("length")


def _counts_header(length: int, size: int) -> bool:
    """Some recorders state the length of the whole file, or of the outer chunk, for the sound."""
    return length in (size, size - 8)
