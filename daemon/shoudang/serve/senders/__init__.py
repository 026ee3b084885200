"""What senders talk to: FTP, Henan's SOAP services, the JSON API and webhooks. See `docs/senders.md`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from shoudang.intake.daemon import Daemon, Service

if TYPE_CHECKING:
    from starlette.routing import Route


def routes(daemon: Daemon) -> list[Route]:
    return []


def services(daemon: Daemon) -> list[Service]:
    return []
