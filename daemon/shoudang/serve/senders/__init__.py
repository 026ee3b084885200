"""What senders talk to: FTP, Henan's SOAP services, the JSON API and webhooks. See `docs/senders.md`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from shoudang.intake.daemon import Daemon, Service
from shoudang.serve.senders.webhooks import Webhooks

if TYPE_CHECKING:
    from starlette.routing import Route


def routes(daemon: Daemon) -> list[Route]:
    from shoudang.serve.senders.api import Api
    from shoudang.serve.senders.gate import Gate
    from shoudang.serve.senders.henan import Henan

    gate = Gate(daemon)
    return [*Henan(daemon, gate).routes(), *Api(daemon, gate).routes()]


def services(daemon: Daemon) -> list[Service]:
    found: list[Service] = [Webhooks(daemon)]
    if settings := daemon.desk.config.ftp:
        from shoudang.serve.senders.ftp import FtpServer

        found.append(FtpServer(daemon, settings))
    return found
