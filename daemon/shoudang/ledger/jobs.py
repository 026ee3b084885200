"""Jobs: drops on their way from settled to delivered. A job's id is the receipt that it will get."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, or_, select

from shoudang.ledger.tables import now
from shoudang.ledger.tables.intake import jobs

State = Literal["offered", "claiming", "claimed", "reserved", "delivered"]
"""In the inbox; partly moved, either way; in its work folder; its verdict fixed; in the ledger."""

LONGEST_PAUSE = 300
"""Seconds between two attempts at a held drop."""


class Superseded(Exception):
    """The job was withdrawn, or another worker has taken it over."""


@dataclass(frozen=True)
class Source:
    """Where a job's files come from. Names are as the operating system spells them."""

    folder: str = ""
    """The plain folders above it in the inbox."""
    members: list[str] = field(default_factory=list)
    """What is checked: the drop, then its sidecars or the packages of its loose batch."""
    extras: list[str] = field(default_factory=list)
    """What only moves with it, such as its done file."""
    signature: str = ""
    """Of the listing that settled."""
    retry_of: str | None = None
    """Set if the files come from this rejected receipt, and not from the inbox."""
    requested_by: str | None = None
    waiver_reason: str | None = None
    plain: bool = field(default=False, compare=False)
    """Its watcher knew `folder` to be plain. Another watcher learns that from here."""

    @property
    def names(self) -> list[str]:
        return self.members + self.extras


@dataclass(frozen=True)
class Job:
    id: str
    inbox: str
    path: str
    """Within the inbox, for people to read."""
    place: str | None
    """Unique, so that nothing is offered twice. None once the drop has left the inbox."""
    source: Source
    files: int
    bytes: int
    arrived_at: datetime
    due_at: datetime | None
    """When to work on it. None while it waits for the sender, or for the operator."""
    state: State = "offered"
    patient: bool = False
    """Whether it is still given time if it looks unfinished."""
    attempt: int = 0
    """Each worker that takes it counts this up, and can change the job only while nobody else has."""
    plan: dict[str, Any] | None = None
    reason: str | None = None
    """Why it is not moving: a `ledger.status.Reason`."""
    detail: str | None = None
    failures: int = 0
    crashes: int = 0


class Ticket(NamedTuple):
    """What a dispatcher needs to know of a job."""

    id: str
    inbox: str
    files: int
    bytes: int


def add_jobs(connection: Connection, new: Iterable[Job]) -> None:
    """Raises `IntegrityError` if one's place is taken."""
    connection.execute(jobs.insert(), [vars(job) | {"source": vars(job.source)} for job in new])


def find_job(connection: Connection, job_id: str) -> Job | None:
    return next(iter(_select(connection, jobs.c.id == job_id)), None)


def jobs_of(connection: Connection, inbox: str) -> list[Job]:
    return _select(connection, jobs.c.inbox == inbox)


def job_ids(connection: Connection) -> set[str]:
    return set(connection.scalars(select(jobs.c.id)))


def due_tickets(connection: Connection) -> list[Ticket]:
    query = (
        select(jobs.c.id, jobs.c.inbox, jobs.c.files, jobs.c.bytes).where(_is_due()).order_by(jobs.c.due_at)
    )
    return [Ticket(*row) for row in connection.execute(query)]


def any_worth_awaiting(connection: Connection, tries: int) -> bool:
    """Whether some job is moving, or is held and has failed fewer times than this."""
    held = (jobs.c.reason == "held") & (jobs.c.failures < tries)
    moving = or_(jobs.c.reason.is_(None), jobs.c.reason == "settling", held)
    return connection.scalar(select(jobs.c.id).where(moving).limit(1)) is not None


def take(connection: Connection, job_id: str) -> Job | None:
    """Begin an attempt, and end any other. None if the job is gone or not due."""
    attempt = jobs.update().where(jobs.c.id == job_id, _is_due()).values(attempt=jobs.c.attempt + 1)
    return find_job(connection, job_id) if connection.execute(attempt).rowcount else None


def change(connection: Connection, job: Job, **changes: Any) -> Job:
    """Raises `Superseded` unless the job is still in this attempt."""
    values = {key: asdict(value) if isinstance(value, Source) else value for key, value in changes.items()}
    if not connection.execute(jobs.update().where(_is_attempt(job)), values).rowcount:
        raise Superseded
    return replace(job, **changes)


def remove(connection: Connection, job: Job) -> None:
    """Raises `Superseded` unless the job is still in this attempt and this state."""
    if not connection.execute(jobs.delete().where(_is_attempt(job), jobs.c.state == job.state)).rowcount:
        raise Superseded


def start_afresh(connection: Connection, inbox: str) -> None:
    """At start-up: what is still in the inbox settles again, and what is held is tried at once."""
    here = (jobs.c.inbox == inbox) & (jobs.c.reason.is_distinct_from("set-aside"))
    connection.execute(jobs.delete().where(here, jobs.c.state == "offered", jobs.c.place.not_like("retry:%")))
    connection.execute(jobs.update().where(here).values(due_at=now(), failures=0, reason=None, detail=None))


def pause_after(failures: int) -> timedelta:
    return timedelta(seconds=min(2 ** min(failures - 1, 16), LONGEST_PAUSE))


def _is_due() -> ColumnElement[bool]:
    # A time further off than any pause was set before the clock was put back.
    return or_(jobs.c.due_at <= now(), jobs.c.due_at > now() + timedelta(seconds=2 * LONGEST_PAUSE))


def _is_attempt(job: Job) -> ColumnElement[bool]:
    return (jobs.c.id == job.id) & (jobs.c.attempt == job.attempt)


def _select(connection: Connection, condition: ColumnElement[bool]) -> list[Job]:
    rows = connection.execute(select(jobs).where(condition)).mappings()
    return [Job(**{**row, "source": Source(**row["source"])}) for row in rows]
