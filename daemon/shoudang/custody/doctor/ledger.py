"""The ledger: whether it is there, sound and ours to write, and whether work lies about that it has lost."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator

from sqlalchemy import Connection, select, text

from shoudang.config import Config
from shoudang.custody.doctor.diagnosis import Diagnosis, found
from shoudang.custody.doctor.folders import user_name
from shoudang.custody.peeking import peeking
from shoudang.custody.shelves import unfinished_work
from shoudang.errors import ShoudangError
from shoudang.intake.linux import is_local
from shoudang.intake.naming import is_receipt_id
from shoudang.ledger import SQLITE_NAME, jobs
from shoudang.ledger.schema import newest_revision, revision_of
from shoudang.ledger.tables.receipts import receipts


def soundness(config: Config) -> Iterator[Diagnosis]:
    file = config.state / SQLITE_NAME
    if config.database is None:
        if config.state.is_dir() and not is_local(config.state):
            yield found("ledger", "warning", "remote-state", path=config.state)
        if not file.exists():
            yield from _against_folders(config, None)
            return
        beside = sorted(config.state.glob(f"{SQLITE_NAME}*"))
        if closed := next((path for path in beside if not os.access(path, os.R_OK | os.W_OK)), None):
            quoted = shlex.quote(str(config.state))
            yield found("ledger", "failed", "closed-ledger", path=closed, quoted=quoted, user=user_name())
            return
    try:
        with peeking(config) as connection:
            yield from _inside(config, connection)
    except ShoudangError as error:
        yield found("ledger", "failed", "no-database" if config.database else "damaged", cause=str(error))


def _inside(config: Config, connection: Connection) -> Iterator[Diagnosis]:
    if config.database is None and (answer := connection.scalar(text("PRAGMA quick_check(1)"))) != "ok":
        yield found("ledger", "failed", "damaged", cause=answer)
    elif (revision := revision_of(connection)) and revision > newest_revision():
        yield found("ledger", "failed", "newer", found=revision, known=newest_revision())
    else:
        yield from _against_folders(config, connection if revision else None)


def _against_folders(config: Config, connection: Connection | None) -> Iterator[Diagnosis]:
    """The folders are listed first, so that what a running daemon finishes meanwhile is in the ledger."""
    shelves = (
        shelf for shelf in (config.accepted, config.rejected) if os.access(shelf, os.R_OK) and shelf.is_dir()
    )
    stored = {name for shelf in shelves for name in os.listdir(shelf) if is_receipt_id(name)}
    unfinished = unfinished_work(config)
    busy = jobs.job_ids(connection) if connection else set()
    entered = set(connection.scalars(select(receipts.c.id))) if connection else set()
    if unknown := stored - entered - busy:
        yield found("ledger", "failed", "unknown-receipts", count=len(unknown), first=min(unknown))
    elif connection:
        yield found("ledger", "passed", "ledger", count=len(entered))
    else:
        yield found("ledger", "not-run", "no-ledger")
    for folder, job in unfinished.items():
        if job not in busy and folder.exists():
            yield found("ledger", "warning", "orphan", path=folder)
