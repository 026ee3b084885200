"""A zip's directory, read in place.

The standard library's reader is not used: it lacks Deflate64, guesses at names one by one, and loads
the whole directory before any limit can be applied.
"""

from __future__ import annotations

import stat
import struct
import zlib
from collections.abc import Iterator
from operator import attrgetter
from typing import BinaryIO, NamedTuple

from shoudang.findings import Refused, refusal
from shoudang.limits import Limits
from shoudang.reading.names import as_utf8, decode_name, encoding_of_names, normal_path
from shoudang.reading.tree import Source, Tree
from shoudang.reading.zipmember import LOCAL_HEADER, ZipMember
from shoudang.words import phrase

_END = struct.Struct("<4s4H2LH")
_END64 = struct.Struct("<4sQ2H2L4Q")
_LOCATOR = struct.Struct("<4sLQL")
_CENTRAL = struct.Struct("<5xB2x2H4x3L3H4x2L")
_UTF8_FLAG, _ENCRYPTED_FLAGS = 0x800, 0x2041
_ZIP64_FIELD, _UNICODE_PATH_FIELD = 0x0001, 0x7075
_UNIX_HOSTS = (3, 19)
_LONGEST_MEAN_ENTRY = 256


class ZipEntry(NamedTuple):
    name: str
    is_folder: bool
    is_special: bool
    """A link or a device."""
    member: ZipMember


class _Raw(NamedTuple):
    name: bytes
    unicode_name: str | None
    mode: int
    dos_folder: bool
    member: ZipMember


