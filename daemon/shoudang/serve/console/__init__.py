"""The console: pages for archivists, without scripts. See `docs/console.md`."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from urllib.parse import parse_qsl, quote, urlencode

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from shoudang.errors import ShoudangError
from shoudang.intake.naming import cause_of
from shoudang.log import log
from shoudang.serve.console import actions, downloads, lists, login, overview, receipt, statistics, upload
from shoudang.serve.console.templating import FOLDER
from shoudang.serve.console.visit import Problem, Site, Visit
from shoudang.serve.guards import read_body

__all__ = ["Console", "Site"]

LARGEST_FORM_BYTES = 64 << 10

_Page = Callable[[Visit], Response]
_Handler = Callable[[Visit], Awaitable[Response]]

_PAGES: dict[str, _Page] = {
    "/": overview.show,
    "/receipts": lists.receipts,
    "/records": lists.records,
    "/trail": lists.trail,
    "/statistics": statistics.show,
    "/upload": upload.show,
    "/receipts/{receipt}": receipt.report,
    "/receipts/{receipt}/records": receipt.records,
    "/receipts/{receipt}/records/{package}/{number}": receipt.record,
    "/receipts/{receipt}/files": receipt.files,
    "/receipts/{receipt}/report.{format}": downloads.report,
    "/receipts/{receipt}/{side}.zip": downloads.bag,
    "/receipts/{receipt}/{side}/{path:path}": downloads.file,
}
_ACTIONS: dict[str, _Page] = {
    "/receipts/{receipt}/retry": actions.retry,
    "/receipts/{receipt}/accept": actions.accept,
    "/collect": actions.collect,
}
_ASSETS = {"console.css": "text/css", "icon.svg": "image/svg+xml"}


class Console:
    """A `Service` of the daemon, so that it hears of a new configuration."""

    def __init__(self, site: Site) -> None:
        self._site = site

    def start(self) -> None:
        if not self._site.daemon.desk.config.users:
            log.warning("console.locked", reason="no [[user]] is configured, so nobody can log in")

    def reload(self) -> None:
        self._site.sessions.review(self._site.daemon.desk.config)

    def stop(self) -> None:
        """The server ends its requests."""

    def routes(self) -> list[Route]:
        return [
            *(_asset(name, kind) for name, kind in _ASSETS.items()),
            self._route("GET", "/login", _in_thread(login.show)),
            self._route("POST", "/login", _with_form(login.log_in)),
            self._route("POST", "/logout", _with_form(login.log_out)),
            self._route("POST", "/upload", _for_archivists(upload.receive)),
            *(self._route("GET", path, _for_users(page)) for path, page in _PAGES.items()),
            *(self._route("POST", path, _action(page)) for path, page in _ACTIONS.items()),
        ]

    async def not_found(self, request: Request, error: Exception) -> Response:
        if "text/html" not in request.headers.get("accept", ""):
            return Response(getattr(error, "detail", ""), 404, media_type="text/plain")
        return _explain(Visit(self._site, request), Problem(404, "no-page"))

    def _route(self, method: str, path: str, handler: _Handler) -> Route:
        async def respond(request: Request) -> Response:
            visit = Visit(self._site, request)
            try:
                return await handler(visit)
            except ClientDisconnect:
                raise
            except Exception as error:
                return _explain(visit, _problem(error, path))

        return Route(path, respond, methods=[method])


def _in_thread(page: _Page) -> _Handler:
    return lambda visit: run_in_threadpool(page, visit)


def _for_users(page: _Page) -> _Handler:
    async def handle(visit: Visit) -> Response:
        if visit.session is None:
            scope = visit.request.scope
            here = f"{quote(scope['path'])}?{scope['query_string'].decode('latin-1')}".removesuffix("?")
            return visit.go("/login" if here == "/" else f"/login?{urlencode({'next': here})}")
        return await run_in_threadpool(page, visit)

    return handle


def _for_archivists(handler: _Handler) -> _Handler:
    async def handle(visit: Visit) -> Response:
        if visit.logged_in and not visit.may_act:
            raise Problem(403, "viewer-only")
        return await handler(visit)

    return handle


def _with_form(page: _Page) -> _Handler:
    async def handle(visit: Visit) -> Response:
        body = await read_body(visit.request, LARGEST_FORM_BYTES)
        visit.form = dict(parse_qsl(body.decode(errors="replace")))
        return await run_in_threadpool(page, visit)

    return handle


def _action(page: _Page) -> _Handler:
    def checked(visit: Visit) -> Response:
        visit.check_token(visit.logged_in.csrf)
        return page(visit)

    return _for_archivists(_with_form(checked))


def _problem(error: Exception, route: str) -> Problem:
    if isinstance(error, Problem):
        return error
    if isinstance(error, HTTPException) and error.status_code == 413:
        return Problem(413, "large-form")
    foreseen = isinstance(error, ShoudangError | OSError)
    log.error("console.failed", route=route, reason=cause_of(error), exc_info=not foreseen and error)
    return Problem(503, "our-fault", cause=cause_of(error)) if foreseen else Problem(500, "unforeseen")


def _explain(visit: Visit, problem: Problem) -> Response:
    return visit.page("problem", problem.status, problem=problem)


def _asset(name: str, kind: str) -> Route:
    data = (FOLDER / name).read_bytes()

    async def respond(request: Request) -> Response:
        return Response(data, media_type=kind, headers={"Cache-Control": "max-age=3600"})

    return Route(f"/static/{name}", respond)
