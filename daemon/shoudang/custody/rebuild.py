"""A new ledger from the receipt folders. It takes the old one's place only when it is complete."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Table, func, inspect, select

from shoudang.config import Config
from shoudang.custody.peeking import peeking
from shoudang.custody.problems import Problem
from shoudang.custody.restoring import Restored, restore_all
from shoudang.custody.salvage import Salvaged, salvage
from shoudang.errors import ShoudangError
from shoudang.intake.bag import add_tag_file
from shoudang.intake.lock import only_daemon
from shoudang.intake.naming import is_receipt_id
from shoudang.intake.split import SIDES
from shoudang.intake.storage import exists, remove_tree, sync
from shoudang.ledger import SQLITE_NAME, open_ledger, presence, trail
from shoudang.ledger.receipts import bags_of
from shoudang.ledger.schema import upgrade
from shoudang.ledger.tables import all_tables
from shoudang.ledger.tables.receipts import receipts, records
from shoudang.ledger.tables.register import register_series, unfiled_amendments
from shoudang.ledger.tables.senders import outbox, sendings
from shoudang.ledger.tables.trail import trail_head
from shoudang.register.numbering import advance

_DRAFT = ".rebuilding"
_CONSULTED = (trail_head, receipts, unfiled_amendments, register_series)
_CARRIED_OVER = (outbox, sendings)
"""No receipt holds these, so they survive only if the old ledger can still be read."""


@dataclass
class Rebuilt:
    receipts: int = 0
    records: int = 0
    published: list[str] = field(default_factory=list)
    returned: list[str] = field(default_factory=list)
    kept_aside: str | None = None
    """The folder or the PostgreSQL schema that has the earlier ledger."""
    problems: list[Problem] = field(default_factory=list)


@dataclass(frozen=True)
class _Material:
    config: Config
    by: str
    earlier: dict[Table, list[Any]]
    salvaged: Salvaged


def rebuild(config: Config, *, by: str) -> Rebuilt:
    for side in SIDES:
        if not config.shelf(side).is_dir():
            raise ShoudangError(f"{config.shelf(side)} is not there; mount it, or make it if it was empty")
    aside = f"ledger_before_{datetime.now():%Y%m%d_%H%M%S}_{secrets.token_hex(2)}"
    with only_daemon(config.state):
        if config.database:
            _refuse_beside_others(config)
        earlier = {table: _rows(config, table) for table in (*_CONSULTED, *_CARRIED_OVER)}
        salvaged = salvage(config)
        for row in earlier[unfiled_amendments]:
            with suppress(FileNotFoundError, ValueError):
                if is_receipt_id(row.receipt):
                    add_tag_file(config.accepted / row.receipt, row.name, row.text.encode())
        material = _Material(config, by, earlier, salvaged)
        return _in_postgresql(material, aside) if config.database else _in_sqlite(material, aside)


def _refuse_beside_others(config: Config) -> None:
    with peeking(config) as connection:
        if members := presence.members(connection):
            raise ShoudangError(f"the ledger is in use by {', '.join(map(str, members))}; stop them first")


def _rows(config: Config, table: Table) -> list[Any]:
    """Nothing, if the old ledger cannot tell."""
    with suppress(ShoudangError, ValueError, TypeError), peeking(config) as connection:
        return list(connection.execute(select(table)))
    return []


def _in_sqlite(material: _Material, aside: str) -> Rebuilt:
    state = material.config.state
    remove_tree(state / _DRAFT)
    with closing(open_ledger(state / _DRAFT)) as ledger, ledger.writing() as connection:
        rebuilt = _fill(connection, material)
    new, names = state / _DRAFT / SQLITE_NAME, [SQLITE_NAME + end for end in ("", "-wal", "-shm", "-journal")]
    if os.geteuid() == 0:  # or the daemon's own account could not write it
        os.chown(new, state.stat().st_uid, state.stat().st_gid)
    sync(new.parent, [new.name])
    if old := [name for name in names if exists(state / name)]:
        (state / aside).mkdir()
        for name in old:
            os.rename(state / name, state / aside / name)
        sync(state, [aside, ""])
        rebuilt.kept_aside = str(state / aside)
    os.rename(new, state / SQLITE_NAME)
    sync(state)
    remove_tree(state / _DRAFT)
    return rebuilt


def _in_postgresql(material: _Material, aside: str) -> Rebuilt:
    """One transaction moves the old tables to a schema of their own, and makes and fills the new."""
    config = material.config
    with closing(open_ledger(config.state, config.database)) as ledger, ledger.writing() as connection:
        old = sorted({*all_tables().tables, "alembic_version"} & {*inspect(connection).get_table_names()})
        connection.exec_driver_sql(f"CREATE SCHEMA {aside}")
        for table in old:
            connection.exec_driver_sql(f'ALTER TABLE "{table}" SET SCHEMA {aside}')
        upgrade(connection)
        rebuilt = _fill(connection, material)
    rebuilt.kept_aside = aside
    return rebuilt


def _fill(connection: Connection, material: _Material) -> Rebuilt:
    earlier, salvaged = material.earlier, material.salvaged
    restored = restore_all(connection, material.config)
    # Only if numbers were lost, or those of a drop that went back to its inbox would become a gap.
    gone = any(row.accepted_manifest and row.id not in restored.receipts for row in earlier[receipts])
    if gone or restored.problems:
        advance(connection, [(row.key, row.next - 1) for row in earlier[register_series]])
    for table in _CARRIED_OVER:
        if earlier[table]:
            connection.execute(table.insert(), [row._asdict() for row in earlier[table]])
    problems = [*salvaged.problems, *restored.problems, *_disagreements(material, restored)]
    trail.append(
        connection,
        "ledger.rebuilt",
        actor=material.by,
        receipts=len(restored.receipts),
        problems=[problem.to_data() for problem in problems],
        earlier_anchor=next((f"{row.number}:{row.hash}" for row in earlier[trail_head]), None),
    )
    count = connection.scalar(select(func.count()).select_from(records)) or 0
    return Rebuilt(len(restored.receipts), count, salvaged.published, salvaged.returned, problems=problems)


def _disagreements(material: _Material, restored: Restored) -> Iterator[Problem]:
    """What the old ledger knew better. No later audit could see it."""
    config, told = material.config, {problem.receipt for problem in restored.problems}
    may_leave = config.audit.may_leave if config.audit else ()
    for row in (row for row in material.earlier[receipts] if row.id not in told):
        receipt = restored.receipts.get(row.id)
        for side in bags_of(row):
            if receipt is None:
                yield from [] if side in may_leave else [Problem("receipt-missing", row.id, side)]
            elif receipt.manifests.get(side) != getattr(row, f"{side}_manifest"):
                yield Problem("payload-changed", row.id, side, "data")
            elif receipt.report_sha256 != row.report_sha256:
                yield Problem("file-changed", row.id, side, "report.json")
