"""Giving records the next free 档号 of their series."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from operator import attrgetter
from typing import NamedTuple

from sqlalchemy import Connection, bindparam

from shoudang.config.register import Register
from shoudang.ledger.bulk import rows_with
from shoudang.ledger.tables.register import register_entries, register_series
from shoudang.reading.retention import retention_code, retention_name
from shoudang.records import ELEMENT_OF, Record
from shoudang.register.layers import REFERENCE, SERIAL, Place, Registration, overlaid
from shoudang.register.pattern import PARTS, Pattern, Series, parse_pattern, reference_key

_KEYS_A_QUERY = 500
_REGISTER_LOCK = 0x5D0B
_LONGEST_PART = 60
# A 档号 also names files and folders.
_UNFIT = re.compile(r"[^\w().·-]")

_PARTS_OF = attrgetter(*PARTS)


class _Filing(NamedTuple):
    """What follows from a record's parts. Most records of a batch share them."""

    added: dict[str, str]
    lacks: tuple[str, ...]
    series: Series | None = None
    key: str = ""


def lock_register(connection: Connection) -> None:
    """Until the transaction ends. SQLite has only one writer anyway."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_REGISTER_LOCK})")


def number_records(
    connection: Connection,
    settings: Register,
    records: Mapping[Place, Record],
    also_taken: Collection[str] = (),
) -> dict[Place, Registration]:
    """In their order. The caller holds the lock, and stores the result in the same transaction."""
    pattern, given = parse_pattern(settings.pattern), dict[Place, Registration]()
    waiting: dict[str, list[tuple[Place, Series, dict[str, str]]]] = {}
    alike: dict[object, _Filing] = {}
    for place, record in records.items():
        if (kind := (_PARTS_OF(record), (record.date or "")[:4])) not in alike:
            alike[kind] = _filing(record, settings, pattern)
        added, lacks, series, key = alike[kind]
        if series is None:
            given[place] = Registration(dict(added), lacks=lacks)
        else:
            waiting.setdefault(key, []).append((place, series, added))
    marks, used = _marks(connection, waiting), set(also_taken)
    for key, queue in waiting.items():
        free = _free_serials(connection, queue[0][1], marks.get(key, 1), len(queue), used)
        for (place, series, added), serial in zip(queue, free, strict=False):
            values = added | {REFERENCE: series.reference(serial)}
            if SERIAL not in records[place].elements:
                values[SERIAL] = str(serial)
            given[place] = Registration(values, key, serial)
    advance(connection, [(one.series, one.serial) for one in given.values()])
    return given


def fits_pattern(settings: Register, record: Record) -> bool:
    """Whether its 档号 is one that the pattern could give it as it stands."""
    pattern, parts = parse_pattern(settings.pattern), _parts(record, settings)
    return parts.keys() >= set(pattern.needed) and pattern.series(parts).holds(record.reference or "")


def advance(connection: Connection, serials: Collection[tuple[str | None, int | None]]) -> None:
    """Move each series past these serials."""
    wanted = dict(sorted((key, serial + 1) for key, serial in serials if key and serial))
    marks = _marks(connection, wanted)
    if new := [{"key": key, "next": mark} for key, mark in wanted.items() if key not in marks]:
        connection.execute(register_series.insert(), new)
    if moved := [{"of": key, "next": wanted[key]} for key, mark in marks.items() if mark < wanted[key]]:
        connection.execute(register_series.update().where(register_series.c.key == bindparam("of")), moved)


def give_back(connection: Connection, series: str, serial: int) -> None:
    """The next record fills the hole. Those numbered in between are passed over, as they are taken."""
    ahead = (register_series.c.key == series, register_series.c.next > serial)
    connection.execute(register_series.update().where(*ahead).values(next=serial))


def taken(connection: Connection, keys: Collection[str]) -> set[str]:
    """Those that some record has, or was registered with."""
    columns = register_entries.c["key", "first_key"]
    return {row._mapping[column] for column in columns for row in rows_with(connection, column, keys)}


def _filing(record: Record, settings: Register, pattern: Pattern) -> _Filing:
    added = _supplied(record, settings)
    parts = _parts(overlaid(record, added), settings)
    if lacks := tuple(name for name in pattern.needed if name not in parts):
        return _Filing(added, lacks)
    series = pattern.series(parts)
    return _Filing(added, (), series, series.key)


def _supplied(record: Record, settings: Register) -> dict[str, str]:
    """What the record does not state: the year of its own date, and the inbox's values."""
    year = (record.date or "")[:4]
    offered = {
        "year": year if year.strip("0") else None,
        "retention": settings.retention and retention_name(settings.retention),
        **{name: getattr(settings, name) for name in ("fonds", "category", "department")},
    }
    return {ELEMENT_OF[name]: value for name, value in offered.items() if value and not getattr(record, name)}


def _parts(record: Record, settings: Register) -> dict[str, str]:
    parts = {name: str(getattr(record, name) or "") for name in PARTS}
    parts["retention"] = retention_code(parts["retention"])
    parts |= {name: settings.codes.get(parts[name], parts[name]) for name in ("category", "department")}
    fit = {name: _UNFIT.sub("", unicodedata.normalize("NFKC", value)) for name, value in parts.items()}
    return {
        name: value for name, value in fit.items() if len(value) <= _LONGEST_PART and value.strip("().·-_")
    }


def _marks(connection: Connection, keys: Collection[str]) -> dict[str, int]:
    return {row.key: row.next for row in rows_with(connection, register_series.c.key, keys)}


def _free_serials(
    connection: Connection, series: Series, start: int, count: int, used: set[str]
) -> Iterator[int]:
    """`used` holds the keys given out in this transaction, which the ledger does not have yet."""
    while True:
        keys = {serial: reference_key(series.reference(serial)) for serial in range(start, start + count)}
        held = taken(connection, keys.values())
        for serial, key in keys.items():
            if key not in held and key not in used:
                used.add(key)
                yield serial
        start, count = start + count, _KEYS_A_QUERY
