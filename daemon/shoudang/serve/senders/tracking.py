"""From a sender's announcement of a path to the receipt that answers it.

A file moves from the porch to the inbox, into a job and into a receipt. Looking in that order cannot miss it.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Literal

from sqlalchemy import select
from sqlalchemy.exc import IntegrityError

from shoudang.config.sender import Folder
from shoudang.intake.claim import DATA, WORK_PREFIX
from shoudang.intake.desk import Desk
from shoudang.ledger.receipts import successor_of
from shoudang.ledger.results import receipt_row
from shoudang.ledger.sendings import Sending, find_sending, store_sending
from shoudang.ledger.tables import now
from shoudang.ledger.tables.intake import jobs
from shoudang.ledger.tables.receipts import receipts
from shoudang.report import ancestry
from shoudang.serve.senders.porch import QUEUED, Porch

Objection = Literal["the file never came", "the sendId is taken"]

_MOST_RACES = 5
_NEXT = "next"
"""Among a sending's earlier receipts: that of the file which was still ahead of it in the inbox."""


@dataclass(frozen=True)
class Attempt:
    """One drop at a path, with its verdict as the last retry or waiver has left it."""

    id: str
    row: Any = None
    """None while it is being judged."""
    claimed: bool = True

    @property
    def accepted(self) -> bool:
        return bool(self.row and self.row.verdict == "accepted")


@dataclass(frozen=True)
class Standing:
    row: Any = None
    """The receipt that answers, if one does by now."""
    withdrawn: bool = False


def on_disk(porch: Porch, path: str) -> str | None:
    """The path as the disk spells it, if something of that name waits. A client may have written GBK."""
    parts = [
        dict.fromkeys(os.fsdecode(part.encode(encoding)) for encoding in ("utf-8", "gb18030"))
        for part in path.split("/")
    ]
    # FONDS/YEAR is never itself a package.
    for found in map("/".join, product(*parts)):
        if porch.place_of(found) or (len(parts) > 2 and porch.is_folder(found)):
            return found
    return None


def post(
    desk: Desk, folder: Folder, send_id: str, paths: Sequence[str], stated: dict[str, str]
) -> Sending | Objection:
    """Tie the id to the newest drop at the first of the paths that has had one."""
    for _ in range(_MOST_RACES):
        with desk.ledger.reading() as connection:
            known = find_sending(connection, folder.fonds, send_id)
        if known and not _can_be_mended(desk, known, paths):
            return known if known.parameters == stated else "the sendId is taken"
        arrivals = ((path, _earlier_than_newest(desk, folder.inbox, path)) for path in paths)
        path, earlier = next(((p, earlier) for p, earlier in arrivals if earlier is not None), ("", None))
        if earlier is None:
            return "the file never came"
        sending = Sending(folder.fonds, send_id, folder.inbox, path, stated, earlier, now())
        if known and (accepted := next((a for a in _own_attempts(desk, known) if a.accepted), None)):
            sending = replace(sending, earlier=[other for other in earlier if other != accepted.id])
        with suppress(IntegrityError), desk.ledger.writing() as connection:
            if store_sending(connection, sending, replacing=known):
                return sending
    return "the sendId is taken"


def standing_of(desk: Desk, sending: Sending) -> Standing:
    """The first acceptance is final. A rejection stands until the package is sent or judged again."""
    waits = _waits(desk, sending.inbox, sending.path)
    attempts = _own_attempts(desk, sending)
    if accepted := next((attempt for attempt in attempts if attempt.accepted), None):
        return Standing(accepted.row)
    # A worker may have given it back to the inbox meanwhile.
    if waits or any(a.row is None for a in attempts) or _waits(desk, sending.inbox, sending.path):
        return Standing()
    return Standing(attempts[-1].row) if attempts else Standing(withdrawn=True)


def _can_be_mended(desk: Desk, known: Sending, paths: Sequence[str]) -> bool:
    """The mended package may have been accepted already, if it came under the same name."""
    attempts = _own_attempts(desk, known)
    if not attempts:
        return standing_of(desk, known).withdrawn
    if attempts[0].row is None or attempts[0].accepted:
        return False
    return known.path in paths or not any(attempt.accepted for attempt in attempts)


def _earlier_than_newest(desk: Desk, inbox: str, path: str) -> list[str] | None:
    """The receipts, given or coming, that are not about the newest drop. None if there was no drop."""
    around = [a.id for above in list(ancestry(path))[1:] for a in _attempts(desk, inbox, above) if a.claimed]
    gone = [attempt.id for attempt in _attempts(desk, inbox, path) if attempt.claimed]
    if _waits(desk, inbox, path):
        return around + gone + ([_NEXT] if _is_queued(desk, inbox, path) else [])
    if attempts := _attempts(desk, inbox, path):
        return around + [attempt.id for attempt in attempts[:-1]]
    if folder := _folder_that_took(desk, inbox, path):
        return [other for other in around if other != folder]
    return around + gone if _waits(desk, inbox, path) else None


def _folder_that_took(desk: Desk, inbox: str, path: str) -> str | None:
    """The newest drop of a folder above the path that has this file in it."""
    for above in list(ancestry(path))[1:]:
        within = f"{DATA}/{above.rpartition('/')[2]}{path.removeprefix(above)}"
        for attempt in reversed(_attempts(desk, inbox, above)):
            work = desk.config.inbox(inbox).path / f"{WORK_PREFIX}{attempt.id}"
            homes = (work, desk.bag("rejected", attempt.id), desk.bag("accepted", attempt.id))
            if any(os.path.isfile(home / within) for home in homes):
                return attempt.id
    return None


def _own_attempts(desk: Desk, sending: Sending) -> list[Attempt]:
    """A file that nothing recognises is judged as a part of the folder above it."""
    for path in ancestry(sending.path):
        found = _attempts(desk, sending.inbox, path)
        if found := [attempt for attempt in found if attempt.id not in sending.earlier]:
            return found[sending.earlier.count(_NEXT) :]
    return []


def _attempts(desk: Desk, inbox: str, path: str) -> list[Attempt]:
    """The oldest first."""
    at_work = select(jobs.c.id, jobs.c.place, jobs.c.source).where(jobs.c.inbox == inbox, jobs.c.path == path)
    judged = select(receipts).where(
        receipts.c.inbox == inbox, receipts.c.path == path, receipts.c.retry_of.is_(None)
    )
    with desk.ledger.reading() as connection:
        coming = connection.execute(at_work.order_by(jobs.c.arrived_at)).all()
        retried = {job.source["retry_of"] for job in coming}
        found: dict[str, Attempt] = {}
        for row in connection.execute(judged.order_by(receipts.c.arrived_at, receipts.c.delivered_at)).all():
            last = row
            while successor := successor_of(connection, last.id):
                last = receipt_row(connection, successor)
            found[row.id] = Attempt(row.id, None if last.id in retried else last)
    for job in (job for job in coming if not job.source["retry_of"]):
        found.setdefault(job.id, Attempt(job.id, claimed=job.place is None))
    return list(found.values())


def _is_queued(desk: Desk, inbox: str, path: str) -> bool:
    porch = Porch(desk.config.inbox(inbox).path)
    found = on_disk(porch, path)
    return found is not None and porch.is_file(QUEUED + found) and porch.is_file(found)


def _waits(desk: Desk, inbox: str, path: str) -> bool:
    found = next((found for found in desk.config.inboxes if found.name == inbox), None)
    return found is not None and on_disk(Porch(found.path), path) is not None
