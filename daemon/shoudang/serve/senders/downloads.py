"""A receipt's report, for the sender whose receipt it is."""

from __future__ import annotations

import asyncio
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path
from urllib.parse import quote

from starlette.concurrency import run_in_threadpool
from starlette.responses import Response

from shoudang.intake.stored import report_file
from shoudang.reports.files import load_report
from shoudang.reports.json import dumps
from shoudang.serve.senders.gate import Refusal
from shoudang.serve.senders.reach import Caller
from shoudang.words import Lang

_MEDIA_TYPES = {"pdf": "application/pdf", "json": "application/json"}
# One at a time, and not in the threads that answer calls: typesetting takes a core and much memory.
_typesetter = ThreadPoolExecutor(1, "report")


async def report_response(caller: Caller, receipt: str, kind: str, lang: Lang | None = None) -> Response:
    file, sha256 = await run_in_threadpool(_stored_report, caller, receipt)
    if kind == "pdf":
        data = await asyncio.wrap_future(_typesetter.submit(_pdf, file, sha256, lang))
    else:
        data = await run_in_threadpool(_json, file, sha256, lang)
    disposition = f"attachment; filename*=UTF-8''{quote(receipt, safe='')}.{kind}"
    return Response(data, media_type=_MEDIA_TYPES[kind], headers={"Content-Disposition": disposition})


def _stored_report(caller: Caller, receipt: str) -> tuple[Path, str]:
    with caller.desk.ledger.reading() as connection:
        row = caller.receipt(connection, receipt)
    if row is None:
        raise Refusal(404, "not-found")
    if file := report_file(caller.desk, row):
        return file, row.report_sha256
    raise Refusal(410, "report-gone")


def _json(file: Path, sha256: str, lang: Lang | None) -> bytes:
    """Unless it is translated, it is the very file whose digest the result gives."""
    report = load_report(file, sha256)
    return (
        file.read_bytes() if lang in (None, report.lang) else dumps(report.in_language(lang or "zh")).encode()
    )


@lru_cache(maxsize=16)
def _pdf(file: Path, sha256: str, lang: Lang | None) -> bytes:
    from shoudang.reports.pdf import render_pdf

    return render_pdf(load_report(file, sha256), lang)
