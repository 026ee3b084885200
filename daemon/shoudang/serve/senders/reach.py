"""Which folders and receipts are a caller's own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection

from shoudang.config.sender import Folder, Sender, owners_of
from shoudang.intake.desk import Desk
from shoudang.ledger.results import fonds_in, receipt_row
from shoudang.reading.names import fold


@dataclass(frozen=True)
class Caller:
    desk: Desk
    address: str
    senders: Sequence[Sender]
    """The one that logged in, or all that list the address."""

    @property
    def name(self) -> str:
        return ",".join(sender.name for sender in self.senders)

    @property
    def folders(self) -> list[Folder]:
        return list(dict.fromkeys(f for sender in self.senders for f in sender.folders(self.desk.config)))

    def folder(self, fonds: str) -> Folder | None:
        return next((folder for folder in self.folders if fold(folder.fonds) == fold(fonds)), None)

    def owns_path(self, inbox: str, path: str) -> bool:
        return any(owner in self.senders for owner in owners_of(self.desk.config, inbox, path))

    def may_see(self, connection: Connection, row: Any) -> bool:
        """In a sender's folder the folder decides, whatever the package claims. Elsewhere its fonds do."""
        if owners_of(self.desk.config, row.inbox, row.path):
            return self.owns_path(row.inbox, row.path)
        named = fonds_in(connection, row.id)
        return bool(named) and all(fonds and self.folder(fonds) for fonds in named)

    def receipt(self, connection: Connection, receipt: str) -> Any:
        """Its row. None for another's, just as for one that does not exist."""
        row = receipt_row(connection, receipt)
        return row if row and self.may_see(connection, row) else None
