"""What runs beside the intake, inside `shoudang run`."""

from __future__ import annotations

from shoudang.config.http import Http
from shoudang.errors import ShoudangError
from shoudang.intake.daemon import Daemon, Service


def services(daemon: Daemon) -> list[Service]:
    """Those that the configuration asks for, in the order in which they start."""
    from shoudang.custody.schedule import ScheduledAudit
    from shoudang.serve import senders

    settings = daemon.desk.config.http
    web: list[Service] = _web(daemon, settings) if settings else [_NoPort(daemon)]
    return [*senders.services(daemon), *web, ScheduledAudit(daemon)]


class _NoPort:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon

    def start(self) -> None:
        """There is nothing to open."""

    def reload(self) -> None:
        if self._daemon.desk.config.http:
            raise ShoudangError("[http]: opening the port needs a restart")

    def stop(self) -> None:
        """There is nothing to close."""


def _web(daemon: Daemon, settings: Http) -> list[Service]:
    """The web libraries are slow to load, so only a daemon with a port imports them."""
    from starlette.routing import Route

    from shoudang.serve import senders
    from shoudang.serve.console import Console, Site
    from shoudang.serve.health import Health
    from shoudang.serve.index import Index
    from shoudang.serve.metrics import Metrics
    from shoudang.serve.server import HttpServer

    index, health = Index(daemon.desk.config.state, daemon.desk.ledger), Health(daemon)
    console = Console(Site(daemon, index, health))
    routes = [
        Route("/healthz", health.respond),
        Route("/metrics", Metrics(daemon, index, health).respond),
        *senders.routes(daemon),
        *console.routes(),
    ]
    return [index, HttpServer(daemon, settings, routes, console.not_found), console]
