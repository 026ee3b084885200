"""Accepted records as they now stand: what was received, under all that the archive has added."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Any

from sqlalchemy import ColumnElement, Connection, FromClause, Select, and_, exists, func, or_, select, union

from shoudang.errors import ShoudangError
from shoudang.ledger.receipts import find_receipt
from shoudang.ledger.tables.receipts import packages, receipts, records
from shoudang.ledger.tables.register import amendments, register_entries, replacements
from shoudang.records import Event, Record
from shoudang.register.entering import with_fonds
from shoudang.register.layers import Amendment, Place, overlaid
from shoudang.register.pattern import reference_key
from shoudang.reports.json import record_from_data
from shoudang.words import Lang, phrase, printable, quote

_ROWS_AT_A_TIME, _MOST_NAMESAKES = 500, 50
_PLACE = re.compile(r"([0-9]{8}T.*):([0-9]{1,9})\.([0-9]{1,9})")
_entry = register_entries.c

# A record may have been accepted before the ledger had a register.
FONDS = func.coalesce(_entry.fonds, records.c.fonds)
YEAR = func.coalesce(_entry.year, records.c.year)
RETENTION = func.coalesce(_entry.retention, records.c.retention)
KEY = func.coalesce(_entry.key, records.c.reference)


@dataclass(frozen=True)
class Selection:
    """All of the conditions that are given must hold. Fonds and year are as they now stand."""

    receipts: tuple[str, ...] = ()
    fonds: str | None = None
    years: tuple[int, ...] = ()
    since: datetime | None = None
    until: datetime | None = None
    """Of the receipt's delivery. `since` is within the period, and `until` is not."""
    called: str | None = None
    """A 档号, present or first, or the sender's identifier."""
    place: Place | None = None
    replaced: bool = False
    """Also those that a correction has replaced."""


@dataclass(frozen=True)
class Entry:
    place: Place
    spec: str | None
    inbox: str
    package_path: str
    accepted_at: datetime
    received: Record
    registered: dict[str, str]
    """The DA/T 46 values that it was given on acceptance."""
    lacks: tuple[str, ...]
    """The parts of the pattern for want of which it got no 档号 then."""
    amendments: tuple[Amendment, ...]
    replaced_by: Place | None
    shares_reference: bool
    """Another record has the same 档号. Only a sender can bring that about."""
    waived: bool
    """Its receipt was accepted despite errors, so values that broke a rule are absent."""

    @cached_property
    def record(self) -> Record:
        """As it now stands. Its history is in Chinese."""
        standing = overlaid(self.received, self.registered, *(one.after for one in self.amendments))
        return replace(standing, history=self.history("zh"))

    def history(self, lang: Lang) -> tuple[Event, ...]:
        """The sender's events, then the handover, then the amendments."""
        elements = self.received.elements
        handover = Event(
            phrase("register.handover").say(lang),
            elements.get("M6") or elements.get("M5") or self.received.fonds,
            _local(self.accepted_at),
            phrase("register.handover-note", receipt=self.place.receipt, inbox=self.inbox).say(lang),
        )
        action = phrase("register.amendment").say(lang)
        amended = (Event(action, one.by, _local(one.at), one.reason) for one in self.amendments)
        return (*self.received.history, handover, *amended)


def entries(connection: Connection, selection: Selection, *, limit: int | None = None) -> Iterator[Entry]:
    """In the order of fonds, year and 档号, a few in memory at a time. The connection stays usable."""
    query = selected(
        selection,
        *records.c["receipt", "package", "number", "spec", "fonds", "data"],
        *receipts.c["inbox", "delivered_at", "waived"],
        *_entry["registered", "lacks", "amended"],
        *replacements.c["by_receipt", "by_package", "by_number"],
        select(packages.c.path)
        .where(packages.c.receipt == records.c.receipt, packages.c.number == records.c.package)
        .label("path"),
        shares_reference().label("shares"),
    )
    bytewise = "C" if connection.dialect.name == "postgresql" else "BINARY"
    order = (FONDS.collate(bytewise), YEAR, KEY.collate(bytewise))
    query = query.order_by(*(column.nulls_last() for column in order), receipts.c.delivered_at)
    query = query.order_by(*records.c[Place._fields]).limit(limit)
    with connection.execute(query.execution_options(yield_per=_ROWS_AT_A_TIME)) as rows:
        for row in rows:
            yield _entry_of(connection, row)


