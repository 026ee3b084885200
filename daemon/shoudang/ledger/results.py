"""A receipt as senders' programs get it, from the JSON API and from webhooks."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sqlalchemy import ColumnElement, Connection, select, tuple_, union

from shoudang.ledger.receipts import successor_of
from shoudang.ledger.tables.receipts import packages, receipts, records

MOST_PACKAGES = 1000

_COPIED = (
    *("inbox", "path", "name", "spec", "fonds", "verdict", "errors", "warnings", "files", "bytes"),
    *("packages_accepted", "packages_rejected", "retry_of", "waived", "report_sha256"),
)


def receipt_row(connection: Connection, receipt: str) -> Any:
    """None unless the id is whole."""
    if not receipt.isprintable():
        return None
    return connection.execute(select(receipts).where(receipts.c.id == receipt)).first()


def rows_named(connection: Connection, name: str) -> Iterable[Any]:
    return _newest_first(connection, receipts.c.name == name)


def rows_holding(connection: Connection, identifier: str) -> Iterable[Any]:
    """The receipts with a package, or an accepted record, that has this identifier."""
    holding = union(*(select(t.c.receipt).where(t.c.identifier == identifier) for t in (packages, records)))
    return _newest_first(connection, receipts.c.id.in_(holding))


def fonds_in(connection: Connection, receipt: str) -> set[str | None]:
    """Of the packages that came. None stands for one that names no fonds."""
    came = select(packages.c.fonds).where(packages.c.receipt == receipt, ~packages.c.absent)
    return set(connection.scalars(came.distinct()))


def result_of(connection: Connection, row: Any, identifier: str | None = None) -> dict[str, Any]:
    """With an `identifier`, it lists only the packages that hold it."""
    listed = select(packages.c.path, packages.c.verdict, packages.c.identifier, packages.c.absent)
    listed = listed.where(packages.c.receipt == row.id).order_by(packages.c.number).limit(MOST_PACKAGES)
    if identifier is not None:
        holding = select(records.c.receipt, records.c.package).where(records.c.identifier == identifier)
        by_record = tuple_(packages.c.receipt, packages.c.number).in_(holding)
        listed = listed.where((packages.c.identifier == identifier) | by_record)
    return {
        "receipt": row.id,
        **{key: getattr(row, key) for key in _COPIED},
        "arrived_at": row.arrived_at.isoformat(),
        "delivered_at": row.delivered_at.isoformat(),
        "superseded_by": successor_of(connection, row.id),
        "packages": [dict(package) for package in connection.execute(listed).mappings()],
    }


def _newest_first(connection: Connection, condition: ColumnElement[bool]) -> Iterable[Any]:
    return connection.execute(
        select(receipts).where(condition).order_by(receipts.c.delivered_at.desc())
    ).all()
