"""What accepted packages have taken: their digests, their identifiers and their names in catalogues."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator

from sqlalchemy import Connection

from shoudang.ledger.bulk import insert_all, rows_with
from shoudang.ledger.tables.receipts import reservations
from shoudang.reading.names import fold
from shoudang.report import Package, Report


def fonds_of(package: Package) -> str | None:
    return package.fonds or next((record.fonds for record in package.records if record.fonds), None)


def digest_key(spec: str | None, package: Package) -> str | None:
    return package.digest and _key("digest", spec, fonds_of(package), package.digest)


def listing_key(spec: str | None, package: Package) -> str | None:
    return package.listed_as and _key("listed", spec, None, package.listed_as)


def identifier_keys(spec: str | None, package: Package) -> dict[str, str]:
    """The package's identifier and its records', each by its key."""
    fonds = fonds_of(package)
    named = [(fonds, package.identifier), *[(r.fonds or fonds, r.identifier) for r in package.records]]
    return {_key("identifier", spec, of, name): name for of, name in dict.fromkeys(named) if name}


def keys_of(spec: str | None, packages: Iterable[Package]) -> Iterator[str]:
    for package in packages:
        yield from filter(None, (digest_key(spec, package), listing_key(spec, package)))
        yield from identifier_keys(spec, package)


def holders(connection: Connection, keys: Iterable[str]) -> dict[str, str]:
    """The receipt that took each of these keys first, for those that are taken."""
    return {row.key: row.receipt for row in rows_with(connection, reservations.c.key, keys)}


def accepted_keys(report: Report) -> set[str]:
    return set(keys_of(report.spec, (p for p in report.packages if p.verdict == "accepted" and not p.absent)))


def reserve(connection: Connection, receipt: str, keys: Iterable[str]) -> None:
    """Raises `IntegrityError` if one of them is taken."""
    # In one order, so that two transactions cannot wait for each other.
    insert_all(connection, reservations, ({"key": key, "receipt": receipt} for key in sorted(keys)))


def release(connection: Connection, receipt: str) -> None:
    connection.execute(reservations.delete().where(reservations.c.receipt == receipt))


def _key(kind: str, spec: str | None, fonds: str | None, value: str) -> str:
    text = "\0".join((kind, spec or "", fold(fonds or ""), fold(value)))
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:32]
