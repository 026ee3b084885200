"""`[[user]]`: a person who logs in to the console."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import AfterValidator, Field

from shoudang.config.section import Section
from shoudang.passwords import is_password_hash

if TYPE_CHECKING:
    from shoudang.config import Config


def _hashed(text: str) -> str:
    if not is_password_hash(text):
        raise ValueError("must be a line that `shoudang passwd` printed")
    return text


def _plain(name: str) -> str:
    if not 0 < len(name) <= 64 or name != name.strip() or not name.isprintable():
        raise ValueError("must be 1 to 64 printable characters, with no space at either end")
    return name


PasswordHash = Annotated[str, AfterValidator(_hashed)]


class User(Section):
    name: Annotated[str, AfterValidator(_plain)]
    password_hash: PasswordHash = Field(repr=False)
    role: Literal["viewer", "archivist"] = "viewer"

    def mistakes(self, config: Config) -> Iterator[str]:
        if next(user for user in config.users if user.name == self.name) is not self:
            yield f"name: another user is called {self.name!r}"
