"""Procrastinate on the ledger's own connections, so that both have one pool and one kind of error."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any, LiteralString, TypeVar

import psycopg
from procrastinate import SyncPsycopgConnector
from procrastinate.manager import JobManager
from procrastinate.schema import SchemaManager
from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

T = TypeVar("T")


class Refused(Exception):
    """Procrastinate no longer knows that job or that worker."""


class _Connector(SyncPsycopgConnector):
    """Most of `JobManager` exists only as coroutines. Here they block, like the rest of the intake."""

    def __init__(self, connection: Connection) -> None:
        super().__init__()
        self._connection: Any = connection.connection.driver_connection

    async def execute_query_all_async(self, query: LiteralString, **arguments: Any) -> list[dict[str, Any]]:
        with self._get_cursor(self._connection) as cursor:
            cursor.execute(query, self._wrap_json(arguments))
            return cursor.fetchall() if cursor.description else []

    async def execute_query_one_async(self, query: LiteralString, **arguments: Any) -> dict[str, Any]:
        return (await self.execute_query_all_async(query, **arguments))[0]

    async def execute_query_async(self, query: LiteralString, **arguments: Any) -> None:
        await self.execute_query_all_async(query, **arguments)


def ask(connection: Connection, call: Callable[[JobManager], Awaitable[T]]) -> T:
    """Make one call of Procrastinate's, within whatever transaction the connection has."""

    async def answer() -> T:
        return await call(JobManager(_Connector(connection)))

    try:
        return asyncio.run(answer())
    except (psycopg.errors.RaiseException, psycopg.errors.ForeignKeyViolation) as error:
        raise Refused from error
    except psycopg.Error as error:
        # SQLAlchemy has not seen the failure, and would try to use the connection again.
        connection.invalidate()
        raise DBAPIError(None, None, error) from error


def install_schema(connection: Connection) -> None:
    """The caller holds a lock, so that the first of several processes makes all of it."""
    if not ask(connection, lambda manager: manager.check_connection_async()):
        connection.exec_driver_sql(SchemaManager.get_schema(), execution_options={"no_parameters": True})
