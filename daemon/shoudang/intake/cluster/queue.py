"""Jobs of the ledger as Procrastinate jobs.

The ledger alone says what is left to do. A Procrastinate job only gets it to one worker, and is deleted when
that worker is done with it, however it went; a job that is still due is then deferred anew.
"""

from __future__ import annotations

import hashlib
from collections.abc import Awaitable, Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import psycopg
from procrastinate.jobs import Job, Status
from procrastinate.manager import JobManager, get_channel_for_queues
from psycopg.sql import SQL, Identifier
from sqlalchemy import Connection, func, select, text

from shoudang.intake.cluster.connector import Refused, ask, install_schema
from shoudang.intake.pool import is_large
from shoudang.ledger import Ledger
from shoudang.ledger.jobs import Ticket
from shoudang.ledger.postgresql import parameters_of

T = TypeVar("T")

TASK = "shoudang.handle"
ANY_INBOX = ""
"""The lane of a job whose inbox has left the configuration."""

_LOCK = 0x5D0B
_FORGET_SECONDS = 86400
_DEFERRED = text("SELECT queueing_lock FROM procrastinate_jobs WHERE status IN ('todo', 'doing')")
_LANES = text(
    "SELECT queue_name, max(priority) AS front, min(priority) AS back"
    " FROM procrastinate_jobs WHERE status = 'todo' GROUP BY queue_name"
)
_ALIVE = text(
    "SELECT count(*) FROM procrastinate_workers"
    " WHERE last_heartbeat > now() - make_interval(secs => :seconds)"
)


class Taken(NamedTuple):
    number: int
    """Procrastinate's id, which is new each time that a job is deferred."""
    ticket: Ticket


def lane_of(inbox: str, large: bool) -> str:
    """The name of a Procrastinate queue. It goes into a channel's name, which leaves it 40 bytes."""
    return f"{'large' if large else 'small'}-{hashlib.sha256(inbox.encode()).hexdigest()[:16]}"


class Queue:
    """Threads may share one. Any method may raise `LedgerUnavailable`."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def install(self) -> None:
        with self._ledger.writing() as connection:
            _lock(connection)
            install_schema(connection)

    def defer(self, tickets: Iterable[Ticket], inboxes: Collection[str]) -> None:
        """Those that are neither waiting nor being worked on."""
        with self._ledger.writing() as connection:
            _lock(connection)
            deferred = set(connection.scalars(_DEFERRED))
            if new := [ticket for ticket in tickets if ticket.id not in deferred]:
                jobs = list(_in_turn(new, inboxes, connection.execute(_LANES).all()))
                ask(connection, lambda manager: manager.batch_defer_jobs_async(jobs))

    def fetch(self, lanes: list[str], worker: int) -> Taken | None:
        """Raises `Refused` if the worker has been forgotten."""
        job = self._ask(lambda manager: manager.fetch_job(lanes, worker))
        return _taken(job) if job else None

    def finish(self, number: int) -> bool:
        """False if someone else has."""
        with suppress(Refused):
            self._ask(lambda manager: manager.finish_job_by_id_async(number, Status.SUCCEEDED, True))
            return True
        return False

    def taken_by(self, worker: int) -> list[Taken]:
        return list(map(_taken, self._ask(lambda m: m.list_jobs_async(status="doing", worker_id=worker))))

    def stalled(self, seconds: float) -> list[Taken]:
        """The jobs of workers that have been silent for so long, by the database's clock."""
        found = self._ask(lambda m: m.get_stalled_jobs(task_name=TASK, seconds_since_heartbeat=seconds))
        return list(map(_taken, found))

    def register(self) -> int:
        self._ask(lambda manager: manager.prune_stalled_workers(_FORGET_SECONDS))
        return self._ask(lambda manager: manager.register_worker())

    def beat(self, worker: int) -> None:
        self._ask(lambda manager: manager.update_heartbeat(worker))

    def unregister(self, worker: int) -> None:
        self._ask(lambda manager: manager.unregister_worker(worker))

    def is_attended(self, seconds: float) -> bool:
        with self._ledger.reading() as connection:
            return bool(connection.scalar(_ALIVE, {"seconds": seconds}))

    def _ask(self, call: Callable[[JobManager], Awaitable[T]]) -> T:
        """Outside any transaction, so that a process that freezes here holds no lock."""
        with self._ledger.reading() as connection:
            return ask(connection.execution_options(isolation_level="AUTOCOMMIT"), call)


def listening(address: str, name: str) -> psycopg.Connection[Any]:
    """A connection that is notified of each new job. Raises `psycopg.Error`."""
    parameters: dict[str, Any] = parameters_of(address) | {"application_name": name}
    connection = psycopg.connect(**parameters, autocommit=True)
    for channel in get_channel_for_queues():
        connection.execute(SQL("LISTEN {}").format(Identifier(channel)))
    return connection


def _lock(connection: Connection) -> None:
    connection.execute(select(func.pg_advisory_xact_lock(_LOCK)))


def _in_turn(tickets: list[Ticket], inboxes: Collection[str], lanes: Sequence[Any]) -> Iterator[Job]:
    """Priorities fall along each lane, and an empty lane joins level with the others, so lanes take turns."""
    level = min((lane.front for lane in lanes), default=0)
    backs = {lane.queue_name: lane.back for lane in lanes}
    for ticket in tickets:
        lane = lane_of(ticket.inbox if ticket.inbox in inboxes else ANY_INBOX, is_large(ticket))
        backs[lane] = backs.get(lane, level + 1) - 1
        yield Job(
            queue=lane,
            priority=max(backs[lane], -(2**31)),
            lock=None,
            queueing_lock=ticket.id,
            task_name=TASK,
            task_kwargs=ticket._asdict(),
        )


def _taken(job: Job) -> Taken:
    arguments: dict[str, Any] = job.task_kwargs
    return Taken(job.id or 0, Ticket(**arguments))
