"""`[inbox.webhook]`: where the verdicts of an inbox are sent."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from shoudang.config.section import ConfigPath, Section

if TYPE_CHECKING:
    from shoudang.config import Config

LONGEST_TIMEOUT = 120
_SHORTEST_KEY = 16
_ENCODED = "whsec_"


class Webhook(Section):
    url: str = Field(repr=False)
    secret: str = Field(repr=False)
    ca_file: ConfigPath | None = None
    timeout: Annotated[float, Field(gt=0, le=LONGEST_TIMEOUT, strict=True)] = 10

    @field_validator("url")
    @classmethod
    def _http(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError("must be an address that begins with http:// or https://")
        if not re.fullmatch("[!-~]+", url):
            raise ValueError("must be ASCII without spaces; write other characters as %XX")
        if parts.username is not None:
            raise ValueError("must not hold a user or a password; the signature proves who calls")
        return url

    @field_validator("secret")
    @classmethod
    def _long_enough(cls, secret: str) -> str:
        if len(_key_of(secret)) < _SHORTEST_KEY:
            raise ValueError(f"must have at least {_SHORTEST_KEY} bytes")
        return secret

    @property
    def key(self) -> bytes:
        return _key_of(self.secret)

    def mistakes(self, config: Config) -> Iterator[str]:
        if self.ca_file:
            import ssl

            try:
                ssl.create_default_context(cafile=self.ca_file)
            except OSError:
                yield f"ca_file: {self.ca_file} is not a readable file of PEM certificates"


def _key_of(secret: str) -> bytes:
    """Libraries for Standard Webhooks write a key as `whsec_` and Base64."""
    if secret.startswith(_ENCODED):
        return base64.b64decode(secret.removeprefix(_ENCODED), validate=True)
    return secret.encode()
