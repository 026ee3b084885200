"""What runs beside the intake, inside `shoudang run`."""

from __future__ import annotations

from shoudang.config.http import Http
from shoudang.errors import ShoudangError
from shoudang.intake.daemon import Daemon, Service


def services(daemon: Daemon) -> list[Service]:
    """Those that the configuration asks for, in the order in which they start."""
    from shoudang.custody.schedule import ScheduledAudit
    from shoudang.serve import senders

    config = daemon.desk.config
    web = _web(daemon, config.http) if config.http else []
    closed = [_NoPort(daemon, table) for table in ("ftp", "http") if getattr(config, table) is None]
    return [*senders.services(daemon), *web, *closed, ScheduledAudit(daemon)]


class _NoPort:
    """Stands for a table that was absent at the start, to say that a reload cannot open its port."""

    def __init__(self, daemon: Daemon, table: str) -> None:
        self._daemon, self._table = daemon, table

    def start(self) -> None:
        """There is nothing to open."""

    def reload(self) -> None:
        if getattr(self._daemon.desk.config, self._table):
            raise ShoudangError(f"[{self._table}]: opening the port needs a restart")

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
