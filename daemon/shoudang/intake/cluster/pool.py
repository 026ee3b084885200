"""This machine's worker processes, fed by Procrastinate.

Procrastinate's own worker runs jobs in threads of one process, and ends with the database. The local pool
already confines a crash to one drop, and keeps a process free for small drops and other inboxes.
"""

from __future__ import annotations

import os
import time
from contextlib import suppress

from shoudang.intake.cluster.connector import Refused
from shoudang.intake.cluster.outage import Outage
from shoudang.intake.cluster.queue import ANY_INBOX, Queue, lane_of
from shoudang.intake.desk import Desk
from shoudang.intake.pool import LocalPool
from shoudang.ledger.jobs import Ticket


class FetchingPool(LocalPool):
    """It fetches a job only when a process is free for it, so none waits here while another machine idles."""

    def __init__(self, count: int | None, outage: Outage) -> None:
        super().__init__(count)
        self._outage = outage
        self._worker_id: int | None = None
        self._taken: dict[int, Ticket] = {}
        self._in_doubt = self._drained = False
        self._stopped_since: dict[int, float] = {}

    def start(self, desk: Desk) -> None:
        self._queue = Queue(desk.ledger)
        self._worker_id = self._queue.register()
        super().start(desk)

    def wake(self) -> None:
        if self._stop_at is None:
            self.submit(())  # which raises if the pool has failed
        self._ring()

    def beat(self) -> None:
        if worker_id := self._worker_id:
            self._queue.beat(worker_id)

    def stop(self) -> None:
        """What was cut off goes back at once, and does not count as a crash."""
        super().stop()
        worker_id, self._worker_id = self._worker_id, None
        if worker_id:
            with self._outage.endured():
                for taken in self._queue.taken_by(worker_id):
                    self._queue.finish(taken.number)
                self._queue.unregister(worker_id)

    def _assign(self) -> None:
        self._end_frozen()
        with self._outage.endured():
            self._finish_done()
            self._drained = False
            super()._assign()

    def _next(self) -> Ticket | None:
        if self._drained or self._worker_id is None:
            return None
        inboxes = (ANY_INBOX, *(inbox.name for inbox in self._desk.config.inboxes))
        lanes = [
            lane_of(name, large) for name in inboxes for large in (False, True) if self._is_open(name, large)
        ]
        self._in_doubt = True
        try:
            taken = self._queue.fetch(lanes, self._worker_id)
        except Refused:
            self._worker_id, taken = self._queue.register(), None
        self._in_doubt, self._drained = False, taken is None
        if taken is None:
            return None
        self._taken[taken.number] = taken.ticket
        return taken.ticket

    def _finish_done(self) -> None:
        if (
            self._in_doubt and self._worker_id
        ):  # the database may have given us a job, and died before it said so
            self._taken |= dict(self._queue.taken_by(self._worker_id))
            self._in_doubt = False
        running = self._running()
        for number in [number for number, ticket in self._taken.items() if ticket not in running]:
            self._queue.finish(number)
            del self._taken[number]

    def _end_frozen(self) -> None:
        """Our heartbeat vouches for our processes, so nobody else would take over from a stopped one."""
        moment, earlier = time.monotonic(), self._stopped_since
        busy = {worker.process.pid: worker.process for worker in self._workers if worker.ticket}
        self._stopped_since = {pid: earlier.get(pid, moment) for pid in busy if _is_stopped(pid)}
        for pid, since in self._stopped_since.items():
            if moment - since > self._desk.config.takeover:
                busy[pid].kill()


def _is_stopped(child: int) -> bool:
    with suppress(ChildProcessError):
        return os.waitid(os.P_PID, child, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
    return False
