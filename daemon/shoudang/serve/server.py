"""The HTTP port: uvicorn, in a thread of the daemon."""

from __future__ import annotations

import asyncio
import socket
import ssl
import threading
from collections.abc import Sequence

import uvicorn
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import BaseRoute
from starlette.types import ExceptionHandler
from uvicorn.protocols.http.h11_impl import H11Protocol

from shoudang.config.http import Http, join_address
from shoudang.errors import ConfigurationError, ShoudangError
from shoudang.intake.daemon import Daemon
from shoudang.log import log
from shoudang.serve import guards
from shoudang.serve.ports import listen
from shoudang.serve.uploads import remove_abandoned

_MOST_CONNECTIONS = 500
_SECONDS_TO_FINISH = 3
_SWEEP_SECONDS = 3600


class _Connection(H11Protocol):
    """uvicorn waits for a request's headers for ever, so idle clients could use up the connections."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._was_idle = True
        self._watch = self.loop.call_later(guards.SILENCE_SECONDS, self._close_if_idle)

    def connection_lost(self, exc: Exception | None) -> None:
        self._watch.cancel()
        super().connection_lost(exc)

    def on_response_complete(self) -> None:
        self._was_idle = False
        super().on_response_complete()

    def _close_if_idle(self) -> None:
        idle = self.cycle is None or self.cycle.response_complete
        if idle and self._was_idle:
            self.transport.close()
        else:
            self._was_idle = idle
            self._watch = self.loop.call_later(guards.SILENCE_SECONDS, self._close_if_idle)


class HttpServer:
    """A `Service` of the daemon."""

    def __init__(
        self, daemon: Daemon, settings: Http, routes: Sequence[BaseRoute], not_found: ExceptionHandler
    ) -> None:
        self._daemon, self._settings = daemon, settings
        self._app = Starlette(routes=routes, exception_handlers={404: not_found, ClientDisconnect: _gone})

    def start(self) -> None:
        settings = self._settings
        config = uvicorn.Config(
            guards.guarded(self._app),
            http=_Connection,
            ws="none",
            loop="asyncio",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,
            server_header=False,
            proxy_headers=bool(settings.trusted_proxies),
            forwarded_allow_ips=list(settings.trusted_proxies),
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=_SECONDS_TO_FINISH,
        )
        config.load()
        config.ssl = self._tls = _tls_context(settings)
        listener = listen(settings.listen, "http.listen")
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # its connections inherit this
        address = join_address(*listener.getsockname()[:2])
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=([listener],), name="http", daemon=True)
        self._thread.start()
        self._sweep()
        self._daemon.timetable.every(_SWEEP_SECONDS, self._sweep)
        log.info("http.listening", address=address, url=f"{'https' if self._tls else 'http'}://{address}")

    def reload(self) -> None:
        """A renewed certificate is taken up. The port and whom it trusts are fixed."""
        settings = self._daemon.desk.config.http
        if settings is None or _fixed(settings) != _fixed(self._settings):
            raise ShoudangError(
                "[http]: a change of listen, trusted_proxies or TLS on or off needs a restart"
            )
        if self._tls:
            _tls_context(settings)  # a bad pair would spoil the context that is in use
            _load_certificate(self._tls, settings)

    def stop(self) -> None:
        self._server.should_exit = True
        self._thread.join(_SECONDS_TO_FINISH + 2)

    def _sweep(self) -> None:
        for inbox in self._daemon.desk.config.inboxes:
            remove_abandoned(inbox.path)


def _gone(request: Request, error: Exception) -> Response:
    return Response(status_code=408, headers={"Connection": "close"})


def _fixed(settings: Http) -> tuple[object, ...]:
    return settings.listen, settings.trusted_proxies, settings.certificate is None


def _tls_context(settings: Http) -> ssl.SSLContext | None:
    if settings.certificate is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    _load_certificate(context, settings)
    return context


def _load_certificate(context: ssl.SSLContext, settings: Http) -> None:
    try:
        context.load_cert_chain(str(settings.certificate), settings.private_key, password="")
    except OSError as error:
        raise ConfigurationError(
            f"http.certificate: cannot use {settings.certificate}: {error.strerror}. It must be in PEM form,"
            " with its unencrypted key in the same file or in http.private_key"
        ) from error
