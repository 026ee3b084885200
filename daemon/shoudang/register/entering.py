"""Entering a receipt's accepted records in the register, and taking them out again."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, func, or_, select

from shoudang.config.register import Register
from shoudang.ledger.bulk import insert_all
from shoudang.ledger.tables.register import amendments, register_entries, replacements
from shoudang.reading.names import fold
from shoudang.records import Record
from shoudang.register.layers import (
    FILING,
    REFERENCE,
    Layer,
    Place,
    Registration,
    changed_attributes,
    overlaid,
)
from shoudang.register.numbering import advance, give_back, lock_register, number_records, taken
from shoudang.register.pattern import reference_key
from shoudang.report import Report

Registrations = dict[Place, Registration]

_ORIGINALS = "Corrects"


def accepted_records(receipt: str, report: Report) -> dict[Place, Record]:
    return {
        Place(receipt, index, number): with_fonds(record, package.fonds)
        for index, package in enumerate(report.packages)
        for number, record in enumerate(package.records if package.verdict == "accepted" else ())
    }


def with_fonds(record: Record, fonds: str | None) -> Record:
    """A record that names no fonds is of its package's."""
    return record if record.fonds or not fonds else replace(record, fonds=fonds)


def enter(connection: Connection, settings: Register, receipt: str, report: Report) -> Registrations:
    """Senders' own 档号 go in first, so that none of them is given to another record of the batch."""
    records = accepted_records(receipt, report)
    corrections = [place for place in records if report.packages[place.package].correction]
    later = set(corrections)
    first = {place: record for place, record in records.items() if place not in later}
    lock_register(connection)
    given = {place: Registration() for place, record in first.items() if record.reference}
    _store(connection, report.spec, records, given)
    brought = [reference_key(sent) for place in corrections if (sent := records[place].reference)]
    wanting = {place: record for place, record in first.items() if not record.reference}
    new = number_records(connection, settings, wanting, brought) if settings.assign else {}
    new = {place: new.get(place) or Registration() for place in wanting}
    _store(connection, report.spec, records, new)
    given |= new
    for place in sorted(corrections, key=lambda place: not records[place].reference):
        given[place] = _correction(connection, settings, report.spec, place, records[place])
    return dict(sorted(given.items()))


def clashes(connection: Connection, receipt: str, report: Report) -> list[str]:
    """The senders' 档号 that the register holds already. Ask before `enter`."""
    firsts = (p for p in report.packages if p.verdict == "accepted" and not p.correction)
    sent = (record.reference for package in firsts for record in package.records if record.reference)
    keys = {reference_key(reference): reference for reference in sent}
    return sorted(keys[key] for key in taken(connection, keys))


def enter_again(connection: Connection, receipt: str, report: Report, given: Registrations) -> None:
    """As a tag file has it. A series goes on after its highest number, even if lower ones are not seen."""
    records = accepted_records(receipt, report)
    lock_register(connection)
    _store(connection, report.spec, records, {place: given.get(place, Registration()) for place in records})
    advance(connection, [(one.series, one.serial) for one in given.values()])


def withdraw(connection: Connection, receipt: str) -> None:
    lock_register(connection)
    entry = register_entries.c
    lowest = select(entry.series, func.min(entry.serial)).where(entry.receipt == receipt)
    for series, serial in connection.execute(
        lowest.where(entry.series.is_not(None)).group_by(entry.series)
    ).all():
        give_back(connection, series, serial)
    connection.execute(register_entries.delete().where(entry.receipt == receipt))
    connection.execute(
        replacements.delete().where(
            or_(replacements.c.by_receipt == receipt, replacements.c.receipt == receipt)
        )
    )


def standing_columns(record: Record, layer: Layer | None = None) -> dict[str, Any]:
    """What `register_entries` keeps of a record as it now stands, or would with this layer over it."""
    changed = changed_attributes(layer) if layer else {}
    columns = {name: changed.get(name, getattr(record, name)) for name in ("fonds", "year", "retention")}
    reference = changed.get("reference", record.reference)
    return columns | {"key": reference_key(reference) if reference else None}


def _correction(
    connection: Connection, settings: Register, spec: str | None, place: Place, record: Record
) -> Registration:
    """It takes its original's place, and its 档号 unless it brings one."""
    originals = tuple(dict.fromkeys(_originals(connection, spec, record)))
    filing = _filing_values(connection, originals[0]) if originals and not record.reference else {}
    given = Registration(filing)
    if settings.assign and not record.reference and REFERENCE not in filing:
        given = number_records(connection, settings, {place: overlaid(record, filing)})[place]
    given = replace(given, values=filing | given.values, replaces=originals)
    _store(connection, spec, {place: record}, {place: given})
    return given


def _originals(connection: Connection, spec: str | None, record: Record) -> Iterator[Place]:
    """An original that was corrected before stands for its latest correction."""
    names = filter(None, (*record.own.get(_ORIGINALS, "").split("；"), record.identifier))
    place = register_entries.c[Place._fields]
    known = register_entries.c.identity.in_([_identity(spec, record.fonds, name) for name in names])
    successor = select(*replacements.c["by_receipt", "by_package", "by_number"])
    for row in connection.execute(select(*place).where(known).order_by(*place)).all():
        latest = Place(*row)
        while found := connection.execute(successor.where(latest.row_of(replacements))).first():
            latest = Place(*found)
        yield latest


def _filing_values(connection: Connection, place: Place) -> dict[str, str]:
    """The 档号 and those of its parts that the archive has given a record."""
    values = connection.scalar(select(register_entries.c.registered).where(place.row_of(register_entries)))
    later = select(amendments.c.after).where(place.row_of(amendments)).order_by(amendments.c.sequence)
    for layer in connection.scalars(later):
        values |= layer
    return {code: value for code, value in values.items() if value and code in FILING}


def _store(
    connection: Connection, spec: str | None, records: Mapping[Place, Record], given: Registrations
) -> None:
    insert_all(connection, register_entries, (_row(spec, at, records[at], one) for at, one in given.items()))
    if replaced := [
        original._asdict() | {f"by_{name}": value for name, value in place._asdict().items()}
        for place, one in given.items()
        for original in one.replaces
    ]:
        connection.execute(replacements.insert(), replaced)


def _row(spec: str | None, place: Place, record: Record, given: Registration) -> dict[str, Any]:
    standing = standing_columns(record, given.values)
    return {
        "receipt": place.receipt,
        "package": place.package,
        "number": place.number,
        **standing,
        "identity": record.identifier and _identity(spec, record.fonds, record.identifier),
        "first_key": standing["key"],
        "series": given.series,
        "serial": given.serial,
        "registered": given.values,
        "lacks": given.lacks,
        "amended": False,
    }


def _identity(spec: str | None, fonds: str | None, identifier: str) -> str:
    text = "\0".join((spec or "", fold(fonds or ""), fold(identifier)))
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:32]
