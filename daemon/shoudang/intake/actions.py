"""What an operator or an archivist can ask for, from any process. Each request enters the audit trail."""

from __future__ import annotations

import tarfile
import time
from typing import Any

from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from shoudang.errors import ShoudangError
from shoudang.intake.bag import read_receipt
from shoudang.intake.claim import DATA
from shoudang.intake.desk import Desk
from shoudang.intake.handling import handle
from shoudang.intake.history import unwaivable
from shoudang.intake.lock import running_daemon
from shoudang.intake.naming import new_receipt_id, shown
from shoudang.intake.tars import TAR_NAME, check_unpackable
from shoudang.ledger import jobs, status, trail
from shoudang.ledger.jobs import Job, Source
from shoudang.ledger.presence import members
from shoudang.ledger.receipts import bags_of, find_receipt, successor_of
from shoudang.ledger.tables import now
from shoudang.words import printable

LONGEST_REASON = 2000


class ActionRefused(ShoudangError):
    """The receipt is not one that this can be done to."""


def retry(desk: Desk, receipt: str, *, by: str) -> str:
    """Have a receipt's rejected files judged anew, and return the id of the receipt that they will get.

    The id of a drop that is held or set aside has that drop tried again at once.
    """
    with desk.ledger.writing() as connection:
        if job := jobs.find_job(connection, printable(receipt)):
            if job.reason not in status.OUR_FAULTS:
                raise ActionRefused(f"{job.id} has no verdict yet")
            jobs.change(connection, job, reason=None, detail=None, failures=0, crashes=0, due_at=now())
            trail.append(connection, "drop.release", actor=by, receipt=job.id)
            return job.id
    return _judge_anew(desk, _rejected(desk, receipt), by, None)


def accept(desk: Desk, receipt: str, *, by: str, reason: str) -> str:
    """Have a receipt's rejected files accepted despite their errors, and return the new receipt's id.

    They are checked again first, and stay rejected if that finds an error that allows no waiver.
    """
    reason = printable(" ".join(reason.split()))
    if not 0 < len(reason) <= LONGEST_REASON:
        raise ActionRefused(f"a waiver needs a reason of at most {LONGEST_REASON} characters")
    row = _rejected(desk, receipt)
    report = read_receipt(desk.bag("rejected", row.id))[1]
    if findings := unwaivable(report):
        first = findings[0]
        raise ActionRefused(f"{first.rule} cannot be waived: {printable(first.path)}: {first.message}")
    if all(package.absent for package in report.packages if package.verdict == "rejected"):
        raise ActionRefused(f"the rejected packages of {row.id} never came, so there is nothing to accept")
    return _judge_anew(desk, row, by, reason)


def collect(desk: Desk, inbox: str, *, by: str) -> None:
    """Have an inbox collected now, or as soon as a daemon runs."""
    name = desk.config.inbox(inbox).name
    with desk.ledger.writing() as connection:
        status.enrol_inbox(connection, name)
        status.ask_collection(connection, name)
        trail.append(connection, "inbox.collect", actor=by, inbox=name)


def outcome_of(desk: Desk, receipt: str) -> Any:
    """Wait for a job's row in `receipts`. If no daemon runs, this process does the work."""
    while True:
        with desk.ledger.reading() as connection:
            others = members(connection)
        if not others and running_daemon(desk.config.state) is None:
            handle(desk, receipt)
        with desk.ledger.reading() as connection:
            if (job := jobs.find_job(connection, receipt)) is None:
                return _delivered(connection, receipt)
        if job.reason:
            raise ShoudangError(f"{receipt} is waiting ({job.reason}): {job.detail}")
        time.sleep(0.1)


def _delivered(connection: Connection, receipt: str) -> Any:
    try:
        return find_receipt(connection, receipt)
    except ShoudangError as error:
        refusal = trail.latest_detail(connection, receipt, "retry.refused") or {}
        raise ShoudangError(
            refusal.get("reason", f"{receipt} is back in its inbox, and settles again")
        ) from error


def _rejected(desk: Desk, receipt: str) -> Any:
    with desk.ledger.reading() as connection:
        row = find_receipt(connection, receipt)
    if "rejected" not in bags_of(row):
        raise ActionRefused(f"{row.id} was accepted; only what was rejected can be judged again")
    data = desk.bag("rejected", row.id) / DATA
    if not data.is_dir():
        raise ActionRefused(f"{data.parent} is no longer there")
    if (data / TAR_NAME).is_file():
        try:
            with tarfile.open(data / TAR_NAME) as tar:
                check_unpackable(tar)
        except (ShoudangError, tarfile.TarError) as error:
            raise ActionRefused(f"{row.id}: {error}") from error
    return row


def _judge_anew(desk: Desk, row: Any, by: str, reason: str | None) -> str:
    source = Source(members=[row.name], retry_of=row.id, requested_by=printable(by), waiver_reason=reason)
    job_id = new_receipt_id(shown(row.name))
    job = Job(job_id, row.inbox, row.path, f"retry:{row.id}", source, row.files, row.bytes, now(), now())
    try:
        with desk.ledger.writing() as connection:
            jobs.add_jobs(connection, [job])
            if successor := successor_of(connection, row.id):
                raise ActionRefused(f"{row.id} was judged again already, as {successor}")
            action = "receipt.retry" if reason is None else "receipt.accept"
            trail.append(connection, action, actor=by, receipt=row.id, successor=job.id, reason=reason)
    except IntegrityError as error:
        raise ActionRefused(f"{row.id} is being judged again already") from error
    return job.id
