"""The words and the tallies of the ledger, in `state/console.sqlite`, for the console and the metrics.

It follows the audit trail, so it sees the work of every process and machine, costs a delivery nothing, and
is the same beside SQLite and PostgreSQL. It holds nothing of its own, and is built anew if it does not fit.
"""

from __future__ import annotations

import sqlite3
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from shoudang.errors import ShoudangError
from shoudang.ledger import Ledger, LedgerUnavailable, browsing
from shoudang.log import log
from shoudang.serve.index import search, tallies

FILE_NAME = "console.sqlite"

_SCHEMA = f"""
CREATE TABLE progress (number INTEGER, hash TEXT);
INSERT INTO progress VALUES (0, '');
CREATE TABLE acts (number INTEGER PRIMARY KEY, actor TEXT);
CREATE INDEX acts_by_actor ON acts (actor);
{search.SCHEMA}
{tallies.SCHEMA}
"""
_REVISION = 1
"""Count it up when the same ledger would give other words or tallies."""
_VERDICTS = ("drop.accepted", "drop.partial", "drop.rejected")
_ENTRIES_A_STEP = 500
_RECORDS_A_STEP = 5000
_PAUSE_SECONDS = 2
_LONGEST_WAIT_SECONDS = 0.5


class IndexUnavailable(ShoudangError):
    """Its disk is full, or it is damaged and about to be built anew."""


class Index:
    """A `Service` of the daemon, for any thread."""

    def __init__(self, state: Path, ledger: Ledger) -> None:
        self._path, self._ledger = state / FILE_NAME, ledger
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._follow, name="index", daemon=True)
        self._writer: sqlite3.Connection | None = None
        self._fault: str | None = None
        self._unfit = False
        self._behind = 0
        self.is_current = False
        """Whether it has reached the trail's end since it was opened, as opposed to being built."""

    def start(self) -> None:
        with self._lock, suppress(IndexUnavailable), self._explaining():  # the thread logs why
            self._open()
        self._thread.start()

    def reload(self) -> None:
        """It does not depend on the configuration."""

    def stop(self) -> None:
        self._stopping.set()
        with self._lock:
            self._close()

    def catch_up(self) -> int:
        """Take in what is new, unless that is much. Returns how many entries of the trail are left."""
        if self._behind <= _ENTRIES_A_STEP and self._lock.acquire(timeout=_LONGEST_WAIT_SECONDS):
            try:
                return self._step()
            finally:
                self._lock.release()
        return max(self._behind, 1)

    def build(self) -> None:
        """Take in everything."""
        while not self._stopping.is_set():
            with self._lock:
                if not self._step():
                    return

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        address = f"{self._path.as_uri()}?mode=rw"
        with self._explaining(), closing(sqlite3.connect(address, uri=True)) as db:
            yield db

    def _follow(self) -> None:
        while not self._stopping.is_set():
            try:
                if not self._path.exists():
                    self._unfit = True
                self.build()
                self._fault = None
            except LedgerUnavailable:
                pass  # the daemon tells of it
            except Exception as error:
                if str(error) != self._fault:
                    unforeseen = not isinstance(error, IndexUnavailable)
                    log.error("index.unavailable", reason=str(error), exc_info=unforeseen)
                self._fault = str(error)
            self._stopping.wait(_PAUSE_SECONDS)

    def _step(self) -> int:
        with self._explaining(), self._ledger.reading() as connection:
            db = self._open()
            number, digest = db.execute("SELECT number, hash FROM progress").fetchone()
            entries = browsing.trail_from(connection, number, _ENTRIES_A_STEP)
            if number and (
                not entries or entries.pop(0).hash != digest
            ):  # the ledger was restored or rebuilt
                self._unfit, number, entries = True, 0, []
                self._open()
            if entries:
                with db:
                    number = _take_in(db, connection, entries)
            self._behind = max(browsing.trail_length(connection) - number, 0)
            if number and not entries:  # the end was cut off the trail, which `shoudang audit` reports
                self._behind = 0
        self.is_current |= not self._behind
        return self._behind

    def _open(self) -> sqlite3.Connection:
        if self._unfit:
            self._close()
            for ending in ("", "-wal", "-shm"):
                Path(f"{self._path}{ending}").unlink(missing_ok=True)
            self._unfit = self.is_current = False
        if self._writer is None:
            self._writer = db = sqlite3.connect(self._path, check_same_thread=False)
            try:
                self._unfit = not _prepare(db)
            except sqlite3.Error:
                self._close()
                raise
        return self._open() if self._unfit else self._writer

    def _close(self) -> None:
        if self._writer:
            self._writer.close()
        self._writer = None

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            if getattr(error, "sqlite_errorcode", 0) & 0xFF in (
                sqlite3.SQLITE_CORRUPT,
                sqlite3.SQLITE_NOTADB,
            ):
                self._unfit = True
            raise IndexUnavailable(f"{self._path}: {error}") from error


def acts_before(db: sqlite3.Connection, before: int, most: int, actor: str = "") -> list[int]:
    """The numbers of the trail's entries that are not verdicts, the newest first."""
    by = "AND actor = :actor" if actor else ""
    query = f"SELECT number FROM acts WHERE number < :before {by} ORDER BY number DESC LIMIT :most"
    return [row[0] for row in db.execute(query, {"before": before, "actor": actor, "most": most})]


def _prepare(db: sqlite3.Connection) -> bool:
    """False if it was made by another version, or with the days of another time zone."""
    version = zlib.crc32(f"{_REVISION}{_SCHEMA}{time.timezone}{time.tzname}".encode()) >> 1
    db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -32000")
    if not db.execute("SELECT 1 FROM sqlite_master").fetchone():
        db.executescript(f"BEGIN; {_SCHEMA} PRAGMA user_version = {version}; COMMIT")
    return bool(db.execute("PRAGMA user_version").fetchone()[0] == version)


def _take_in(db: sqlite3.Connection, connection: Connection, entries: list[Any]) -> int:
    """Returns the number of the last entry taken. Any entry about a receipt has its words read again."""
    known = browsing.receipts_called(connection, {entry.receipt for entry in entries if entry.receipt})
    receipts: dict[str, Any] = {}
    records = 0
    for last in entries:
        if last.action not in _VERDICTS:
            db.execute("INSERT INTO acts VALUES (?, ?)", (last.number, last.actor))
        if (row := known.get(last.receipt)) and row.id not in receipts:
            receipts[row.id] = row
            if (records := records + row.records) >= _RECORDS_A_STEP:
                break
    new = search.enter(db, connection, receipts)
    tallies.enter(db, connection, {key: receipts[key] for key in new})
    db.execute("UPDATE progress SET number = ?, hash = ?", (last.number, last.hash))
    return int(last.number)
