"""What runs beside the intake, inside `shoudang run`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from shoudang.intake.daemon import Daemon, Service

if TYPE_CHECKING:
    from starlette.routing import BaseRoute


def services(daemon: Daemon) -> list[Service]:
    """Those that the configuration asks for, in the order in which they start.

    The web libraries are imported only for a port, since they are slow to load.
    """
    from shoudang.serve import senders

    found = list(senders.services(daemon))
    if settings := daemon.desk.config.http:
        from shoudang.serve.server import HttpServer

        found.append(HttpServer(daemon, settings, lambda: _routes(daemon)))
    return found


def _routes(daemon: Daemon) -> list[BaseRoute]:
    from shoudang.serve import senders

    return [*senders.routes(daemon)]
