"""One pass over an inbox: what has settled is offered as a job. The scan decides; all else only wakes it."""

from __future__ import annotations

import hashlib
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import chain
from typing import NamedTuple

from sqlalchemy.exc import IntegrityError

from shoudang.config import Inbox
from shoudang.intake.desk import Desk
from shoudang.intake.naming import is_visible, joined, new_receipt_id, shown
from shoudang.intake.sighting import Lookout, Sighting
from shoudang.ledger import jobs, status
from shoudang.ledger.jobs import Job, Superseded, Ticket
from shoudang.ledger.status import Reason, Waiting
from shoudang.ledger.tables import now
from shoudang.log import log
from shoudang.report import ancestry

TRIES_ONCE = 3
"""How often `once` tries a drop that a fault of ours holds."""
_HEARTBEAT_SECONDS = 10
_QUICKEST_POLL = 0.05


@dataclass
class _Track:
    """One drop as we have watched it, by our own monotonic clock."""

    seen_at: datetime
    first: float
    signature: str = ""
    quiet_since: float = 0
    surroundings: str | None = None
    surroundings_since: float = 0
    offered: bool = False
    told: str | None = None


class _Uncollected(NamedTuple):
    changed: int
    """The inbox's own ctime."""
    listed: list[Waiting]
    total: int


