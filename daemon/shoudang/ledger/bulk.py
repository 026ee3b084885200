"""Inserting the rows of a large batch."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from operator import itemgetter
from typing import Any

from sqlalchemy import Connection, Table

_ROWS_A_STATEMENT = 1000
_FEW_ROWS = 20


def insert_all(connection: Connection, table: Table, rows: Iterable[dict[str, Any]]) -> None:
    """Each row must have a value for every column."""
    rows = iter(rows)
    while some := list(islice(rows, _ROWS_A_STATEMENT)):
        if len(some) <= _FEW_ROWS or not connection.dialect.positional:
            connection.execute(table.insert(), some)
        else:
            _by_columns(connection, table, some)


def _by_columns(connection: Connection, table: Table, rows: list[dict[str, Any]]) -> None:
    """SQLAlchemy prepares values row by row, which takes three times as long as SQLite does to store them."""
    dialect = connection.dialect
    statement, columns = table.insert().compile(dialect=dialect), []
    for name in statement.positiontup or ():
        values = map(itemgetter(name), rows)
        prepare = table.c[name].type.dialect_impl(dialect).bind_processor(dialect)
        columns.append(map(prepare, values) if prepare else values)
    connection.exec_driver_sql(str(statement), list(zip(*columns, strict=True)))