def find_entry(connection: Connection, name: str) -> Entry:
    """The one record with this 档号, identifier or place. What it is called now counts before what it was."""
    name = printable(name.strip())
    selection = Selection(called=name, replaced=True)
    if found := _PLACE.fullmatch(name):
        place = Place(find_receipt(connection, found[1]).id, int(found[2]) - 1, int(found[3]) - 1)
        selection = Selection(place=place, replaced=True)
    named = list(entries(connection, selection, limit=_MOST_NAMESAKES))
    named = [entry for entry in named if not entry.replaced_by] or named
    named = [e for e in named if reference_key(e.record.reference or "") == reference_key(name)] or named
    if not named:
        raise ShoudangError(
            f"no accepted record is called {name!r}; give a 档号, an identifier or RECEIPT:1.1"
        )
    if len(named) > 1:
        lines = (f"  {entry.place}  {quote(entry.record.title or '').en}" for entry in named)
        raise ShoudangError("\n".join([f"several records are called {name!r}; give one of these:", *lines]))
    return named[0]


def selected(selection: Selection, *columns: Any) -> Select[Any]:
    """A query over the selected rows of `records`, joined to their receipts and entries."""
    source = (
        records.join(receipts)
        .outerjoin(register_entries, _same_place(register_entries, records))
        .outerjoin(replacements, _replacement(replacements, records))
    )
    return select(*columns).select_from(source).where(*_conditions(selection))


def shares_reference() -> ColumnElement[bool]:
    other, its = register_entries.alias("other"), replacements.alias("its")
    standing = ~exists().where(_same_place(its, other))
    twin = exists().where(other.c.key == _entry.key, ~_same_place(other, register_entries), standing)
    return and_(replacements.c.receipt.is_(None), twin)


def _conditions(selection: Selection) -> Iterator[ColumnElement[bool]]:
    if selection.receipts:
        yield records.c.receipt.in_(selection.receipts)
    if (fonds := selection.fonds) is not None:
        # The second says no more than the first, but can use the indexes.
        holding = (
            select(t.c.receipt).where(t.c.fonds == fonds) for t in (records.alias(), register_entries.alias())
        )
        yield FONDS.in_([fonds])
        yield records.c.receipt.in_(union(*holding))
    if selection.years:
        yield YEAR.in_(selection.years)
    if selection.since:
        yield receipts.c.delivered_at >= selection.since
    if selection.until:
        yield receipts.c.delivered_at < selection.until
    if selection.called is not None:
        yield from _called(selection.called)
    if selection.place:
        yield selection.place.row_of(records)
    if not selection.replaced:
        yield replacements.c.receipt.is_(None)


def _called(name: str) -> Iterator[ColumnElement[bool]]:
    def sent(table: FromClause) -> ColumnElement[bool]:
        return or_(table.c.identifier == name, table.c.reference == name)

    def registered(table: FromClause) -> ColumnElement[bool]:
        return or_(table.c.key == reference_key(name), table.c.first_key == reference_key(name))

    one, other = records.alias(), register_entries.alias()
    holding = union(select(one.c.receipt).where(sent(one)), select(other.c.receipt).where(registered(other)))
    yield or_(sent(records), registered(register_entries))
    yield records.c.receipt.in_(holding)


def _same_place(one: FromClause, other: FromClause) -> ColumnElement[bool]:
    return and_(*(one.c[name] == other.c[name] for name in Place._fields))


def _replacement(table: FromClause, of: FromClause) -> ColumnElement[bool]:
    """A correction counts once it is delivered."""
    later = receipts.alias("later")
    return and_(_same_place(table, of), exists().where(later.c.id == table.c.by_receipt).correlate(table))


def _entry_of(connection: Connection, row: Any) -> Entry:
    place = Place(row.receipt, row.package, row.number)
    return Entry(
        place=place,
        spec=row.spec,
        inbox=row.inbox,
        package_path=row.path,
        accepted_at=row.delivered_at,
        received=with_fonds(record_from_data(row.data), row.fonds),
        registered=row.registered or {},
        lacks=tuple(row.lacks or ()),
        amendments=_amendments(connection, place) if row.amended else (),
        replaced_by=Place(row.by_receipt, row.by_package, row.by_number) if row.by_receipt else None,
        shares_reference=bool(row.shares),
        waived=bool(row.waived),
    )


def _amendments(connection: Connection, place: Place) -> tuple[Amendment, ...]:
    query = select(amendments).where(place.row_of(amendments)).order_by(amendments.c.sequence)
    return tuple(Amendment(r.at, r.actor, r.reason, r.before, r.after) for r in connection.execute(query))


def _local(moment: datetime) -> str:
    return moment.astimezone().isoformat(timespec="seconds")
