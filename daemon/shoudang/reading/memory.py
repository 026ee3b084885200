"""Bytes that have been read already, as a source."""

from __future__ import annotations

import io
from typing import BinaryIO, NamedTuple


class InMemory(NamedTuple):
    data: bytes

    @property
    def size(self) -> int:
        return len(self.data)

    def open(self) -> BinaryIO:
        return io.BytesIO(self.data)
