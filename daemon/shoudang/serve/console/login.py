"""Logging in and out."""

from __future__ import annotations

import re
import secrets

from starlette.responses import Response

from shoudang.log import log
from shoudang.passwords import verify_password
from shoudang.serve.console.visit import LOGIN_COOKIE, SESSION_COOKIE, Problem, Visit
from shoudang.serve.guards import address_of
from shoudang.serve.throttle import Throttled

_OWN_PAGE = re.compile(r"/(?!/)[!-\[\]-~]{0,2000}")
_TOKEN = re.compile(r"[0-9a-f]{32}")


def show(visit: Visit, problem: Problem | None = None) -> Response:
    """There is no session yet, so the form's token is matched with a cookie."""
    if visit.session and not problem:
        return visit.go(_next(visit))
    token = visit.request.cookies.get(LOGIN_COOKIE, "")
    token = token if _TOKEN.fullmatch(token) else secrets.token_hex(16)
    response = visit.page("login", problem.status if problem else 200, problem=problem, token=token)
    visit.set_cookie(response, LOGIN_COOKIE, token)
    return response


def log_in(visit: Visit) -> Response:
    name, address = visit.form.get("name", "").strip(), address_of(visit.request)
    user = next((user for user in visit.desk.config.users if user.name == name), None)
    password, known = visit.form.get("password", ""), user.password_hash if user else None
    try:
        visit.check_token(visit.request.cookies.get(LOGIN_COOKIE, ""))
        right = visit.site.throttle.attempt(address, name, lambda: verify_password(password, known))
    except Problem as problem:
        return show(visit, problem)
    except Throttled as error:
        response = show(visit, Problem(429, "throttled", seconds=error.seconds))
        response.headers["Retry-After"] = str(error.seconds)
        return response
    if not (right and user):
        # A name that nobody has is often a password, typed into the wrong box.
        log.warning("console.login-failed", user=user and name, address=address)
        return show(visit, Problem(401, "wrong-login"))
    log.info("console.login", user=name, role=user.role, address=address)
    if visit.session:
        visit.site.sessions.end(visit.session.token)
    response = visit.go(_next(visit))
    visit.set_cookie(response, SESSION_COOKIE, visit.site.sessions.begin(user).token)
    return response


def log_out(visit: Visit) -> Response:
    if session := visit.session:
        visit.check_token(session.csrf)
        visit.site.sessions.end(session.token)
        log.info("console.logout", user=session.user.name, address=address_of(visit.request))
    response = visit.go("/login")
    visit.set_cookie(response, SESSION_COOKIE, "", 0)
    return response


def _next(visit: Visit) -> str:
    wanted = visit.request.query_params.get("next", "")
    return wanted if _OWN_PAGE.fullmatch(wanted) else "/"
