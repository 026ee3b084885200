"""What accepted packages have taken: their digests, their identifiers and their names in catalogues."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator

from sqlalchemy import Connection, select

from shoudang.ledger.tables.receipts import reservations
from shoudang.reading.names import fold
from shoudang.report import Package, Report

_KEYS_A_QUERY = 500


def fonds_of(package: Package) -> str | None:
    return package.fonds or next((record.fonds for record in package.records if record.fonds), None)


def digest_key(spec: str | None, package: Package) -> str | None:
    return package.digest and _key("digest", spec, fonds_of(package), package.digest)


def listing_key(spec: str | None, package: Package) -> str | None:
    return package.listed_as and _key("listed", spec, None, package.listed_as)


def identifier_keys(spec: str | None, package: Package) -> dict[str, str]:
    """The package's identifier and its records', each by its key."""
    fonds = fonds_of(package)
    named = [(fonds, package.identifier), *((r.fonds or fonds, r.identifier) for r in package.records)]
    return {
        _key("identifier", spec, fonds, identifier): identifier for fonds, identifier in named if identifier
    }


def keys_of(spec: str | None, packages: Iterable[Package]) -> Iterator[str]:
    for package in packages:
        yield from filter(None, (digest_key(spec, package), listing_key(spec, package)))
        yield from identifier_keys(spec, package)


def holders(connection: Connection, keys: Iterable[str]) -> dict[str, str]:
    """The receipt that took each of these keys first, for those that are taken."""
    wanted, found = list(keys), dict[str, str]()
    for start in range(0, len(wanted), _KEYS_A_QUERY):
        some = reservations.c.key.in_(wanted[start : start + _KEYS_A_QUERY])
        found.update((row.key, row.receipt) for row in connection.execute(select(reservations).where(some)))
    return found


def accepted_keys(report: Report) -> set[str]:
    return set(keys_of(report.spec, (p for p in report.packages if p.verdict == "accepted" and not p.absent)))


def reserve(connection: Connection, receipt: str, keys: Iterable[str]) -> None:
    """Raises `IntegrityError` if one of them is taken."""
    # In one order, so that two transactions cannot wait for each other.
    if rows := [{"key": key, "receipt": receipt} for key in sorted(keys)]:
        connection.execute(reservations.insert(), rows)


def release(connection: Connection, receipt: str) -> None:
    connection.execute(reservations.delete().where(reservations.c.receipt == receipt))


def _key(kind: str, spec: str | None, fonds: str | None, value: str) -> str:
    text = "\0".join((kind, spec or "", fold(fonds or ""), fold(value)))
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:32]
