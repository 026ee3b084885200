"""Registering accepted records, within the transaction that fixes their verdict."""

from __future__ import annotations

from sqlalchemy import Connection

from shoudang.config import Config
from shoudang.ledger.receipts import Receipt
from shoudang.report import Report


def register_records(
    connection: Connection, config: Config, receipt: Receipt, report: Report
) -> dict[str, str]:
    """Called once some package is accepted. Returns tag files for the accepted bag: each name's text."""
    return {}


def unregister_records(connection: Connection, receipt: str) -> None:
    """Called if the verdict is taken back, because the files changed before anyone could see the receipt."""
