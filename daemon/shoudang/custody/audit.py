"""Verifying the stored receipts and the trail, beside a daemon that may be at work."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from sqlalchemy import select
from sqlalchemy.exc import IntegrityError, MultipleResultsFound, NoResultFound

from shoudang.checks.probes.pool import cores
from shoudang.custody.chain import Anchor, last_entry, trail_problems
from shoudang.custody.expected import Expected, expectations, rowless_receipts
from shoudang.custody.payload import Reading, read_payload
from shoudang.custody.problems import Problem
from shoudang.custody.shelves import is_folder, job_of
from shoudang.custody.tags import is_late, tag_problems
from shoudang.errors import DropChanged
from shoudang.intake.bag import TAG_MANIFEST
from shoudang.intake.desk import Desk
from shoudang.intake.naming import cause_of, is_receipt_id
from shoudang.intake.split import SIDES
from shoudang.intake.storage import exists
from shoudang.ledger import LedgerUnavailable, jobs, trail
from shoudang.ledger.tables.receipts import receipts
from shoudang.reading.names import is_litter

FINISHED = "audit.finished"

_RECEIPTS_A_QUERY = 200
_PAUSES = (0.1, 0.4, 1.5)
"""Before each further look at a tag file that may be being written."""
_PROBLEMS_IN_THE_TRAIL = 20


@dataclass
class Outcome:
    whole: bool
    """False if it was limited to some receipts."""
    problems: list[Problem] = field(default_factory=list)
    receipts: int = 0
    files: int = 0
    bytes: int = 0
    departed: int = 0
    """Folders that are gone from a shelf which receipts may leave."""
    duration_ms: int = 0
    anchor: Anchor | None = None
    unrecorded: str | None = None
    """Why this audit is not in the trail."""

    @property
    def verdict(self) -> str:
        if any(problem.is_damage for problem in self.problems):
            return "damaged"
        return "incomplete" if any(problem.kind == "unreadable" for problem in self.problems) else "intact"

    def summary(self) -> dict[str, Any]:
        keys = ("verdict", "whole", "receipts", "files", "bytes", "departed", "duration_ms")
        return {key: getattr(self, key) for key in keys}


def audit(
    desk: Desk,
    *,
    by: str = trail.DAEMON,
    only: Sequence[str] = (),
    anchors: Sequence[Anchor] = (),
    on_problem: Callable[[Problem], None] = lambda problem: None,
) -> Outcome:
    """Verify every receipt, or those whose ids are in `only`, and record the outcome in the trail."""
    began, outcome = time.monotonic(), Outcome(whole=not only)
    for problem in _problems(desk, only, anchors, outcome):
        outcome.problems.append(problem)
        on_problem(problem)
    outcome.duration_ms = round((time.monotonic() - began) * 1000)
    _record(desk, outcome, by)
    return outcome


def _problems(
    desk: Desk, only: Sequence[str], anchors: Sequence[Anchor], outcome: Outcome
) -> Iterator[Problem]:
    # A receipt is published, then entered, and then loses its job. Looking in this order misses none.
    listings = {side: _listing(desk, side) for side in SIDES}
    with desk.ledger.reading() as connection:
        busy = jobs.job_ids(connection)
        entered = set(connection.scalars(select(receipts.c.id)))
        rowless = rowless_receipts(connection)
        found = list(trail_problems(connection, anchors))
    yield from found
    yield from (
        Problem("ledger-changed", r, detail="receipts") for r in sorted(rowless) if not only or r in only
    )
    for side, names in listings.items():
        if isinstance(names, Problem):
            yield names
        else:
            unknown = [name for name in sorted(names - entered - rowless - busy) if not only or name in only]
            yield from _strangers(desk, side, unknown, busy)
    shelves = {side: names for side, names in listings.items() if not isinstance(names, Problem)}
    yield from _verify(desk, sorted(entered.intersection(only) if only else entered), shelves, outcome)


def _listing(desk: Desk, side: str) -> set[str] | Problem:
    """A shelf that is not mounted is one problem, and not one for each receipt."""
    try:
        return set(os.listdir(desk.config.shelf(side)))
    except OSError as error:
        return Problem("unreadable", shelf=side, detail=cause_of(error))


def _strangers(desk: Desk, side: str, names: list[str], busy: set[str]) -> Iterator[Problem]:
    for name in names:
        if (job := job_of(name)) and job not in busy and exists(desk.bag(side, name)):
            yield Problem("leftover", shelf=side, path=name)
        elif is_receipt_id(name):
            yield Problem("receipt-added", name, side)
        elif not (job or is_litter(name) or name in ("lost+found", ".snapshot", ".snapshots", ".zfs")):
            yield Problem("file-added", shelf=side, path=name)


def _verify(desk: Desk, ids: list[str], shelves: dict[str, set[str]], outcome: Outcome) -> Iterator[Problem]:
    """Receipts are verified side by side, and so are the files of a large one."""
    width = desk.config.processes or cores()
    readers, verifiers = ThreadPoolExecutor(width), ThreadPoolExecutor(width)
    may_leave = desk.config.audit.may_leave if desk.config.audit else ()
    try:
        for start in range(0, len(ids), _RECEIPTS_A_QUERY):
            with desk.ledger.reading() as connection:
                some = expectations(connection, ids[start : start + _RECEIPTS_A_QUERY])
            outcome.receipts += len(some)
            for expected in some:
                receipt = expected.row.id
                yield from expected.problems
                strays = (
                    side for side in shelves if side not in expected.manifests and receipt in shelves[side]
                )
                yield from (Problem("receipt-added", receipt, side) for side in strays)
            bags = [(expected, side) for expected in some for side in shelves if side in expected.manifests]
            for reading in verifiers.map(partial(_read_bag, desk, readers), bags):
                outcome.files += reading.files
                outcome.bytes += reading.bytes
                for problem in reading.problems:
                    if problem.kind == "receipt-missing" and problem.shelf in may_leave:
                        outcome.departed += 1
                    else:
                        yield problem
    finally:
        readers.shutdown(cancel_futures=True)
        verifiers.shutdown(cancel_futures=True)


def _read_bag(desk: Desk, readers: Executor, which: tuple[Expected, str]) -> Reading:
    expected, side = which
    bag = desk.bag(side, expected.row.id)
    reading = Reading([])
    try:
        if is_folder(bag):
            reading = Reading(_settled_tag_problems(desk, side, expected))
            payload = read_payload(bag, side, expected, readers)
            reading = payload._replace(problems=reading.problems + payload.problems)
    except (OSError, DropChanged) as error:
        reading.problems.append(Problem("unreadable", bag.name, side, detail=cause_of(error)))
    with suppress(OSError):
        if not is_folder(bag):  # asked again, since another system may have taken it meanwhile
            return Reading([Problem("receipt-missing", bag.name, side)])
    return reading


def _settled_tag_problems(desk: Desk, side: str, expected: Expected) -> list[Problem]:
    """An amendment or a retry changes a tag file, its list and the ledger, one after the other."""
    bag = desk.bag(side, expected.row.id)
    for pause in _PAUSES:
        with suppress(DropChanged):
            if not _may_be_passing(found := tag_problems(bag, side, expected)):
                return found
        time.sleep(pause)
        with desk.ledger.reading() as connection:
            expected = next(iter(expectations(connection, [bag.name])), expected)
    return tag_problems(bag, side, expected)


def _may_be_passing(found: list[Problem]) -> bool:
    others = [problem for problem in found if problem.path != TAG_MANIFEST]
    return any(p.kind == "leftover" or is_late(p.path or "") for p in others or found)


def _record(desk: Desk, outcome: Outcome, by: str) -> None:
    first = [problem.to_data() for problem in outcome.problems[:_PROBLEMS_IN_THE_TRAIL]]
    try:
        with desk.ledger.writing() as connection:
            counted: dict[str, Any] = outcome.summary() | {
                "problems": len(outcome.problems),
                "first_problems": first,
            }
            trail.append(connection, FINISHED, actor=by, **counted)
            anchor = last_entry(connection)
        outcome.anchor = anchor
    except LedgerUnavailable as error:
        outcome.unrecorded = str(error)
    except (IntegrityError, NoResultFound, MultipleResultsFound):
        outcome.unrecorded = "the trail's end is damaged"
