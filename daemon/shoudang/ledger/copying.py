"""Copying a SQLite ledger to PostgreSQL: every table, in one transaction, read back before it commits."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Table, create_engine, func, inspect, select
from sqlalchemy.exc import IntegrityError

from shoudang.errors import ShoudangError
from shoudang.ledger import SQLITE_NAME, open_ledger
from shoudang.ledger.postgresql import parameters_of
from shoudang.ledger.presence import members
from shoudang.ledger.tables import all_tables
from shoudang.ledger.tables.receipts import receipts
from shoudang.ledger.trail import first_break

_ROWS_AT_ONCE = 1000


def copy_ledger(state: Path, address: str) -> dict[str, int]:
    """Returns how many rows each table has. The source is locked meanwhile, so that no action is missed."""
    parameters_of(address)
    tables = all_tables().sorted_tables
    with closing(open_ledger(state, create=False)) as old, old.writing() as source:
        if (broken := first_break(source)) is not None:
            raise ShoudangError(f"{state / SQLITE_NAME}: its audit trail is broken at entry {broken}")
        with closing(open_ledger(state, address)) as new, new.writing() as target:
            _take_empty(target, tables)
            counts = {table.name: _copy(table, source, target) for table in tables}
            if (broken := first_break(target)) is not None:
                raise ShoudangError(f"the copy's audit trail breaks at entry {broken}; nothing was copied")
    return counts


def refuse_uncopied(state: Path, address: str) -> None:
    """A ledger that began anew would accept again all that was accepted before."""
    if not (state / SQLITE_NAME).exists():
        return
    for database in (address, None):
        with closing(open_ledger(state, database)) as ledger, ledger.reading() as connection:
            if connection.scalar(select(receipts.c.id).limit(1)) is None:
                continue
        if database:
            return
        raise ShoudangError(
            f"{state / SQLITE_NAME} has receipts and the database has none;"
            " run `shoudang ledger copy`, or move that file away to begin a new ledger"
        )


def _take_empty(target: Connection, tables: Sequence[Table]) -> None:
    """Lock the tables, and remove the rows with which a new ledger begins."""
    if running := members(target):
        raise ShoudangError(f"{running[0]} is running on that database; stop it first")
    names = ", ".join(map(target.dialect.identifier_preparer.format_table, tables))
    target.exec_driver_sql(f"LOCK TABLE {names} IN EXCLUSIVE MODE")
    found = {table: _count(table, target) for table in tables}
    with create_engine("sqlite://").begin() as fresh:
        all_tables().create_all(fresh)
        used = [table.name for table in tables if found[table] > _count(table, fresh)]
    if used:
        raise ShoudangError(f"that database is not empty: it has rows in {', '.join(used)}; use a new one")
    for table in reversed(tables):
        if found[table]:
            target.execute(table.delete())


def _copy(table: Table, source: Connection, target: Connection) -> int:
    try:
        for rows in _batches(table, source):
            target.execute(table.insert(), rows)
    except IntegrityError as error:
        cause = " ".join(str(error.orig).split())
        raise ShoudangError(f"the table {table.name}: {cause}; nothing was copied") from error
    if _digest(table, source) != _digest(table, target):
        raise ShoudangError(f"the table {table.name} reads back differently; nothing was copied")
    _advance_sequence(table, source, target)
    return _count(table, target)


def _advance_sequence(table: Table, source: Connection, target: Connection) -> None:
    """So that no number is given out twice, not even that of a row that has been deleted."""
    if (column := table.autoincrement_column) is None:
        return
    last = target.scalar(select(func.max(column))) or 0
    if inspect(source).has_table("sqlite_sequence"):
        given = source.exec_driver_sql("SELECT seq FROM sqlite_sequence WHERE name = ?", (table.name,))
        last = max(last, given.scalar() or 0)
    if last > 0:
        target.execute(select(func.setval(func.pg_get_serial_sequence(table.name, column.name), last)))


def _batches(table: Table, connection: Connection) -> Iterator[list[dict[str, Any]]]:
    query = select(table).order_by(*table.primary_key).execution_options(yield_per=_ROWS_AT_ONCE)
    for rows in connection.execute(query).mappings().partitions():
        yield [dict(row) for row in rows]


def _digest(table: Table, connection: Connection) -> int:
    """A sum over the rows, since the two databases sort text differently."""
    texts = (json.dumps(row, default=repr) for rows in _batches(table, connection) for row in rows)
    return sum(int.from_bytes(hashlib.sha256(text.encode()).digest()) for text in texts)


def _count(table: Table, connection: Connection) -> int:
    return connection.scalar(select(func.count()).select_from(table)) or 0