class Scan:
    def __init__(
        self, desk: Desk, inbox: Inbox, *, once: bool = False, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._desk, self._inbox, self._clock = desk, inbox, clock
        self.lookout = Lookout(inbox.path, desk.options(inbox.name))
        self._patience = 0 if once else inbox.patience
        self._once = once
        self._tracks: dict[str, _Track] = {}
        self._collection: set[str] | None = None
        self._collection_number: int | None = None
        self._noted: tuple[float, list[Waiting]] | None = None
        self._uncollected: _Uncollected | None = None
        self._next = math.inf
        self.finished = False
        """With `once`: all that was there has left the inbox, or cannot."""

    @property
    def due_in(self) -> float:
        """Seconds until some wait ends, or a drop that is settling should be looked at again."""
        return self._next - self._clock()

    def run(self) -> list[Ticket]:
        self._next = math.inf
        with self._desk.ledger.reading() as connection:
            state = status.inbox_states(connection)[self._inbox.name]
            own = [job for job in jobs.jobs_of(connection, state.name) if not job.source.retry_of]
        if self._once or self._inbox.schedule:
            self._open_collection(state)
            if self._collection is None:
                if not self._once:
                    self._note_uncollected()
                return []
        tickets, waiting = self._pass(own)
        self._note(waiting, len(waiting))
        if self._collection is not None and not self._collection:
            self._close_collection()
        return tickets

    def forget_notes(self) -> None:
        self._noted = None

    def _pass(self, own: list[Job]) -> tuple[list[Ticket], list[Waiting]]:
        in_place, claimed = [job for job in own if job.place], [job for job in own if not job.place]
        for folder in {job.source.folder for job in in_place if job.source.plain}:
            self.lookout.learn_plain(folder)
        taken = {path for job in in_place if _is_running(job) for path in _paths(job)}
        sightings = {sighting.path: sighting for sighting in self.lookout.look(taken, self._collection)}
        self._tracks = {path: t for path, t in self._tracks.items() if path in sightings or path in taken}
        for sighting in sightings.values():
            self._track(sighting)
        tickets: list[Ticket] = []
        in_place = [job for job in in_place if self._review(job, sightings, tickets)]
        blocked = {above for job in in_place for path in _paths(job) for above in ancestry(path)}
        free = [s for s in sightings.values() if blocked.isdisjoint(_paths(s))]
        reasons = [(sighting, self._reason_to_wait(sighting)) for sighting in free]
        tickets += self._offer([sighting for sighting, reason in reasons if reason is None])
        if self._collection is not None:
            # A claimed drop may yet be given back.
            moving = (job for job in (*in_place, *claimed) if not self._gives_up_on(job))
            coming = (sighting for sighting, reason in reasons if reason not in ("temporary", "held"))
            paths = chain(*map(_paths, moving), *map(_paths, coming))
            self._collection = {path.partition("/")[0] for path in paths}
        return tickets, [self._waiting(sighting, reason) for sighting, reason in reasons if reason]

    def _gives_up_on(self, job: Job) -> bool:
        stuck = job.reason == "writer" or job.failures >= TRIES_ONCE
        return job.reason == "set-aside" or (self._once and stuck)

    def _track(self, sighting: Sighting) -> None:
        moment = self._clock()
        track = self._tracks.setdefault(sighting.path, _Track(now(), moment, quiet_since=moment))
        if track.signature != sighting.source.signature or sighting.fault is not None:
            track.signature, track.quiet_since = sighting.source.signature, moment
        if track.surroundings != sighting.surroundings:
            track.surroundings = sighting.surroundings
            track.surroundings_since = moment if sighting.surroundings else -math.inf

    def _review(self, job: Job, sightings: dict[str, Sighting], tickets: list[Ticket]) -> bool:
        """Withdraw a waiting job whose drop has changed, or end its patience. Returns whether it remains."""
        path = next(_paths(job))
        if _is_running(job) or (self._collection is not None and path.split("/")[0] not in self._collection):
            return True
        sighting = sightings.get(path)
        with suppress(Superseded):
            if sighting is None or (not sighting.fault and sighting.source != job.source):
                with self._desk.ledger.writing(durable=False) as connection:
                    jobs.remove(connection, job)
                return False
            if job.patient and self._has_waited(self._tracks[path].quiet_since, self._patience):
                with self._desk.ledger.writing(durable=False) as connection:
                    due = {"due_at": now(), "reason": None} if job.reason == "unfinished" else {}
                    # Counting up the attempt stops a worker that is about to park it again.
                    jobs.change(connection, job, patient=False, attempt=job.attempt + 1, **due)
                tickets.append(Ticket(job.id, job.inbox, job.files, job.bytes))
        return True

    def _reason_to_wait(self, sighting: Sighting) -> Reason | None:
        track, settle, moment = self._tracks[sighting.path], self._inbox.settle, self._clock()
        if track.offered:  # a worker has given it back
            track.offered, track.quiet_since = False, moment
        if sighting.fault:
            return "held"
        if sighting.temporary:
            return "temporary"
        if sighting.fault is None and (sighting.done or self._has_settled(track)):
            return None
        self._look_again(moment + max(settle / 10, _QUICKEST_POLL))
        return "busy" if self._is_overdue(track) else "settling"

    def _has_settled(self, track: _Track) -> bool:
        if not self._has_waited(track.quiet_since, self._inbox.settle):
            return False
        if track.surroundings is None or self._has_waited(track.surroundings_since, self._inbox.settle):
            return True
        return not self._once and self._has_waited(track.quiet_since, self._patience)

    def _has_waited(self, since: float, seconds: float) -> bool:
        if since + seconds <= self._clock():
            return True
        self._look_again(since + seconds)
        return False

    def _look_again(self, moment: float) -> None:
        self._next = min(self._next, moment)

    def _is_overdue(self, track: _Track) -> bool:
        return self._clock() - track.first > max(self._inbox.patience, 3 * self._inbox.settle)

    def _waiting(self, sighting: Sighting, reason: Reason) -> Waiting:
        track, path = self._tracks[sighting.path], shown(sighting.path)
        about = {"inbox": self._inbox.name, "drop": path.rpartition("/")[2], "path": path}
        if reason == "held" and track.told != sighting.fault:
            track.told = sighting.fault
            log.error("drop.held", **about, reason=sighting.fault)
        elif reason != "held" and track.told != "busy" and self._is_overdue(track):
            track.told = "busy"
            log.warning("drop.busy", **about, reason=reason, seconds=round(self._clock() - track.first))
        return Waiting(self._inbox.name, path, reason, sighting.fault or None, track.seen_at)

    def _offer(self, settled: list[Sighting]) -> list[Ticket]:
        if not settled:
            return []
        new = [self._job_for(sighting) for sighting in settled]
        try:
            with self._desk.ledger.writing(durable=False) as connection:
                jobs.add_jobs(connection, new)
        except IntegrityError:  # another watcher was first; the next pass sees for which
            self._look_again(self._clock())
            return []
        for sighting in settled:
            self._tracks[sighting.path].offered = True
            self.lookout.prove_plain(sighting)
        return [Ticket(job.id, job.inbox, job.files, job.bytes) for job in new]

    def _job_for(self, sighting: Sighting) -> Job:
        track, path = self._tracks[sighting.path], shown(sighting.path)
        return Job(
            id=new_receipt_id(path.rpartition("/")[2]),
            inbox=self._inbox.name,
            path=path,
            place=hashlib.sha256(os.fsencode(f"{self._inbox.name}/{sighting.path}")).hexdigest(),
            source=replace(sighting.source, plain=self.lookout.is_proven(sighting.source.folder)),
            files=sighting.files,
            bytes=sighting.bytes,
            arrived_at=track.seen_at,
            due_at=now(),
            patient=not sighting.done and not self._has_waited(track.quiet_since, self._patience),
        )

    def _open_collection(self, state: status.InboxState) -> None:
        """A collection takes what is there when it begins. What comes later waits for the next."""
        asked = state.collections_asked
        if asked != self._collection_number and (state.collecting or (self._once and not self.finished)):
            self._collection = set(filter(is_visible, os.listdir(self._inbox.path)))
            self._collection_number = asked
            if self._inbox.schedule:
                log.info("collection.started", inbox=state.name, entries=len(self._collection))

    def _close_collection(self) -> None:
        with self._desk.ledger.writing() as connection:
            status.end_collection(connection, self._inbox.name, self._collection_number or 0)
        self._collection, self._tracks, self.finished, self._uncollected = None, {}, True, None
        if self._inbox.schedule:
            log.info("collection.finished", inbox=self._inbox.name)

    def _note_uncollected(self) -> None:
        """Only the top is read, and only when it changes, so that any number of files can wait at no cost."""
        changed = self._inbox.path.stat().st_ctime_ns
        if self._uncollected is None or self._uncollected.changed != changed:
            names = sorted(filter(is_visible, os.listdir(self._inbox.path)))
            earlier = self._uncollected.listed if self._uncollected else []
            since, some = earlier[0].since if earlier else now(), map(shown, names[: status.MOST_LISTED])
            listed = [Waiting(self._inbox.name, path, "schedule", None, since) for path in some]
            self._uncollected = _Uncollected(changed, listed, len(names))
        self._note(self._uncollected.listed, self._uncollected.total)

    def _note(self, waiting: list[Waiting], total: int) -> None:
        moment, inbox = self._clock(), self._inbox
        listed = self._noted is not None and self._noted[1] == waiting
        if self._noted is None or not listed or moment - self._noted[0] > _HEARTBEAT_SECONDS:
            with self._desk.ledger.writing(durable=False) as connection:
                status.note_scan(connection, inbox.name, total, scheduled=bool(inbox.schedule))
                if not listed:
                    status.list_waiting(connection, inbox.name, waiting)
            self._noted = (moment, waiting)


def _is_running(job: Job) -> bool:
    """A worker looks at such a drop itself."""
    return job.reason is None or job.state != "offered"


def _paths(drop: Job | Sighting) -> Iterator[str]:
    return (joined(drop.source.folder, name) for name in drop.source.members)
