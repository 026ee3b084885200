"""A multipart form, read as it arrives. Starlette's reader would first copy every file to /tmp."""

from __future__ import annotations

from collections import deque
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Literal

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.requests import Request

from shoudang.reading.names import decode_disk_name
from shoudang.serve.console.visit import Problem

_MOST_BYTES_BETWEEN_DATA = 1 << 20
_LONGEST_FIELD = 1000


@dataclass(frozen=True)
class Part:
    name: str
    file_name: str | None


class Parts:
    """Call `next`, then read that part to its end with `chunks` or `text`."""

    def __init__(self, request: Request) -> None:
        kind, options = parse_options_header(request.headers.get("content-type"))
        if kind != b"multipart/form-data" or not 0 < len(options.get(b"boundary", b"")) <= 200:
            raise Problem(400, "bad-form")
        self._stream = request.stream()
        self._events: deque[Part | bytes | Literal["end of part", "end of form"]] = deque()
        self._headers = bytearray()
        self._parser = MultipartParser(
            options[b"boundary"],
            {
                "on_header_field": self._on_header,
                "on_header_value": self._on_header,
                "on_header_end": lambda: self._headers.extend(b"\n"),
                "on_headers_finished": self._on_headers_finished,
                "on_part_data": lambda data, start, end: self._events.append(bytes(data[start:end])),
                "on_part_end": lambda: self._events.append("end of part"),
                "on_end": lambda: self._events.append("end of form"),
            },
        )

    async def next(self) -> Part | None:
        event = await self._event()
        return event if isinstance(event, Part) else None

    async def chunks(self) -> AsyncIterator[bytes]:
        while isinstance(event := await self._event(), bytes):
            yield event

    async def text(self) -> str:
        value = b""
        async for chunk in self.chunks():
            if len(value := value + chunk) > _LONGEST_FIELD:
                raise Problem(413, "large-form")
        return value.decode(errors="replace")

    async def _event(self) -> Part | bytes | str:
        """A body that stops short of its closing line is refused, so that no cut file passes for whole."""
        passed = 0
        while not self._events:
            chunk = await anext(self._stream, None)
            if chunk is None or passed > _MOST_BYTES_BETWEEN_DATA:
                raise Problem(400, "bad-form")
            try:
                passed += self._parser.write(chunk)
            except FormParserError:
                raise Problem(400, "bad-form") from None
        return self._events.popleft()

    def _on_header(self, data: bytes, start: int, end: int) -> None:
        self._headers.extend(data[start:end])

    def _on_headers_finished(self) -> None:
        label, lines = b"content-disposition", bytes(self._headers).split(b"\n")
        self._headers.clear()
        value = next((line[len(label) :] for line in lines if line.lower().startswith(label)), b"")
        options = parse_options_header(value)[1]
        file_name = decode_disk_name(options[b"filename"]) if b"filename" in options else None
        self._events.append(Part(options.get(b"name", b"").decode(errors="replace"), file_name))
