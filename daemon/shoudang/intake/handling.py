"""Taking a job from any state to done. `docs/guarantees.md` says why no step can be lost or doubled."""

from __future__ import annotations

import os
import time
from contextlib import closing, suppress
from dataclasses import replace
from datetime import timedelta
from functools import cached_property
from itertools import repeat
from operator import attrgetter
from pathlib import Path
from typing import Any

from shoudang.checking import Checked, check_members, list_members
from shoudang.errors import CannotCheck, DropChanged
from shoudang.intake import claim, headstart
from shoudang.intake.access import unlock_folders, unlock_trees
from shoudang.intake.aside import Aside
from shoudang.intake.claim import DATA
from shoudang.intake.companions import has_new_companion
from shoudang.intake.delivery import Delivery, last_look
from shoudang.intake.desk import Desk
from shoudang.intake.history import with_earlier_packages
from shoudang.intake.holding import about, hold
from shoudang.intake.linux import is_local
from shoudang.intake.listing import FEW_ENTRIES, fingerprint, list_whole, open_for_writing, outline, signature
from shoudang.intake.naming import cause_of, joined, shown
from shoudang.intake.patience import still_lacks
from shoudang.intake.refetch import Altered, members_among, refetch
from shoudang.intake.staging import Claimed, discard_stages
from shoudang.intake.storage import remove_tree
from shoudang.ledger import LedgerUnavailable, jobs, reservations, trail
from shoudang.ledger.jobs import Job, Superseded
from shoudang.ledger.status import Reason
from shoudang.ledger.tables import now
from shoudang.log import log
from shoudang.reading.disk import Entry, list_disk


class _MustWait(Exception):
    def __init__(self, reason: Reason, detail: str) -> None:
        self.reason, self.detail = reason, detail


def handle(desk: Desk, job_id: str) -> None:
    """Work on a job until it is delivered, withdrawn or must wait. The job's row tells which.

    It may be called at any time, any number of times, from any process. Only the latest call can change the
    job. It raises `LedgerUnavailable` if the outcome could not be noted.
    """
    with desk.ledger.writing(durable=False) as connection:
        job = jobs.take(connection, job_id)
    if job is None:
        return
    with suppress(Superseded):
        try:
            _Attempt(desk, job).run()
        except (Superseded, LedgerUnavailable):
            raise
        except Exception as error:
            hold(desk, job, error)


