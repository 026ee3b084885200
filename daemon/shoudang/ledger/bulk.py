"""Inserting and finding the rows of a large batch."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache
from itertools import islice
from operator import itemgetter
from typing import Any

from sqlalchemy import JSON, Column, Connection, Dialect, Executable, Row, Table, bindparam, func, select

_ROWS_AT_ONCE = 1000
_VALUES_A_STATEMENT = 4000 if sqlite3.sqlite_version_info >= (3, 32) else 999
_VALUES_A_QUERY = 500
_FEW_ROWS = 20


def insert_all(connection: Connection, table: Table, rows: Iterable[dict[str, Any]]) -> None:
    """Each row must have a value for every column."""
    rows = iter(rows)
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        if len(some) <= _FEW_ROWS or not connection.dialect.positional:
            connection.execute(table.insert(), some)
        else:
            _by_columns(connection, table, some)


def rows_with(connection: Connection, column: Column[str], values: Iterable[str]) -> Iterator[Row[Any]]:
    """The rows of its table whose column has one of these values."""
    values, query = iter(values), _query(column, connection.dialect.name)
    while some := list(islice(values, _VALUES_A_QUERY)):
        yield from connection.execute(query, {"values": some})


@cache
def _query(column: Column[str], dialect: str) -> Executable:
    """SQLite is given one JSON array, since SQLAlchemy is slow to bind values singly."""
    values: Any = bindparam("values", expanding=True)
    if dialect == "sqlite" and sqlite3.sqlite_version_info >= (3, 38):  # before, JSON was optional
        values = select(func.json_each(bindparam("values", type_=JSON)).table_valued("value"))
    return select(column.table).where(column.in_(values))


def _by_columns(connection: Connection, table: Table, rows: list[dict[str, Any]]) -> None:
    """SQLAlchemy prepares values row by row, which takes three times as long as SQLite does to store them."""
    head, marks, preparers = _insertion(table, connection.dialect)
    width = len(preparers)
    values: list[Any] = [None] * (width * len(rows))
    for at, (name, prepare) in enumerate(preparers.items()):
        column = map(itemgetter(name), rows)
        values[at::width] = map(prepare, column) if prepare else column
    step = _VALUES_A_STATEMENT // width * width
    for at in range(0, len(values), step):
        some = tuple(values[at : at + step])
        connection.exec_driver_sql(head + ", ".join([marks] * (len(some) // width)), some)


@lru_cache(maxsize=16)
def _insertion(table: Table, dialect: Dialect) -> tuple[str, str, dict[str, Callable[[Any], Any] | None]]:
    """The statement up to its values, the marks for one row, and what each column's values go through."""
    statement = table.insert().compile(dialect=dialect)
    head, word, marks = str(statement).rpartition(" VALUES ")
    kinds = {name: table.c[name].type.dialect_impl(dialect) for name in statement.positiontup or ()}
    return head + word, marks, {name: kind.bind_processor(dialect) for name, kind in kinds.items()}
