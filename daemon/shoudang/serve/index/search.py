"""Finding receipts and records by their words, and by the filters of the console."""

from __future__ import annotations

import re
import sqlite3
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import Connection

from shoudang.ledger import browsing
from shoudang.ledger.browsing import Listed, RecordKey

# A filter's value is a word too, so that any mix of filters and words is one intersection.
SCHEMA = """
CREATE TABLE receipts (place INTEGER PRIMARY KEY, id TEXT UNIQUE, day TEXT);
CREATE TABLE days (day TEXT PRIMARY KEY, first INTEGER, last INTEGER);
CREATE VIRTUAL TABLE receipt_words USING fts5(words, tokenize = ascii, columnsize = 0);
CREATE VIRTUAL TABLE record_words
    USING fts5(words, package UNINDEXED, number UNINDEXED, tokenize = ascii, columnsize = 0);
"""
END = 1 << 62
"""A place after all others."""

_RECORD_BITS = 28
"""A record's place is its receipt's, shifted by this, plus its position there."""
# Chinese has no spaces, so each hanzi is a word, and a term is words in a row. 0012 is the word 12.
_WORD = re.compile(r"[a-z]+|[1-9][0-9]*|0(?![0-9])|[^\W\x00-\x7f]")
_APART = " ¦ "


@dataclass(frozen=True)
class Wanted:
    text: str = ""
    inbox: str = ""
    spec: str = ""
    """Or `none`."""
    fonds: str = ""
    verdict: str = ""
    """Or `waived`."""
    since: date | None = None
    until: date | None = None


def find_receipts(db: sqlite3.Connection, wanted: Wanted, before: int, most: int) -> list[tuple[int, str]]:
    """Each one's place and id, the newest first."""
    return [(row[0], row[1]) for row in _find(db, "receipt_words", 0, wanted, before, most)]


def find_records(
    db: sqlite3.Connection, wanted: Wanted, before: int, most: int
) -> list[tuple[int, RecordKey]]:
    rows = _find(db, "record_words", _RECORD_BITS, wanted, before, most)
    return [(row[0], RecordKey(*row[1:4])) for row in rows]


def enter(db: sqlite3.Connection, connection: Connection, receipts: Mapping[str, Any]) -> list[str]:
    """Enter these rows of the ledger's `receipts`, or renew them. Returns the ids of those that are new."""
    packages, records = defaultdict[str, list[Any]](list), defaultdict[str, list[Listed]](list)
    for package in browsing.packages_of(connection, receipts):
        packages[package.receipt].append(package)
    for record in browsing.records_of(connection, receipts):
        records[record.key.receipt].append(record)
    places = {key: _place(db, row) for key, row in receipts.items()}
    for place, new in places.values():
        if not new:
            db.execute("DELETE FROM receipt_words WHERE rowid = ?", (place,))
            span = (place << _RECORD_BITS, place + 1 << _RECORD_BITS)
            db.execute("DELETE FROM record_words WHERE rowid >= ? AND rowid < ?", span)
    receipt_rows, record_rows = [], []
    for key, (place, _) in places.items():
        row, own = receipts[key], [_record_words(record) for record in records[key]]
        tags = _tags(inbox=row.inbox, spec=row.spec or "none", verdict=row.verdict)
        tags += _tags(verdict="waived") if row.waived else []
        receipt_rows.append(
            (place, _APART.join([*tags, _receipt_words(row, packages[key], records[key]), *own]))
        )
        for position, (record, words) in enumerate(zip(records[key], own, strict=True)):
            words = _APART.join([*tags, *_tags(fonds=record.fonds), words])
            record_rows.append(((place << _RECORD_BITS) + position, words, *record.key[1:]))
    db.executemany("INSERT INTO receipt_words (rowid, words) VALUES (?, ?)", receipt_rows)
    db.executemany(
        "INSERT INTO record_words (rowid, words, package, number) VALUES (?, ?, ?, ?)", record_rows
    )
    return [key for key, (_, new) in places.items() if new]


def day_of(row: Any) -> str:
    return str(row.delivered_at.astimezone().date())


def _place(db: sqlite3.Connection, row: Any) -> tuple[int, bool]:
    """And whether it is new."""
    day = day_of(row)
    added = db.execute("INSERT OR IGNORE INTO receipts (id, day) VALUES (?, ?)", (row.id, day))
    if not added.rowcount:
        return db.execute("SELECT place FROM receipts WHERE id = ?", (row.id,)).fetchone()[0], False
    place = added.lastrowid or 0
    widen = "INSERT INTO days VALUES (?, ?, ?) ON CONFLICT (day) DO UPDATE SET last = excluded.last"
    db.execute(widen, (day, place, place))
    return place, True


def _receipt_words(row: Any, packages: list[Any], records: list[Listed]) -> str:
    named = (text for package in packages for text in (package.path, package.identifier))
    fonds = [tag for code in {one.fonds for one in (row, *packages, *records)} for tag in _tags(fonds=code)]
    return _APART.join([*fonds, _text((row.id, row.path, row.name, *named))])


def _record_words(record: Listed) -> str:
    return _text((record.title, record.reference, record.identifier, record.author))


def _text(values: Iterable[str | None]) -> str:
    return _APART.join([" ".join(_words(value)) for value in dict.fromkeys(values) if value])


def _words(text: str) -> list[str]:
    return _WORD.findall(unicodedata.normalize("NFKC", text).lower())


def _tags(**values: str | None) -> list[str]:
    """Words that no text gives."""
    return [f"{name}§{value.lower().encode().hex()}" for name, value in values.items() if value]


def _find(db: sqlite3.Connection, table: str, bits: int, wanted: Wanted, before: int, most: int) -> list[Any]:
    terms = [" ".join(words) for words in map(_words, wanted.text.split()) if words]
    if wanted.text and not terms:
        return []
    terms += _tags(inbox=wanted.inbox, spec=wanted.spec, fonds=wanted.fonds, verdict=wanted.verdict)
    days = {"since": str(wanted.since or date.min), "until": str(wanted.until or date.max)}
    span = "SELECT min(first), max(last) FROM days WHERE day BETWEEN :since AND :until"
    first, last = db.execute(span, days).fetchone()
    if first is None:
        return []
    query = f"""
        SELECT hit.rowid, id {", package, number" if bits else ""}
        FROM {table} AS hit CROSS JOIN receipts ON place = hit.rowid >> {bits}
        WHERE {"words MATCH :terms AND" if terms else ""}
            hit.rowid >= :first AND hit.rowid < :before AND day BETWEEN :since AND :until
        ORDER BY hit.rowid DESC LIMIT :most"""
    values = {"first": first << bits, "before": min(before, last + 1 << bits), "most": most}
    return db.execute(query, days | values | {"terms": " ".join(f'"{term}"' for term in terms)}).fetchall()
