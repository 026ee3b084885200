"""One request to the console: who makes it, in which language, and how it is answered."""

from __future__ import annotations

import hmac
import re
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode

from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from shoudang.config.http import Http
from shoudang.intake.daemon import Daemon
from shoudang.intake.desk import Desk
from shoudang.serve.console.sessions import Session, Sessions
from shoudang.serve.console.templating import render
from shoudang.serve.health import Health
from shoudang.serve.index import Index
from shoudang.serve.throttle import Throttle
from shoudang.words import Lang, Words, phrase, printable

PAGE_SIZE = 50
LONGEST_PARAMETER = 200
SESSION_COOKIE, LOGIN_COOKIE, LANGUAGE_COOKIE = "shoudang_session", "shoudang_login", "shoudang_lang"

_POLICY = (
    "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none';"
    " frame-ancestors 'none'"
)
_NUMBER = re.compile(r"[0-9]{1,18}")
_YEAR_SECONDS = 365 * 86400


class Problem(Exception):
    """Answered with a page that says the phrase `console.KEY`."""

    def __init__(self, status: int, key: str, /, **values: object) -> None:
        super().__init__(key)
        self.status, self.words = status, phrase(f"console.{key}", **values)


@dataclass(frozen=True)
class Site:
    """What outlasts a request."""

    daemon: Daemon
    index: Index
    health: Health
    sessions: Sessions = field(default_factory=Sessions)
    throttle: Throttle = field(default_factory=Throttle)


class Visit:
    def __init__(self, site: Site, request: Request) -> None:
        self.site, self.request = site, request
        self.desk: Desk = site.daemon.desk
        self.settings = self.desk.config.http or Http()
        self.session = site.sessions.find(request.cookies.get(SESSION_COOKIE, ""), self.desk.config)
        self.lang = self._language()
        self.form: dict[str, str] = {}

    @property
    def logged_in(self) -> Session:
        if self.session is None:
            raise Problem(401, "logged-out")
        return self.session

    @property
    def user(self) -> str:
        return self.logged_in.user.name

    @property
    def may_act(self) -> bool:
        return self.session is not None and self.session.user.role == "archivist"

    def check_token(self, expected: str) -> None:
        foreign = self.request.headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
        given = self.form.get("csrf", "").encode(errors="replace")
        if foreign or not expected or not hmac.compare_digest(given, expected.encode(errors="replace")):
            raise Problem(403, "stale-form")

    def asked(self, name: str) -> str:
        """A parameter of the query, fit for any database."""
        if len(value := self.request.query_params.get(name, "").strip()) > LONGEST_PARAMETER:
            raise Problem(400, "long-parameter", most=LONGEST_PARAMETER)
        return printable(value)

    def number(self, name: str, default: int) -> int:
        if (text := self.asked(name)) and not _NUMBER.fullmatch(text):
            raise Problem(400, "bad-parameter", name=name, value=text)
        return int(text) if text else default

    def link(self, path: str = "", /, **changes: object) -> str:
        """This page's address, or its query on another path, with parameters changed. None removes one."""
        query = {**self.request.query_params, "lang": None, **changes}
        return f"{path}?{urlencode({key: value for key, value in query.items() if value not in (None, '')})}"

    def page(self, template: str, status: int = 200, /, **values: Any) -> Response:
        notice: Words | None = None
        if self.session:
            notice, self.session.notice = self.session.notice, None
        text = render(template, self.lang, visit=self, notice=notice, **values)
        response = HTMLResponse(text, status, {"Content-Security-Policy": _POLICY})
        if self.request.query_params.get("lang") == self.lang:
            self.set_cookie(response, LANGUAGE_COOKIE, self.lang, _YEAR_SECONDS)
        return response

    def go(self, address: str, notice: str | None = None, /, **values: object) -> Response:
        if notice:
            self.logged_in.notice = phrase(f"console.{notice}", **values)
        return RedirectResponse(address, 303)

    def set_cookie(self, response: Response, name: str, value: str, seconds: int | None = None) -> None:
        secure = self.request.scope["scheme"] == "https"
        response.set_cookie(name, value, seconds, secure=secure, httponly=True, samesite="lax")

    def _language(self) -> Lang:
        request = self.request
        wishes = (
            request.query_params.get("lang"),
            request.cookies.get(LANGUAGE_COOKIE),
            self.desk.config.lang,
        )
        browser = (part.strip()[:2].lower() for part in request.headers.get("accept-language", "").split(","))
        return "en" if next((w for w in (*wishes, *browser) if w in ("zh", "en")), "zh") == "en" else "zh"
