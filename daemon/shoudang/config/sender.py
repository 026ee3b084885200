"""`[[sender]]`: a system that sends packages, and the folders that are its own."""

from __future__ import annotations

from collections.abc import Iterator
from ipaddress import ip_address, ip_network
from typing import TYPE_CHECKING, Annotated, NamedTuple

from pydantic import AfterValidator, Field, StrictInt

from shoudang.config.http import Network
from shoudang.config.section import Section
from shoudang.config.user import PasswordHash
from shoudang.reading.names import fold

if TYPE_CHECKING:
    from shoudang.config import Config


def _folder_name(fonds: str) -> str:
    if not (fonds[:1].isalnum() and len(fonds) <= 64 and all(c.isalnum() or c in "._-" for c in fonds)):
        raise ValueError("must be the code of a fonds, such as J0086")
    return fonds


class Folder(NamedTuple):
    """The folder at the top of an inbox that is named after a fonds."""

    inbox: str
    fonds: str


class Sender(Section):
    name: str = Field(pattern=r"^[\w.@-]{1,64}$")
    password_hash: PasswordHash | None = Field(None, repr=False)
    fonds: tuple[Annotated[str, AfterValidator(_folder_name)], ...] = ()
    addresses: tuple[Network, ...] = ()
    inbox: str | None = None
    calls_per_minute: Annotated[StrictInt, Field(ge=1)] = 6000

    def folders(self, config: Config) -> list[Folder]:
        inbox = self.inbox or (config.ftp and config.ftp.inbox) or config.inboxes[0].name
        return [Folder(inbox, fonds) for fonds in self.fonds]

    def is_at(self, address: str) -> bool:
        try:
            found = ip_address(address)
        except ValueError:
            return False
        found = getattr(found, "ipv4_mapped", None) or found
        return any(found in ip_network(network) for network in self.addresses)

    def mistakes(self, config: Config) -> Iterator[str]:
        if self is not next(sender for sender in config.senders if sender.name == self.name):
            yield f"name: another sender is called {self.name!r}"
        if not self.fonds:
            yield "fonds: must name at least one fonds"
        if self.password_hash is None and not self.addresses:
            yield "password_hash: a sender needs a password, or addresses, or both"
        spellings = {fold(fonds): fonds for sender in reversed(config.senders) for fonds in sender.fonds}
        for fonds in self.fonds:
            if spellings[fold(fonds)] != fonds:
                yield f"fonds: {fonds!r} is also spelled {spellings[fold(fonds)]!r}"
        yield from unknown_inbox(self.inbox, config)


def unknown_inbox(name: str | None, config: Config) -> Iterator[str]:
    names = [inbox.name for inbox in config.inboxes]
    if name is not None and name not in names:
        yield f"inbox: no inbox is called {name!r}; there are {', '.join(names)}"


def owners_of(config: Config, inbox: str, path: str) -> list[Sender]:
    """The senders in whose folder this path of the inbox lies."""
    place = (inbox, fold(path.partition("/")[0]))
    return [s for s in config.senders if any((f.inbox, fold(f.fonds)) == place for f in s.folders(config))]
