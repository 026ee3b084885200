"""The base64 of one 编码数据, decoded to disk as it is read."""

from __future__ import annotations

import binascii
import os
import tempfile
from pathlib import Path

from shoudang.limits import Limits
from shoudang.reading.disk import DiskFile, list_disk

_SPACE = b" \t\r\n"


class Payload:
    def __init__(self, folder: Path) -> None:
        descriptor, self._path = tempfile.mkstemp(dir=folder)
        self._stream = os.fdopen(descriptor, "wb")
        self._rest, self._padded = b"", False
        self.size = 0
        self.damaged = False
        self.ragged = False
        """It ends within a group of four: either padding was left off, or characters were lost."""

    def write(self, text: str) -> None:
        data = self._rest + (text if text.isascii() else "".join(text.split())).encode().translate(
            None, _SPACE
        )
        whole = len(data) - len(data) % 4
        self._rest = data[whole:]
        self._decode(data[:whole])

    def finish(self) -> None:
        """Padding that was left off loses nothing, so it is made up."""
        self.ragged = bool(self._rest)
        self._decode(self._rest + b"=" * (-len(self._rest) % 4))
        self.close()

    def close(self) -> None:
        self._stream.close()

    def source(self, limits: Limits) -> DiskFile:
        folder, name = os.path.split(self._path)
        return DiskFile(folder, list_disk(folder, [name], limits)[0])

    def _decode(self, data: bytes) -> None:
        if not data or self.damaged:
            return
        try:
            decoded = binascii.a2b_base64(data, strict_mode=True)
        except binascii.Error:
            self.damaged = True
            return
        # Most decoders stop at the first padding, and would lose what follows it.
        self.damaged, self._padded = self._padded, data.endswith(b"=")
        self.size += self._stream.write(decoded)