class _Attempt:
    def __init__(self, desk: Desk, job: Job) -> None:
        self._desk, self._job, self._began = desk, job, time.monotonic()
        self._policy, self._options = desk.config.policy(job.inbox), desk.options(job.inbox)

    @cached_property
    def _work(self) -> Path:
        return claim.work_folder(self._desk, self._job)

    def run(self) -> None:
        if self._job.state == "claiming":
            self._give_back()
            return
        try:
            if self._job.state in ("reserved", "delivered"):
                Delivery(self._desk, self._job, self._work).resume()
            else:
                large = self._job.files > FEW_ENTRIES // 2  # its folders are entries too
                with closing(last_look(self._work, fork=large)) as look:
                    self._judge(look)
        except DropChanged as error:
            self._wait("settling", shown(str(error)))
        except _MustWait as wait:
            self._wait(wait.reason, wait.detail)

    def _judge(self, look: Aside[str]) -> None:
        checked, listed = None, None
        if self._job.state == "claimed":
            discard_stages(self._desk, self._job.id, range(1, self._job.attempt))
        elif self._job.source.retry_of:
            self._refetch(self._job.source.retry_of)
        else:
            checked, listed = self._look_in_place()
            self._claim(listed)
        data = self._work / DATA
        unlock_trees(data, self._job.source.extras)  # the check has not read these
        whole = listed if listed is not None and not self._is_cut_short(listed) else None
        entries = self._as_claimed(data, whole)
        # With many files, asking after writers a second time would leave as long a gap as it closes.
        if listed is None or len(entries) <= FEW_ENTRIES:
            self._wait_for_writers(data, entries)
        if checked is None or whole is None or not self._is_unchanged(whole, entries):
            checked = self._check(data)
            self._wait_if_unfinished(checked)
        Delivery(self._desk, self._job, self._work).deliver(
            Claimed(self._work, entries, checked.sha256), checked.report, self._began, look
        )

    def _as_claimed(self, data: Path, listed: list[Entry] | None) -> list[Entry]:
        """On a local disk a rename changes only the top entries. Delivery compares the rest in any case."""
        if listed is None or len(listed) <= FEW_ENTRIES or not is_local(data):
            return list_whole(data)
        tops = list_disk(data, os.listdir(data), self._options.limits, descend=False)
        return sorted([*tops, *[entry for entry in listed if "/" in entry.path]])

    def _is_cut_short(self, listed: list[Entry]) -> bool:
        limits = self._options.limits
        depths = map(str.count, map(attrgetter("path"), listed), repeat("/"))
        return len(listed) > limits.entries or max(depths, default=0) >= limits.folder_depth

    def _look_in_place(self) -> tuple[Checked, list[Entry]]:
        """Until it has a verdict, a drop stays where its sender may go on writing it, or take it back."""
        source, limits = self._job.source, self._options.limits
        base = self._work.parent / source.folder
        if self._job.reason == "writer":  # spare the check, if that is still so
            self._wait_for_writers(base, list_disk(base, source.members, limits))
        try:
            return self._check_as_settled(base)
        except DropChanged:
            raise
        except CannotCheck as error:
            if unlock_trees(self._work.parent, (joined(source.folder, name) for name in source.names)):
                raise DropChanged("it could not be read until now") from error
            raise

    def _check_as_settled(self, base: Path) -> tuple[Checked, list[Entry]]:
        source, options = self._job.source, self._options
        entries = headstart.listing_of(base, source.members, options) or list_members(
            base, source.members, options
        )
        listed = entries + list_disk(base, source.extras, options.limits)
        ahead = headstart.prepared_for(entries)
        if (ahead.signature if ahead and not source.extras else signature(listed)) != source.signature:
            raise DropChanged("it changed after it had settled")
        asking = Aside(
            lambda: open_for_writing(base, listed) or "", fork=len(listed) > FEW_ENTRIES, held=True
        )
        with closing(asking):
            checked = headstart.check_of(base, source.members, options)
            if checked is None or checked.entries != entries:
                checked = self._check(base, entries=entries, built=ahead and ahead.tree, on_read=asking.begin)
            extras = list_disk(base, source.extras, options.limits)
            if extras != listed[len(entries) :] or has_new_companion(base, source):
                raise DropChanged("it changed after it had settled")
            if path := asking.result():
                raise _MustWait("writer", shown(path))
        self._wait_if_unfinished(checked)
        return checked, sorted(listed) if extras else entries

    def _check(self, base: Path, **more: Any) -> Checked:
        if self._options.scratch:
            self._options.scratch.mkdir(parents=True, exist_ok=True)
        return check_members(base, self._job.source.members, self._options, manifest=True, **more)

    def _wait_if_unfinished(self, checked: Checked) -> None:
        if not self._job.patient:
            return
        report = checked.report
        if absent := [package for package in report.packages if package.absent]:
            with self._desk.ledger.reading() as connection:
                holders = reservations.holders(connection, reservations.keys_of(report.spec, absent))
            report = with_earlier_packages(holders, report, self._options)
        if lack := still_lacks(report, checked.entries, self._policy):
            raise _MustWait("unfinished", lack)

    def _wait_for_writers(self, base: Path, entries: list[Entry]) -> None:
        if path := open_for_writing(base, entries):
            raise _MustWait("writer", shown(path))

    def _is_unchanged(self, listed: list[Entry], entries: list[Entry]) -> bool:
        """Whether what was claimed is the very same as what was listed. Raises if it was written to."""
        if len(listed) == len(entries):
            differing = [pair for pair in zip(listed, entries, strict=True) if pair[0] != pair[1]]
            listed, entries = [pair[0] for pair in differing], [pair[1] for pair in differing]
        if outline(listed) != outline(entries):
            raise DropChanged("it changed while it was claimed")
        # Some shares give a file a new inode when it is renamed, so a difference here only costs a check.
        renamed = set(self._job.source.names)
        same_files = [e.inode for e in listed] == [e.inode for e in entries]
        return same_files and fingerprint(listed, renamed) == fingerprint(entries, renamed)

    def _claim(self, listed: list[Entry]) -> None:
        self._change(state="claiming")
        try:
            self._move_in(listed)
            self._change(state="claimed", place=None, reason=None, detail=None, durable=False)
        except (Superseded, DropChanged):
            # Whoever took the job over gives it back too, but may have done so before our last rename.
            with suppress(OSError):
                claim.give_back(self._work, self._job.source)
            raise

    def _move_in(self, listed: list[Entry]) -> None:
        source, base = self._job.source, self._work.parent / self._job.source.folder
        try:
            # Our own rename changes their ctime, so this is the last moment at which it tells anything.
            tops = list_disk(base, source.names, self._options.limits, descend=False)
            if tops != [entry for entry in listed if "/" not in entry.path]:
                raise DropChanged("it changed while it was checked")
            folders = [joined(source.folder, entry.path) for entry in listed if entry.kind == "folder"]
            unlock_folders(self._work.parent, filter(None, [source.folder, *folders]))
            claim.claim(self._work, source)
        except FileNotFoundError as error:
            raise DropChanged("it left the inbox") from error
        except OSError:
            if not claim.claimed_names(self._work):
                claim.remove_empty(self._work)
                self._change(state="offered")
            raise

    def _refetch(self, earlier: str) -> None:
        try:
            refetch(self._desk.bag("rejected", earlier), self._work, self._job.attempt)
            members = members_among(claim.claimed_names(self._work), self._job.source.members[0])
            self._change(state="claimed", source=replace(self._job.source, members=members))
        except Altered as error:  # no waiting would mend it
            with self._desk.ledger.writing() as connection:
                jobs.remove(connection, self._job)
                trail.append(connection, "retry.refused", receipt=self._job.id, reason=cause_of(error))
            log.error("retry.refused", **about(self._job), reason=cause_of(error))
            raise Superseded from error
        finally:
            with self._desk.ledger.reading() as connection:
                if jobs.find_job(connection, self._job.id) is None:
                    remove_tree(self._work)  # it holds only copies

    def _wait(self, reason: Reason, detail: str) -> None:
        with self._desk.ledger.reading() as connection:
            job = jobs.find_job(connection, self._job.id)
        if job is None or job.attempt != self._job.attempt:
            raise Superseded
        self._job = job
        if job.state == "offered" and reason == "settling" and not job.source.retry_of:
            self._withdraw()
        elif job.state == "claiming" or (job.state == "claimed" and self._can_give_back()):
            self._give_back()
        else:
            # The scan ends the patience of a drop in the inbox. One that cannot go back has no more.
            parked = reason == "unfinished" and job.state == "offered"
            due_at = None if parked else now() + timedelta(seconds=min(max(self._policy.settle, 0.5), 60))
            patient = job.patient and (parked or reason != "unfinished")
            self._change(reason=reason, detail=detail, due_at=due_at, patient=patient, durable=False)
            if reason != job.reason:
                log.info("drop.waiting", **about(job), reason=reason, detail=detail)

    def _can_give_back(self) -> bool:
        return not self._job.source.retry_of and claim.can_give_back(self._work, self._job.source)

    def _give_back(self) -> None:
        """In the inbox it settles again, like any drop that has changed."""
        self._change(state="claiming")
        claim.give_back(self._work, self._job.source)
        self._withdraw()

    def _withdraw(self) -> None:
        with self._desk.ledger.writing(durable=False) as connection:
            jobs.remove(connection, self._job)

    def _change(self, *, durable: bool = True, **changes: Any) -> None:
        with self._desk.ledger.writing(durable=durable) as connection:
            self._job = jobs.change(connection, self._job, **changes)
