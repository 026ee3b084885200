"""Telling others of a verdict, from within the transaction that enters it in the ledger."""

from __future__ import annotations

from sqlalchemy import Connection

from shoudang.config import Config
from shoudang.ledger.receipts import Receipt
from shoudang.report import Report


def announce(connection: Connection, config: Config, receipt: Receipt, report: Report) -> None:
    """Committed exactly once for each receipt, after its bags are visible and its rows are stored."""
