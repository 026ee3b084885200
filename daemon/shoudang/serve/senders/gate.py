"""Letting a call over HTTP in, or saying why not."""

from __future__ import annotations

import base64
import math
import threading
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request

from shoudang.config.http import Http
from shoudang.errors import ShoudangError
from shoudang.intake.daemon import Daemon
from shoudang.intake.naming import cause_of
from shoudang.log import log
from shoudang.reading.names import decode_disk_name
from shoudang.serve.guards import address_of
from shoudang.serve.senders.logins import sender_logging_in
from shoudang.serve.senders.reach import Caller
from shoudang.serve.throttle import Throttled
from shoudang.words import phrase

_CHALLENGE = {"WWW-Authenticate": 'Basic realm="shoudang senders", charset="UTF-8"'}
_MINUTE = 60


class Refusal(Exception):
    """`code` is a phrase of `senders.toml`."""

    def __init__(
        self, status: int, code: str, headers: Mapping[str, str] | None = None, /, **values: object
    ) -> None:
        self.status, self.code, self.headers = status, code, headers
        self.words = phrase(f"senders.{code}", **values)


@contextmanager
def as_refusals(limit: int = 0) -> Iterator[None]:
    """The cause of a fault of ours is for the log, and not for the sender."""
    try:
        yield
    except HTTPException as error:
        raise Refusal(
            error.status_code, "too-large" if error.status_code == 413 else "broken-off", limit=limit
        ) from error
    except (ShoudangError, OSError) as error:
        log.error("sender.unserved", reason=cause_of(error))
        raise Refusal(503, "unavailable", {"Retry-After": "30"}) from error


class Gate:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._lock = daemon, threading.Lock()
        self._calls, self._counting_since = Counter[str](), time.monotonic()

    @property
    def http(self) -> Http:
        return self._daemon.desk.config.http or Http()

    def origin(self, request: Request) -> str:
        return self.http.public_url or str(request.base_url).rstrip("/")

    async def admit(self, request: Request) -> Caller:
        caller = await run_in_threadpool(
            self._identify, address_of(request), request.headers.get("authorization", "")
        )
        if not caller.senders:
            raise Refusal(401, "unauthorized", _CHALLENGE)
        self._count(caller)
        return caller

    def _identify(self, address: str, authorization: str) -> Caller:
        """Credentials decide if there are any, so that a wrong password never passes unnoticed."""
        desk = self._daemon.desk
        scheme, _, credentials = authorization.partition(" ")
        if scheme.lower() != "basic":
            return Caller(desk, address, [sender for sender in desk.config.senders if sender.is_at(address)])
        try:
            name, _, password = decode_disk_name(base64.b64decode(credentials)).partition(":")
            sender = sender_logging_in(desk.config, address, name, password)
        except Throttled as error:
            raise Refusal(429, "too-many-calls", {"Retry-After": str(error.seconds)}) from error
        except ValueError:
            sender = None
        return Caller(desk, address, [sender] if sender else [])

    def _count(self, caller: Caller) -> None:
        with self._lock:
            if (passed := time.monotonic() - self._counting_since) >= _MINUTE:
                self._calls, self._counting_since, passed = Counter(), time.monotonic(), 0
            self._calls[caller.name] += 1
            if self._calls[caller.name] > sum(sender.calls_per_minute for sender in caller.senders):
                raise Refusal(429, "too-many-calls", {"Retry-After": str(math.ceil(_MINUTE - passed))})
