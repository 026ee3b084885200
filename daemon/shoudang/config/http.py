"""`[http]`: the port of the console, the services and the metrics."""

from __future__ import annotations

import re
from collections.abc import Iterator
from ipaddress import ip_network
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, Field, StrictInt

from shoudang.config.section import ConfigPath, Section

if TYPE_CHECKING:
    from shoudang.config import Config

_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9._-]+)):([0-9]{1,5})")
_URL = re.compile(r"https?://(?:\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9._-]+)(?::[0-9]{1,5})?")


def split_address(address: str) -> tuple[str, int]:
    found = _ADDRESS.fullmatch(address)
    if not found or int(found[3]) > 65535:
        raise ValueError("must be HOST:PORT, such as 127.0.0.1:8470 or [::1]:8470")
    return found[1] or found[2], int(found[3])


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _origin(url: str) -> str:
    if not _URL.fullmatch(url := url.removesuffix("/")):
        raise ValueError("must be http://HOST[:PORT] or https://HOST[:PORT], with no path")
    return url


Listen = Annotated[str, AfterValidator(lambda text: join_address(*split_address(text)))]
Network = Annotated[str, AfterValidator(lambda text: str(ip_network(text, strict=False)))]


class Http(Section):
    listen: Listen = "127.0.0.1:8470"
    certificate: ConfigPath | None = None
    private_key: ConfigPath | None = None
    public_url: Annotated[str, AfterValidator(_origin)] | None = None
    trusted_proxies: tuple[Network, ...] = ()
    soap_namespace: str = Field(default="urn:shoudang:szdas", pattern=r'^[^\s<>"\x00-\x1f]{1,500}$')
    max_upload_bytes: Annotated[StrictInt, Field(ge=1)] = 20 << 30
    session_minutes: Annotated[StrictInt, Field(ge=1, le=7 * 24 * 60)] = 60

    def mistakes(self, config: Config) -> Iterator[str]:
        for key, path in (("certificate", self.certificate), ("private_key", self.private_key)):
            if path and not path.is_file():
                yield f"{key}: {path} is not a file"
        if self.private_key and not self.certificate:
            yield "private_key: needs a certificate"
