"""`[[user]]`: a person who logs in to the console."""

from __future__ import annotations

from shoudang.config.section import Section


class User(Section):
    name: str
    password_hash: str
