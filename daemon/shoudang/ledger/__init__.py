"""The database of receipts, packages, records and operator actions."""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import cast

import sqlalchemy.dialects.sqlite  # noqa: F401 (once, and not in each worker after its fork)
from sqlalchemy import URL, Connection, Engine, create_engine, event
from sqlalchemy.exc import DBAPIError, IntegrityError

from shoudang.errors import ShoudangError
from shoudang.jsontext import compact
from shoudang.ledger.postgresql import engine_for
from shoudang.ledger.schema import is_current, upgrade
from shoudang.ledger.tables.trail import trail_head
from shoudang.words import printable

SQLITE_NAME = "ledger.sqlite"
LOCK_SECONDS = 10
_EAGER_SECONDS = 0.1


class LedgerUnavailable(ShoudangError):
    """The database is locked, full, damaged or out of reach."""


class Ledger:
    """Threads may share one. Each process opens its own."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except IntegrityError:
            raise
        except DBAPIError as error:
            cause = printable(" ".join(str(error.orig).split()))
            raise LedgerUnavailable(f"the ledger {self.engine.url.database}: {cause}") from error

    @contextmanager
    def writing(self, *, durable: bool = True) -> Iterator[Connection]:
        """One transaction. Unless it is `durable`, a power cut may undo it, but never a part of it."""
        with self.reading() as connection, connection.begin():
            if self.engine.dialect.name == "sqlite":
                _begin_writing(connection, durable=durable)
            else:
                # Always durable there, since an attempt that was lost would be given out twice.
                # The timeout frees the locks of a process that has frozen.
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '120s'")
            yield connection

    def fault(self) -> str | None:
        """Why it cannot be written just now. A daemon in that plight can leave no word of it."""
        try:
            with self.writing(durable=False) as connection:
                for step in (1, -1):  # SQLite would not write a value that has not changed
                    connection.execute(trail_head.update().values(number=trail_head.c.number + step))
        except LedgerUnavailable as error:
            return str(error)
        return None

    def close(self) -> None:
        self.engine.dispose()


def open_ledger(state: Path, database: str | None = None, *, create: bool = True) -> Ledger:
    """The ledger at `database`, else SQLite in `state`, brought up to this version's schema."""
    if database is None and not (state / SQLITE_NAME).exists():
        if not create:
            raise LedgerUnavailable(f"there is no ledger in {state}; `shoudang run` makes it")
        state.mkdir(parents=True, exist_ok=True)
    ledger = Ledger(engine_for(database, _to_json) if database else _sqlite(state / SQLITE_NAME))
    try:
        with ledger.reading() as connection:
            if is_current(connection):
                return ledger
        with ledger.writing() as connection:
            upgrade(connection)
    except BaseException:
        ledger.close()
        raise
    return ledger


def _sqlite(path: Path) -> Engine:
    url, arguments = URL.create("sqlite", database=str(path)), {"timeout": LOCK_SECONDS}
    engine = create_engine(url, connect_args=arguments, json_serializer=_to_json, max_overflow=-1)

    @event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, record: object) -> None:
        connection.isolation_level = None
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA foreign_keys = ON")

    return engine


def _begin_writing(connection: Connection, *, durable: bool) -> None:
    """It takes the lock first, since a transaction that began by reading could not wait for it."""
    connection.exec_driver_sql(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
    own = cast(sqlite3.Connection, connection.connection.dbapi_connection)
    with suppress(sqlite3.Error):  # the patient way meets the same error, and reports it
        _lock_eagerly(own)
    if not own.in_transaction:
        connection.exec_driver_sql("BEGIN IMMEDIATE")


def _lock_eagerly(own: sqlite3.Connection) -> None:
    """SQLite's own pauses soon grow to many times the length of a transaction, and leave the cores idle."""
    began = time.monotonic()
    own.execute("PRAGMA busy_timeout = 0")
    try:
        while (waited := time.monotonic() - began) < _EAGER_SECONDS:
            try:
                own.execute("BEGIN IMMEDIATE")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
            time.sleep(max(waited / 10, 0.0002))
    finally:
        own.execute(f"PRAGMA busy_timeout = {round(LOCK_SECONDS * 1000)}")


def _to_json(value: object) -> str:
    return compact(value).decode()
