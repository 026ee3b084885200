"""`[inbox.register]`: how the accepted records of an inbox get a 档号."""

from __future__ import annotations

from shoudang.config.section import Section


class Register(Section):
    pattern: str
