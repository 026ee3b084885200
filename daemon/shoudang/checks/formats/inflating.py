"""Proving a zlib stream whole without keeping what it inflates to."""

from __future__ import annotations

from isal import igzip_lib

from shoudang.reading.zipmember import room_for


class Inflater:
    """Counts what it is fed. `ended` is true only once the stream's checksum has matched."""

    def __init__(self, *, raw: bool = False) -> None:
        self.size = 0
        self.failed = False
        self._beyond = b""
        flag = igzip_lib.DECOMP_DEFLATE if raw else igzip_lib.DECOMP_ZLIB
        self._decompressor = igzip_lib.IgzipDecompressor(flag=flag)

    @property
    def ended(self) -> bool:
        return self._decompressor.eof and not self.failed

    @property
    def left_over(self) -> bytes:
        return self._decompressor.unused_data + self._beyond

    def feed(self, data: bytes | memoryview) -> None:
        decompressor = self._decompressor
        if self.ended:
            self._beyond = self._beyond or bytes(data[:16])
        try:
            while not (decompressor.eof or self.failed) and (
                more := decompressor.decompress(data, room_for(data))
            ):
                self.size += len(more)
                data = b""
        except igzip_lib.IsalError:  # type: ignore[misc]
            self.failed = True
