"""MPEG program and transport streams: packet follows packet to the end."""

from __future__ import annotations

from collections.abc import Iterator
from typing import BinaryIO

from shoudang.checks.formats.rates import measure_rates
from shoudang.checks.formats.subject import Subject

_START = b"\0\0\x01"
_END, _PACK = 0xB9, 0xBA
_VIDEO = range(0xE0, 0xF0)
_TRANSPORT_PACKET = 188
# A Video CD pads its sectors with zeros, but never a whole one after another.
_MOST_PADDING = 1 << 13
_SECTOR = 2048
_LONGEST_HEADER = 14
_END_OF_SEQUENCE = _START + b"\xb7"


def check(subject: Subject) -> None:
    head = subject.read(0, 4096)
    streams: set[int] = set()
    with subject.source.open() as stream:
        if head.startswith(b"G"):
            _check_transport(subject, stream)
        elif head.lstrip(b"\0")[1] == _PACK:
            streams.update(_packets(subject, stream))
            if _stops_within_video(subject):
                raise subject.truncated()
        else:
            subject.not_opened("bare-video")
    measure_rates(subject, has_video=not streams.isdisjoint(_VIDEO))


def _packets(subject: Subject, stream: BinaryIO) -> Iterator[int]:
    """The stream id of each packet of a program stream."""
    at, size, ended = 0, subject.source.size, False
    while at < size:
        stream.seek(at)
        head = stream.read(_LONGEST_HEADER)
        if head.startswith(_START) and len(head) > 3 and head[3] >= _END:
            at, ended = at + _packet_length(head), head[3] == _END
            yield head[3]
            continue
        block = head + stream.read(_MOST_PADDING)
        zeros = len(block) - len(block.lstrip(b"\0"))
        if zeros == len(block) <= _MOST_PADDING and (ended or zeros > 2):
            return
        if 2 < zeros < _MOST_PADDING and block[zeros] == 1:
            at += zeros - 2
        elif not ended and _START.startswith(block):
            raise subject.truncated()
        elif ended or len(block) < _LONGEST_HEADER:
            subject.flaw("trailing-bytes", count=size - at)
            return
        else:
            raise subject.damaged("gap", offset=at)
    if at > size:
        raise subject.truncated()


def _stops_within_video(subject: Subject) -> bool:
    """A copy stops at a block's edge, and there a stream that is written in sectors has a packet's edge too.

    Many writers leave out the end codes, but they do fill up the last sector, so one that is all
    picture had more to follow.
    """
    if subject.source.size % _SECTOR:
        return False
    packet = subject.read(subject.source.size - _SECTOR, _SECTOR)
    if packet.startswith(_START + bytes([_PACK])):
        packet = packet[_packet_length(packet) :]
    if not packet.startswith(_START) or packet[3] not in _VIDEO or _packet_length(packet) != len(packet):
        return False
    return not (_is_stuffed(packet) or packet.endswith((_END_OF_SEQUENCE, bytes(3))))


def _is_stuffed(packet: bytes) -> bool:
    """A gap that is too small for a padding packet is filled in the header. MPEG-2 may always have a byte."""
    is_mpeg_2 = packet[6] >> 6 == 2
    return packet[9 : 9 + packet[8]].endswith(b"\xff\xff") if is_mpeg_2 else packet[6] == 0xFF


def _packet_length(head: bytes) -> int:
    head = head.ljust(_LONGEST_HEADER, b"\0")
    if head[3] == _END:
        return 4
    if head[3] == _PACK:
        return 14 + (head[13] & 7) if head[4] >> 6 == 1 else 12
    return 6 + int.from_bytes(head[4:6], "big")


def _check_transport(subject: Subject, stream: BinaryIO) -> None:
    at = 0
    while block := stream.read(_TRANSPORT_PACKET * 4096):
        marks = block[::_TRANSPORT_PACKET]
        if unmarked := marks.lstrip(b"G"):
            raise subject.damaged("gap", offset=at + (len(marks) - len(unmarked)) * _TRANSPORT_PACKET)
        at += len(block)
    if at % _TRANSPORT_PACKET:
        raise subject.truncated()