def starts_as_zip(head: bytes) -> bool:
    return head[:4] in (b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08", b"PK00")


def has_end_record(stream: BinaryIO) -> bool:
    """Whether the zip's last part, which is written last, has arrived."""
    try:
        _locate_directory(stream)
    except Refused as refused:
        return refused.fault.rule not in ("zip.truncated", "file.empty")
    return True


def read_directory(source: Source, limits: Limits) -> list[ZipEntry]:
    """List a zip whose source opens as a seekable stream. Raises `Refused` if it is damaged or too big."""
    with source.open() as stream:
        start, length, count, shift = _locate_directory(stream)
        if count > limits.entries or length > max(limits.entries, 4096) * _LONGEST_MEAN_ENTRY:
            raise refusal("limit.entries", limit=limits.entries)
        stream.seek(start)
        raws = []
        for raw in _parse_directory(stream, length, source, shift):
            raws.append(raw)
            if len(raws) > limits.entries:
                raise refusal("limit.entries", limit=limits.entries)
    # Writers without Zip64 let the count wrap round.
    if len(raws) % 0x10000 != count % 0x10000:
        raise _damaged("directory")
    _check_extents([raw.member for raw in raws], start, source.size, limits)
    encoding = encoding_of_names([raw.name for raw in raws if raw.unicode_name is None])
    raws.reverse()  # each is let go as its entry is made
    return [_named(raws.pop(), encoding) for _ in range(len(raws))]


def zip_tree(entries: list[ZipEntry], name: str, path: str, limits: Limits) -> Tree:
    """The entries as a folder called `name`, whose findings are placed below `path`.

    Raises `Refused` if, with the folders that their names imply, they are too many.
    """
    tree, files = Tree(name, path, deepest=limits.folder_depth), sum(not e.is_folder for e in entries)
    for entry in entries:
        if files + tree.folder_count > limits.entries:
            raise refusal("limit.entries", limit=limits.entries)
        if entry.is_special:
            tree.add_fault("tree.link", tree.root.below(normal_path(entry.name)), name=entry.name)
        elif entry.is_folder:
            tree.add_folder(entry.name)
        else:
            tree.add_file(entry.name, entry.member)
    return tree


def _damaged(part: str) -> Refused:
    return refusal("zip.damaged", part=phrase(f"zip.{part}"))


def _locate_directory(stream: BinaryIO) -> tuple[int, int, int, int]:
    """The directory's start, length and count, and how far data before the zip has shifted it."""
    size = stream.seek(0, 2)
    if size == 0:
        raise refusal("file.empty")
    stream.seek(0)
    head = stream.read(4)
    tail_start = stream.seek(max(0, size - _END.size - 0xFFFF))
    tail = stream.read()
    at = tail.rfind(b"PK\x05\x06", 0, max(0, len(tail) - _END.size + 4))
    if at < 0:
        # A share may give a file its full length, as zeros, before the first byte is copied.
        arriving = starts_as_zip(head) or b"PK\x03\x04".startswith(head) or not head.strip(b"\0")
        raise refusal("zip.truncated" if arriving else "zip.not-a-zip")
    _, disk, first_disk, _, count, length, offset, comment = _END.unpack_from(tail, at)
    end = tail_start + at
    if end + _END.size + comment > size:
        raise refusal("zip.truncated")
    if end >= _LOCATOR.size + _END64.size:
        stream.seek(end - _LOCATOR.size - _END64.size)
        block = stream.read(_END64.size + 4)
        if block.endswith(b"PK\x06\x07") and block.startswith(b"PK\x06\x06"):
            *_, disk, first_disk, _, count, length, offset = _END64.unpack_from(block)
            end -= _LOCATOR.size + _END64.size
    if disk or first_disk:
        raise _damaged("volumes")
    shift = end - length - offset
    if shift < 0:
        raise _damaged("directory")
    if shift and starts_as_zip(head):
        # This end record is that of a stored zip within, and the outer one has not come.
        raise refusal("zip.truncated")
    return end - length, length, count, shift


def _parse_directory(stream: BinaryIO, length: int, source: Source, shift: int) -> Iterator[_Raw]:
    while length > 0:
        header = stream.read(_CENTRAL.size)
        if len(header) < _CENTRAL.size or not header.startswith(b"PK\x01\x02"):
            raise _damaged("directory")
        host, flags, method, crc, packed, size, named, extra, comment, attributes, offset = _CENTRAL.unpack(
            header
        )
        rest = stream.read(named + extra + comment)
        length -= _CENTRAL.size + named + extra + comment
        name, extras = rest[:named], _extra_fields(rest[named : named + extra]) if extra else {}
        if _ZIP64_FIELD in extras:
            size, packed, offset = _widen((size, packed, offset), extras[_ZIP64_FIELD])
        member = ZipMember(source, offset + shift, packed, size, crc, method, bool(flags & _ENCRYPTED_FLAGS))
        mode = attributes >> 16 if host in _UNIX_HOSTS else 0
        unicode_name = _unicode_name(name, flags, extras) if extras or flags & _UTF8_FLAG else None
        yield tuple.__new__(_Raw, (name, unicode_name, mode, bool(attributes & 0x10), member))
    if length:
        raise _damaged("directory")


def _extra_fields(data: bytes) -> dict[int, bytes]:
    fields, at = {}, 0
    while at + 4 <= len(data):
        kind, length = struct.unpack_from("<2H", data, at)
        fields[kind] = data[at + 4 : at + 4 + length]
        at += 4 + length
    return fields


def _widen(numbers: tuple[int, ...], field: bytes) -> Iterator[int]:
    """Take each number that is too big for its place from the Zip64 field."""
    for number in numbers:
        if number == 0xFFFFFFFF and len(field) >= 8:
            number, field = int.from_bytes(field[:8], "little"), field[8:]
        yield number


def _unicode_name(name: bytes, flags: int, extras: dict[int, bytes]) -> str | None:
    """The name, if the entry says truly that it is Unicode."""
    field = extras.get(_UNICODE_PATH_FIELD, b"")
    if len(field) > 5 and field[0] == 1 and int.from_bytes(field[1:5], "little") == zlib.crc32(name):
        return as_utf8(field[5:])
    return as_utf8(name) if flags & _UTF8_FLAG else None


def _named(raw: _Raw, encoding: str) -> ZipEntry:
    # Decode before looking for separators: the second byte of a GBK character can be a backslash.
    name = raw.unicode_name or decode_name(raw.name, encoding)
    kind = stat.S_IFMT(raw.mode)
    marked = name.endswith(("/", "\\")) or raw.dos_folder or kind == stat.S_IFDIR
    # Info-ZIP marks what it read from standard input as a pipe, with the bytes as its content.
    special = kind in (stat.S_IFLNK, stat.S_IFCHR, stat.S_IFBLK, stat.S_IFSOCK) or (
        kind == stat.S_IFIFO and not raw.member.size
    )
    return ZipEntry(name, marked and not raw.member.size, special, raw.member)


def _check_extents(members: list[ZipMember], directory: int, size: int, limits: Limits) -> None:
    members.sort(key=attrgetter("offset"))
    end = unpacked = 0
    for member in members:
        if member.offset < end:
            raise _damaged("overlap")
        end, unpacked = member.offset + LOCAL_HEADER.size + member.packed, unpacked + member.size
    if end > directory:
        raise _damaged("overlap")
    if unpacked > limits.unpacked_bytes:
        raise refusal("limit.unpacked-bytes", limit=limits.unpacked_bytes)
    if unpacked > limits.ratio_floor_bytes and unpacked > size * limits.compression_ratio:
        raise refusal("limit.compression-ratio", ratio=unpacked // size, limit=limits.compression_ratio)
