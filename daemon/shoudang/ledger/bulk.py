"""Inserting and finding the rows of a large batch."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice
from operator import itemgetter
from typing import Any

from sqlalchemy import JSON, Column, Connection, Executable, Row, Table, bindparam, func, select

_ROWS_A_STATEMENT = 1000
_VALUES_A_QUERY = 500
_FEW_ROWS = 20


def insert_all(connection: Connection, table: Table, rows: Iterable[dict[str, Any]]) -> None:
    """Each row must have a value for every column."""
    rows = iter(rows)
    while some := list(islice(rows, _ROWS_A_STATEMENT)):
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
    dialect = connection.dialect
    statement, columns = table.insert().compile(dialect=dialect), []
    for name in statement.positiontup or ():
        values = map(itemgetter(name), rows)
        prepare = table.c[name].type.dialect_impl(dialect).bind_processor(dialect)
        columns.append(map(prepare, values) if prepare else values)
    connection.exec_driver_sql(str(statement), list(zip(*columns, strict=True)))
