"""`[[sender]]`: a system that sends packages."""

from __future__ import annotations

from shoudang.config.section import Section


class Sender(Section):
    name: str
    password_hash: str | None = None
    fonds: tuple[str, ...] = ()
    addresses: tuple[str, ...] = ()
