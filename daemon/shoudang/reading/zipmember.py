"""The bytes of one zip entry, unpacked as a stream and held to their stated size and CRC."""

from __future__ import annotations

import bz2
import io
import lzma
import struct
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple, cast

from isal import igzip_lib, isal_zlib

from shoudang.findings import Refused, refusal
from shoudang.reading.disk import DiskFile
from shoudang.reading.memory import InMemory
from shoudang.reading.tree import Source

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

LOCAL_HEADER = struct.Struct("<4s5H3L2H")
CHUNK = 1 << 20

_DEFLATE = 8

Chunks = Iterator[bytes]

_UNPACKING_ERRORS = (OSError, cast(type[Exception], igzip_lib.IsalError), lzma.LZMAError)


class ZipMember(NamedTuple):
    archive: Source
    """Opens as a seekable stream."""
    offset: int
    packed: int
    size: int
    crc: int
    method: int
    encrypted: bool

    def open(self) -> BinaryIO:
        return cast(BinaryIO, io.BufferedReader(_ChunkStream(self.chunks())))

    def chunks(self) -> Chunks:
        """The unpacked bytes, without the copying that a stream costs."""
        if self.encrypted:
            raise refusal("zip.encrypted")
        if self.method not in _METHODS:
            raise refusal("zip.method", method=self.method)
        size = crc = 0
        for chunk in _METHODS[self.method](self._packed_chunks()):
            size, crc = size + len(chunk), isal_zlib.crc32(chunk, crc)
            if size > self.size:
                break
            yield chunk
        if (size, crc) != (self.size, self.crc):
            raise _corrupt()

    def read(self) -> bytes:
        """All the unpacked bytes. A small part of a document in memory needs no stream."""
        archive = self.archive
        if (
            self.method == _DEFLATE
            and self.size < CHUNK
            and isinstance(archive, InMemory)
            and not self.encrypted
        ):
            start = self.offset + LOCAL_HEADER.size
            start += _name_and_extra(archive.data[self.offset : start])
            inflater = _inflater()
            try:
                data = inflater.decompress(archive.data[start : start + self.packed], self.size + 1)
            except _UNPACKING_ERRORS as error:
                raise _corrupt() from error
            if inflater.eof and len(data) == self.size and isal_zlib.crc32(data) == self.crc:
                return data
        return b"".join(self.chunks())

    def _packed_chunks(self) -> Chunks:
        with self.archive.open() as stream:
            stream.seek(self.offset)
            stream.seek(_name_and_extra(stream.read(LOCAL_HEADER.size)), 1)
            left = self.packed
            while left and (chunk := stream.read(min(left, CHUNK))):
                left -= len(chunk)
                yield chunk


def chunks_of(source: Source) -> Chunks:
    """Any source's bytes, about a mebibyte at a time."""
    if isinstance(source, ZipMember):
        yield from source.chunks()
    elif isinstance(source, DiskFile):
        yield from source.chunks(CHUNK)
    else:
        with source.open() as stream:
            while chunk := stream.read(min(CHUNK, source.size + 1)):
                yield chunk


def bytes_of(source: Source) -> bytes:
    """All of a source that is known to be small."""
    return source.read() if isinstance(source, (DiskFile, ZipMember)) else b"".join(chunks_of(source))


def room_for(packed: bytes | memoryview) -> int:
    """How much to ask of a decompressor. Setting a whole chunk aside costs more than a small part does."""
    return min(CHUNK, 4 * len(packed) + 32_768) if packed else CHUNK


def _corrupt() -> Refused:
    return refusal("zip.corrupt")


def _name_and_extra(header: bytes) -> int:
    """How many bytes lie between this local header and its data."""
    if len(header) < LOCAL_HEADER.size or not header.startswith(b"PK\x03\x04"):
        raise _corrupt()
    return int(sum(LOCAL_HEADER.unpack(header)[-2:]))


def _inflater() -> igzip_lib.IgzipDecompressor:
    return igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_DEFLATE)


def _drain(decompressor: Any, chunks: Chunks) -> Chunks:
    """Run a decompressor of the `bz2` kind, never taking more than a chunk from it at once."""
    for chunk in chunks:
        while not decompressor.eof:
            try:
                unpacked = decompressor.decompress(chunk, room_for(chunk))
            except _UNPACKING_ERRORS as error:
                raise _corrupt() from error
            if not unpacked:
                break
            yield unpacked
            chunk = b""


def _deflate64(chunks: Chunks) -> Chunks:
    import inflate64

    inflater = inflate64.Inflater()
    # This inflater takes no output limit, and a kibibyte can hold 30 MB.
    for chunk in chunks:
        for at in range(0, len(chunk), 1024):
            try:
                yield inflater.inflate(chunk[at : at + 1024])
            except ValueError as error:
                raise _corrupt() from error


def _lzma(chunks: Chunks) -> Chunks:
    first = next(chunks, b"")
    if len(first) < 9 or first[2:4] != b"\x05\x00":
        raise _corrupt()
    # The same five bytes of properties begin an .lzma file, followed there by the size.
    decompressor = lzma.LZMADecompressor(lzma.FORMAT_ALONE, memlimit=256 << 20)
    yield from _drain(decompressor, iter([first[4:9] + b"\xff" * 8 + first[9:]]))
    yield from _drain(decompressor, chunks)


_METHODS: dict[int, Callable[[Chunks], Chunks]] = {
    0: lambda chunks: chunks,
    _DEFLATE: lambda chunks: _drain(_inflater(), chunks),
    9: _deflate64,
    12: lambda chunks: _drain(bz2.BZ2Decompressor(), chunks),
    14: _lzma,
}


class _ChunkStream(io.RawIOBase):
    def __init__(self, chunks: Chunks) -> None:
        self._chunks = chunks
        self._left = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer) -> int:
        while not self._left:
            chunk = next(self._chunks, None)
            if chunk is None:
                return 0
            self._left = memoryview(chunk)
        target = memoryview(buffer)
        count = min(len(target), len(self._left))
        target[:count] = self._left[:count]
        self._left = self._left[count:]
        return count

    def close(self) -> None:
        self._chunks = iter(())
        super().close()
