"""`[ftp]`: the FTP server."""

from __future__ import annotations

from shoudang.config.section import Section


class Ftp(Section):
    listen: str = "127.0.0.1:2121"
    inbox: str | None = None
