"""Reading a ledger that may be damaged, without creating, upgrading or repairing it."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, create_engine

from shoudang.config import Config
from shoudang.ledger import LOCK_SECONDS, SQLITE_NAME, Ledger
from shoudang.ledger.postgresql import engine_for


@contextmanager
def peeking(config: Config) -> Iterator[Connection]:
    """Raises `LedgerUnavailable`."""
    engine = engine_for(config.database, str) if config.database else _read_only(config.state / SQLITE_NAME)
    with closing(Ledger(engine)) as ledger, ledger.reading() as connection:
        yield connection


def _read_only(path: Path) -> Engine:
    # Even a reader would leave a write-ahead log behind. Where there is none, nobody is writing.
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "mode=ro&immutable=1"
    return create_engine(
        URL.create("sqlite", database=str(path)),
        creator=lambda: sqlite3.connect(f"{path.as_uri()}?{mode}", LOCK_SECONDS, uri=True),
    )
