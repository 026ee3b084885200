"""`[http]`: the port of the console, the services and the metrics."""

from __future__ import annotations

from shoudang.config.section import Section


class Http(Section):
    listen: str = "127.0.0.1:8470"
