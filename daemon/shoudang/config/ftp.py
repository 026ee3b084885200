"""`[ftp]`: the FTP server."""

from __future__ import annotations

from collections.abc import Iterator
from ipaddress import IPv4Address
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, Field, StrictBool, StrictInt, field_validator

from shoudang.config.http import Listen
from shoudang.config.section import ConfigPath, Section
from shoudang.config.sender import unknown_inbox

if TYPE_CHECKING:
    from shoudang.config import Config


class Ftp(Section):
    listen: Listen = "127.0.0.1:2121"
    inbox: str | None = None
    passive_ports: tuple[int, int] | None = None
    public_address: Annotated[str, AfterValidator(lambda text: str(IPv4Address(text)))] | None = None
    certificate: ConfigPath | None = None
    private_key: ConfigPath | None = None
    require_tls: StrictBool = True
    resume_seconds: Annotated[float, Field(ge=0, le=366 * 86400, strict=True)] = 6 * 3600
    max_upload_bytes: Annotated[StrictInt, Field(ge=1)] = 20 << 30
    max_connections: Annotated[StrictInt, Field(ge=1)] = 200
    max_connections_per_address: Annotated[StrictInt, Field(ge=1)] = 50

    @field_validator("passive_ports", mode="before")
    @classmethod
    def _range(cls, ports: object) -> object:
        match ports:
            case None:
                return None
            case [int(first), int(last)] if 1024 <= first <= last <= 65535:
                return first, last
        raise ValueError("must be the first and the last port, from 1024 up, such as [50000, 50099]")

    def mistakes(self, config: Config) -> Iterator[str]:
        yield from unknown_inbox(self.inbox, config)
        for key, path in (("certificate", self.certificate), ("private_key", self.private_key)):
            if path and not path.is_file():
                yield f"{key}: {path} is not a file"
        if self.private_key and not self.certificate:
            yield "private_key: needs a certificate"
        if self.require_tls and "require_tls" in self.model_fields_set and not self.certificate:
            yield "require_tls: needs a certificate"
