"""From a checked drop to its receipt: stage, reserve, publish, enter in the ledger, clear away."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from sqlalchemy.exc import IntegrityError

from shoudang.errors import CannotCheck, DropChanged
from shoudang.intake.aside import Aside
from shoudang.intake.bag import PAGE, read_receipt
from shoudang.intake.claim import DATA
from shoudang.intake.confinement import confined
from shoudang.intake.desk import Desk
from shoudang.intake.history import Holders, in_the_light_of, waived
from shoudang.intake.holding import about
from shoudang.intake.linux import is_local
from shoudang.intake.listing import FEW_ENTRIES, fingerprint, list_whole
from shoudang.intake.outbox import announce
from shoudang.intake.publishing import Publication
from shoudang.intake.refetch import note_successor
from shoudang.intake.register import register_records, unregister_records
from shoudang.intake.staging import Claimed, Plan, discard_stages, stage
from shoudang.ledger import jobs, reservations
from shoudang.ledger.jobs import Job, Superseded
from shoudang.ledger.receipts import Receipt, find_receipt, store_receipt
from shoudang.log import log
from shoudang.report import Report, Waiver

_MOST_RACES = 10
_LOGGED = (
    *("spec", "fonds", "errors", "warnings", "duration_ms", "files", "bytes"),
    *("packages_accepted", "packages_rejected", "retry_of", "waived"),
)


class _Overtaken(Exception):
    """Another package has taken a digest or an identifier since the report was written."""


def last_look(work: Path, *, fork: bool) -> Aside[str]:
    """The fingerprint of the claimed files. Fork before the check: it costs by the memory that is in use."""

    def look() -> str:
        try:
            return fingerprint(list_whole(work / DATA))
        except DropChanged:
            return ""

    return Aside(look, fork=fork, held=True)


def _is_whole(claimed: Claimed, plan: Plan, look: Aside[str]) -> bool:
    """Whether the claimed files are still those that were checked."""
    return look.result() == (fingerprint(claimed.entries) if plan.moves else plan.fingerprint)


def _may_be_compared_later(claimed: Claimed) -> bool:
    """While its verdict is fixed, and not before. On a share the verdict would stand too long unconfirmed."""
    return len(claimed.entries) > FEW_ENTRIES and is_local(claimed.data)


class Delivery:
    def __init__(self, desk: Desk, job: Job, work: Path) -> None:
        self._desk, self._job, self._work = desk, job, work

    def deliver(self, claimed: Claimed, checked: Report, began: float, look: Aside[str]) -> None:
        """The report is written first and confirmed after, so that the ledger is locked only briefly."""
        every_key = list(reservations.keys_of(checked.spec, checked.packages))
        keys = set(every_key)
        for _ in range(_MOST_RACES):
            with self._desk.ledger.reading() as connection:
                holders = reservations.holders(connection, keys)
            report = self._final(checked, holders, repeats=len(keys) < len(every_key))
            plan, receipt, compared = self._stage(claimed, report, began, look)
            try:
                self._reserve(plan, receipt, report, keys, holders)
            except (_Overtaken, IntegrityError):
                look.close()  # the next round must look afresh
                self._discard(plan.attempt)
                continue
            except Superseded:
                self._discard(plan.attempt)
                raise
            changed = not compared and not _is_whole(claimed, plan, look)
            # For a large drop, one more listing would take longer than the gap that it closes.
            self._publish(compare=len(claimed.entries) <= FEW_ENTRIES, changed=changed)
            self._enter(receipt, report)
            self._finish()
            return
        raise CannotCheck("the ledger kept refusing its reservations")

    def resume(self) -> None:
        if self._job.state == "reserved":
            self._publish(compare=True)
            self._enter(*read_receipt(next(iter(self._publication.bags.values()))))
        self._finish()

    @property
    def _plan(self) -> Plan:
        return Plan(**self._job.plan or {})

    @property
    def _publication(self) -> Publication:
        return Publication(self._desk, self._job, self._work, self._plan)

    def _final(self, report: Report, holders: Holders, *, repeats: bool) -> Report:
        job, source = self._job, self._job.source
        duplicates = self._desk.config.policy(job.inbox).duplicates
        report, holders = confined(self._desk, job, report, holders)
        report = in_the_light_of(holders, report, self._desk.options(job.inbox), duplicates, repeats=repeats)
        if source.waiver_reason:
            at = job.arrived_at.astimezone().isoformat(timespec="seconds")
            report = waived(report, Waiver(source.requested_by or "", at, source.waiver_reason))
        return replace(report, receipt=job.id, inbox=job.inbox)

    def _stage(
        self, claimed: Claimed, report: Report, began: float, look: Aside[str]
    ) -> tuple[Plan, Receipt, bool]:
        """The last value says whether the files have had their last comparison."""
        later = _may_be_compared_later(claimed)
        try:
            plan, receipt = stage(
                self._desk, self._job, claimed, report, began, look.begin if later else lambda: None
            )
            compared = plan.copied or not later
            if compared and not _is_whole(claimed, plan, look):
                raise DropChanged("it changed while it was checked")
        except Exception:
            with suppress(OSError):
                self._discard(self._job.attempt)
            raise
        return plan, receipt, compared

    def _discard(self, attempt: int) -> None:
        discard_stages(self._desk, self._job.id, range(attempt, attempt + 1))

    def _reserve(
        self, plan: Plan, receipt: Receipt, report: Report, keys: set[str], holders: Holders
    ) -> None:
        """This transaction fixes the verdict. Only the latest attempt can commit it."""
        all_in = all(package.verdict == "accepted" and not package.absent for package in report.packages)
        wanted = (keys if all_in else reservations.accepted_keys(report)) - holders.keys()
        with self._desk.ledger.writing() as connection:
            # Every transaction locks in one order: the job, reservations, counters, the trail.
            jobs.change(connection, self._job, state="reserved")
            if reservations.holders(connection, keys) != holders:
                raise _Overtaken
            reservations.reserve(connection, receipt.id, wanted)
            if "accepted" in plan.sides:
                plan = replace(plan, tags=register_records(connection, self._desk.config, receipt, report))
            job = jobs.change(connection, self._job, plan=asdict(plan), state="reserved")
        self._job = job

    def _publish(self, *, compare: bool, changed: bool = False) -> None:
        publication = self._publication
        if not (self._plan.returning or changed):
            publication.fill()
            if not compare or publication.begun or publication.is_as_checked():
                publication.publish()
                return
        self._take_back(publication)
        raise DropChanged("it changed before it was published")

    def _take_back(self, publication: Publication) -> None:
        """The decision is noted first, so that no later attempt publishes what this one is emptying."""
        attempt = self._plan.attempt
        with self._desk.ledger.writing() as connection:
            jobs.change(connection, self._job, plan=asdict(replace(self._plan, returning=True)))
        publication.empty()
        with self._desk.ledger.writing() as connection:
            jobs.change(connection, self._job, state="claimed", plan=None)
            reservations.release(connection, self._job.id)
            unregister_records(connection, self._job.id)
        self._discard(attempt)

    def _enter(self, receipt: Receipt, report: Report) -> None:
        with self._desk.ledger.writing() as connection:
            job = jobs.change(connection, self._job, state="delivered")
            store_receipt(
                connection, receipt, report, {PAGE: self._plan.page_sha256} | self._plan.tag_digests
            )
            announce(connection, self._desk.config, receipt, report)
        self._job = job

    def _finish(self) -> None:
        """It needs nothing from the bags, which another system may have taken by now."""
        job = self._job
        with self._desk.ledger.reading() as connection:
            row = find_receipt(connection, job.id)
        self._publication.clear()
        if job.source.retry_of:
            note_successor(self._desk.bag("rejected", job.source.retry_of), job, row.verdict)
        line = about(job) | {"drop": row.name} | {key: getattr(row, key) for key in _LOGGED}
        with self._desk.ledger.writing(durable=False) as connection:
            jobs.remove(connection, job)
            # Just before the commit: a crash between the two repeats the line, and none loses it.
            (log.info if row.verdict == "accepted" else log.warning)(f"drop.{row.verdict}", **line)
