"""The JSON API, which `openapi.json` describes."""

from __future__ import annotations

import json
import re
from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, cast
from urllib.parse import quote, urlencode

from sqlalchemy import select
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from shoudang.config.sender import Folder
from shoudang.intake.daemon import Daemon
from shoudang.intake.naming import shown
from shoudang.ledger import results
from shoudang.ledger.tables.intake import jobs
from shoudang.log import log
from shoudang.serve.guards import refuse_if_declared_over
from shoudang.serve.senders.downloads import report_response
from shoudang.serve.senders.gate import Gate, Refusal, as_refusals
from shoudang.serve.senders.porch import Porch
from shoudang.serve.senders.reach import Caller
from shoudang.serve.senders.tracking import on_disk
from shoudang.serve.uploads import UploadRefused, checked_parts, store_upload
from shoudang.words import Lang

PREFIX = "/api/v1"
MOST_RESULTS = 100

_TEXT = r"[^\x00-\x1f\ud800-\udfff]{1,600}"
_FORMS = {
    "fonds": _TEXT,
    "year": "[0-9]{4}",
    "sha256": "[0-9A-Fa-f]{64}",
    "done": "true|false",
    "name": _TEXT,
    "identifier": _TEXT,
    "lang": "zh|en",
}
_UPLOAD_CODES = {
    "name": "bad-name",
    "exists": "name-taken",
    "too-large": "too-large",
    "empty": "bad-body",
    "digest": "bad-digest",
}

Endpoint = Callable[[Request, Caller], Awaitable[Response]]


class Api:
    def __init__(self, daemon: Daemon, gate: Gate) -> None:
        self._daemon, self._gate = daemon, gate
        self._description = json.loads(Path(__file__).with_name("openapi.json").read_bytes())

    def routes(self) -> list[Route]:
        endpoints: list[tuple[str, str, Endpoint]] = [
            ("PUT", "/drops/{name}", self._upload),
            ("GET", "/results", self._search),
            ("GET", "/receipts/{receipt}", self._receipt),
            ("GET", "/receipts/{receipt}/report.json", partial(_report, "json")),
            ("GET", "/receipts/{receipt}/report.pdf", partial(_report, "pdf")),
        ]
        guarded = (Route(PREFIX + path, partial(self._guard, e), methods=[m]) for m, path, e in endpoints)
        return [*guarded, Route(f"{PREFIX}/openapi.json", self._describe)]

    async def _describe(self, request: Request) -> Response:
        return JSONResponse(self._description | {"servers": [{"url": self._gate.origin(request) + PREFIX}]})

    async def _guard(self, endpoint: Endpoint, request: Request) -> Response:
        try:
            with as_refusals(self._gate.http.max_upload_bytes):
                return await endpoint(request, await self._gate.admit(request))
        except Refusal as refusal:
            body = {"error": refusal.code, "messages": refusal.words._asdict()}
            return JSONResponse(body, refusal.status, refusal.headers)

    async def _upload(self, request: Request, caller: Caller) -> Response:
        given, name = _parameters(request, "fonds", "year", "sha256", "done"), request.path_params["name"]
        folder, limit = _folder(caller, given.get("fonds")), self._gate.http.max_upload_bytes
        if "\ufffd" in name:  # it was not UTF-8
            raise Refusal(400, "bad-name", name=name)
        if (
            request.headers.get("content-type", "").lower().startswith("multipart/")
            or request.headers.get("content-encoding", "identity") != "identity"
        ):
            raise Refusal(400, "bad-body")
        refuse_if_declared_over(request, limit)
        inbox = caller.desk.config.inbox(folder.inbox)
        path = "/".join(filter(None, (folder.fonds, given.get("year"), name)))
        options: dict[str, Any] = {"sha256": given.get("sha256"), "done": given.get("done") == "true"}
        try:
            stored = await store_upload(inbox.path, path, request.stream(), limit=limit, **options)
        except UploadRefused as error:
            raise Refusal(error.status, _UPLOAD_CODES[error.reason], name=name, limit=limit) from error
        self._daemon.wake(inbox.name)
        about = {"inbox": inbox.name, "path": path, "bytes": stored.size, "sha256": stored.sha256}
        log.info("api.received", sender=caller.name, address=caller.address, **about)
        url = f"{self._gate.origin(request)}{PREFIX}/results?{urlencode({'name': name}, quote_via=quote)}"
        return JSONResponse({"name": name, **about, "results_url": url}, 202, {"Location": url})

    async def _search(self, request: Request, caller: Caller) -> Response:
        given = _parameters(request, "name", "identifier")
        if len(given) != 1:
            raise Refusal(400, "bad-query")
        return JSONResponse(
            await run_in_threadpool(_found, caller, given.get("name"), given.get("identifier"))
        )

    async def _receipt(self, request: Request, caller: Caller) -> Response:
        _parameters(request)
        return JSONResponse(await run_in_threadpool(_result, caller, request.path_params["receipt"]))


async def _report(kind: str, request: Request, caller: Caller) -> Response:
    lang = cast(Lang | None, _parameters(request, "lang").get("lang"))
    return await report_response(caller, request.path_params["receipt"], kind, lang)


def _parameters(request: Request, *known: str) -> dict[str, str]:
    """A misspelled `sha256` must not pass for a digest that was compared."""
    given: dict[str, str] = {}
    for name, value in request.query_params.multi_items():
        if name not in known or name in given or not re.fullmatch(_FORMS[name], value):
            raise Refusal(400, "bad-parameter", name=name)
        given[name] = value
    return given


def _folder(caller: Caller, fonds: str | None) -> Folder:
    if fonds is None and len(caller.folders) == 1:
        return caller.folders[0]
    if fonds and (folder := caller.folder(fonds)):
        return folder
    raise Refusal(403 if fonds else 400, "bad-fonds", fonds=[folder.fonds for folder in caller.folders])


def _result(caller: Caller, receipt: str) -> dict[str, Any]:
    with caller.desk.ledger.reading() as connection:
        if row := caller.receipt(connection, receipt):
            return results.result_of(connection, row)
    raise Refusal(404, "not-found")


def _found(caller: Caller, name: str | None, identifier: str | None) -> dict[str, Any]:
    """It looks in the order in which a drop moves, so that none is missed between two places."""
    waiting = set(_waiting(caller, name)) if name else set()
    with caller.desk.ledger.reading() as connection:
        at_work = select(jobs.c.id, jobs.c.inbox, jobs.c.path).where(
            jobs.c.path.endswith(f"/{name}", autoescape=True)
        )
        coming = (
            [j for j in connection.execute(at_work).all() if caller.owns_path(j.inbox, j.path)]
            if name
            else []
        )
        rows = (
            results.rows_named(connection, name)
            if name
            else results.rows_holding(connection, identifier or "")
        )
        own = list(islice((row for row in rows if caller.may_see(connection, row)), MOST_RESULTS))
        found = [results.result_of(connection, row, identifier) for row in own]
    waiting |= {job.path for job in coming if job.id not in {row.id for row in own}}
    return {"waiting": sorted(waiting), "results": found}


def _waiting(caller: Caller, name: str) -> Iterator[str]:
    """In FONDS and in FONDS/YEAR."""
    try:
        checked_parts(name)
    except UploadRefused:
        return
    for folder in caller.folders:
        porch = Porch(caller.desk.config.inbox(folder.inbox).path)
        years = (year for year in map(shown, porch.names_in(folder.fonds)) if year.isdigit())
        paths = (f"{folder.fonds}/{name}", *(f"{folder.fonds}/{year}/{name}" for year in years))
        yield from (path for path in paths if on_disk(porch, path))
