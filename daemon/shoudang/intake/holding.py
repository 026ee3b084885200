"""A fault of ours never rejects a drop: the job waits, the log says why once, and it is tried again."""

from __future__ import annotations

from shoudang.errors import ShoudangError
from shoudang.intake.desk import Desk
from shoudang.intake.naming import cause_of
from shoudang.ledger import jobs, trail
from shoudang.ledger.jobs import Job
from shoudang.ledger.tables import now
from shoudang.log import log

MOST_CRASHES = 3


def about(job: Job) -> dict[str, str]:
    """The fields of every log line about a job."""
    return {"inbox": job.inbox, "drop": job.path.rpartition("/")[2], "path": job.path, "receipt": job.id}


def hold(desk: Desk, job: Job, error: Exception) -> None:
    cause, failures = cause_of(error), job.failures + 1
    with desk.ledger.writing(durable=False) as connection:
        due_at = now() + jobs.pause_after(failures)
        jobs.change(connection, job, reason="held", detail=cause, failures=failures, due_at=due_at)
    # A full disk strikes a different file each time, and is still one cause.
    if job.reason != "held" or (job.detail or "").rpartition(": ")[2] != cause.rpartition(": ")[2]:
        unforeseen = not isinstance(error, OSError | ShoudangError)
        log.error("drop.held", **about(job), reason=cause, exc_info=unforeseen and error)


def note_crash(desk: Desk, job_id: str, how: str) -> None:
    """The worker died on this job."""
    with desk.ledger.writing() as connection:
        if (job := jobs.find_job(connection, job_id)) is None:
            return
        crashes = job.crashes + 1
        if crashes < MOST_CRASHES:
            event, cause, due_at = "held", f"its worker {how}", now() + jobs.pause_after(crashes)
        else:
            event, cause, due_at = "set-aside", f"{crashes} workers died on it; the last {how}", None
        jobs.change(connection, job, reason=event, detail=cause, crashes=crashes, due_at=due_at)
        if due_at is None:
            trail.append(connection, "drop.set-aside", receipt=job.id, inbox=job.inbox, reason=cause)
    if cause != job.detail:
        log.error(f"drop.{event}", **about(job), reason=cause)
