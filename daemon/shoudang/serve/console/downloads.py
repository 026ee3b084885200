"""Reports and received files. Each is an attachment, so a browser never shows or runs a sender's file."""

from __future__ import annotations

import hashlib
import io
import re
import threading
import zipfile
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any
from urllib.parse import quote

from starlette.responses import Response, StreamingResponse
from starlette.types import Send

from shoudang.errors import ShoudangError
from shoudang.intake.bag import REPORT
from shoudang.intake.naming import cause_of
from shoudang.log import log
from shoudang.reports.html import render_html
from shoudang.reports.pdf import render_pdf
from shoudang.serve.console import bags
from shoudang.serve.console.bags import Kept
from shoudang.serve.console.visit import Problem, Visit
from shoudang.serve.guards import address_of

_BLOCK = 1 << 20
_BYTES = "application/octet-stream"
_typesetting = threading.Lock()
"""It takes a core and much memory."""


class _Download(StreamingResponse):
    async def stream_response(self, send: Send) -> None:
        """Once the headers are out, only breaking the connection can tell the browser of a fault."""
        try:
            await super().stream_response(send)
        except (ShoudangError, OSError) as error:
            log.error("console.failed", route="download", reason=cause_of(error))


class _Outflow(io.RawIOBase):
    """Takes what zipfile writes, until it is sent."""

    def __init__(self) -> None:
        self._blocks: list[bytes] = []

    def write(self, data: Any) -> int:
        self._blocks.append(bytes(data))
        return len(data)

    def drain(self) -> bytes:
        blocks, self._blocks = self._blocks, []
        return b"".join(blocks)


def report(visit: Visit) -> Response:
    row, kind = bags.row_of(visit), visit.request.path_params["format"]
    if kind not in ("pdf", "html", "json"):
        raise Problem(404, "no-file")
    found, headers = bags.report_of(visit, row), _attachment(f"{row.id}.{kind}")
    if kind == "pdf":
        with _typesetting:
            return Response(render_pdf(found, visit.lang), headers=headers, media_type="application/pdf")
    if kind == "html":
        return Response(render_html(found, visit.lang), headers=headers, media_type="text/html")
    stored = next(iter(bags.present_bags(visit, row).values())) / REPORT
    return Response(stored.read_bytes(), headers=headers, media_type="application/json")


def file(visit: Visit) -> Response:
    side, folder = _bag(visit)
    wanted = (visit.request.path_params["path"], visit.number("member", 0) if visit.asked("member") else None)
    listed = [*bags.payload_of(side, folder), *bags.tags_of(side, folder)]
    if wanted[1] is not None and any(kept.path == bags.TAR_PATH for kept in listed):
        listed = bags.members_of(side, folder)
    if (kept := next((kept for kept in listed if (kept.path, kept.member) == wanted), None)) is None:
        raise Problem(404, "no-file")
    size, blocks = bags.size_of(folder, kept), _verified(folder, kept)
    first = next(blocks)  # so that a small file's fault gets a page
    _note(visit, folder, kept.name)
    headers = _attachment(kept.name.rpartition("/")[2]) | {"Content-Length": str(size)}
    return _Download(chain([first], blocks), headers=headers, media_type=_BYTES)


def bag(visit: Visit) -> Response:
    side, folder = _bag(visit)
    listed = [*bags.tags_of(side, folder), *bags.payload_of(side, folder)]
    _note(visit, folder, None)
    headers = _attachment(f"{folder.name}-{side}.zip")
    return _Download(_zipped(folder, listed), headers=headers, media_type=_BYTES)


def _bag(visit: Visit) -> tuple[str, Path]:
    side = visit.request.path_params["side"]
    if (folder := bags.present_bags(visit, bags.row_of(visit)).get(side)) is None:
        raise Problem(404, "no-file")
    return side, folder


def _verified(folder: Path, kept: Kept) -> Iterator[bytes]:
    """The last block is held back until the digest is known, so a changed file never arrives whole."""
    digest = hashlib.sha256()
    with bags.opened(folder, kept) as stream:
        digest.update(block := stream.read(_BLOCK))
        while following := stream.read(_BLOCK):
            yield block
            digest.update(block := following)
    if kept.sha256 not in (None, digest.hexdigest()):
        raise ShoudangError(f"{folder / kept.path} is no longer what its manifest says; run `shoudang audit`")
    yield block


def _zipped(folder: Path, listed: list[Kept]) -> Iterator[bytes]:
    outflow = _Outflow()
    with zipfile.ZipFile(outflow, "w") as archive:
        for kept in listed:
            entry = zipfile.ZipInfo.from_file(
                folder / kept.path, f"{folder.name}/{kept.path}", strict_timestamps=False
            )
            with archive.open(entry, "w") as target:
                for block in _verified(folder, kept):
                    target.write(block)
                    yield outflow.drain()
    yield outflow.drain()


def _attachment(name: str) -> dict[str, str]:
    plain = re.sub(r"[^A-Za-z0-9._-]+", "_", name)
    return {
        "Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
    }


def _note(visit: Visit, folder: Path, path: str | None) -> None:
    about = {"user": visit.user, "address": address_of(visit.request)}
    log.info("console.download", **about, receipt=folder.name, path=path)
