"""Which watchers and workers are connected to a PostgreSQL ledger, on any machine."""

from __future__ import annotations

import os
import re
import socket
from typing import Literal, NamedTuple

from sqlalchemy import Connection, text

from shoudang.ledger.postgresql import APPLICATION

Role = Literal["watcher", "worker"]

_NAMES = text("SELECT application_name FROM pg_stat_activity WHERE datname = current_database() ORDER BY 1")
_NAME = re.compile(rf"{APPLICATION} (watcher|worker) ([0-9]+) (.*)")
_SILENT_BLOCKERS = text(
    """
    WITH silent AS MATERIALIZED (
        SELECT pid FROM pg_stat_activity
        WHERE datname = current_database() AND usename = current_user AND application_name = :application
          AND wait_event_type = 'Client' AND state_change < now() - make_interval(secs => :seconds)
          AND pid IN (SELECT unnest(pg_blocking_pids(pid)) FROM pg_locks WHERE NOT granted)
    )
    SELECT pid FROM silent WHERE pg_terminate_backend(pid)
    """
)


class Member(NamedTuple):
    role: str
    pid: int
    host: str

    def __str__(self) -> str:
        return f"a {self.role} (process {self.pid} on {self.host})"


def session_name(role: Role) -> str:
    """Each member keeps one connection open under this name."""
    return f"{APPLICATION} {role} {os.getpid()} {socket.gethostname()}"[:63]


def members(connection: Connection) -> list[Member]:
    """Empty for SQLite, whose one daemon `intake.lock` knows."""
    if connection.dialect.name != "postgresql":
        return []
    found = (_NAME.fullmatch(name or "") for name in connection.scalars(_NAMES))
    return [Member(match[1], int(match[2]), match[3]) for match in found if match]


def end_silent_blockers(connection: Connection, seconds: float) -> list[int]:
    """Roll back each transaction of ours that others wait for, and whose process has fallen silent.

    The server's own idle timeout would miss a process that froze in the middle of a batch of statements.
    """
    return list(connection.scalars(_SILENT_BLOCKERS, {"application": APPLICATION, "seconds": seconds}))
