"""The daemon's own audits. Each runs in a process of low priority, so that it holds up no scan."""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import count
from typing import TYPE_CHECKING

from sqlalchemy import Connection, select

from shoudang.config.cron import next_time
from shoudang.custody.audit import FINISHED, audit
from shoudang.custody.problems import Problem
from shoudang.errors import ShoudangError
from shoudang.intake.desk import Desk, open_desk
from shoudang.intake.linux import die_with_parent
from shoudang.intake.naming import cause_of
from shoudang.intake.timetable import Cancel
from shoudang.ledger import LedgerUnavailable, trail
from shoudang.ledger.tables import now
from shoudang.ledger.tables.trail import trail as entries
from shoudang.ledger.tables.trail import trail_head
from shoudang.log import log, start_log

if TYPE_CHECKING:
    from shoudang.intake.daemon import Daemon

STARTED, INTERRUPTED, FAILED = "audit.started", "audit.interrupted", "audit.failed"
MOST_LOGGED = 1000

_RETRY_SECONDS = 60
_NICENESS = 10
_SKEW = timedelta(hours=1)
"""An audit that began later than this from now did so before the clock was put back."""


class ScheduledAudit:
    """It is there even without `[audit]`, which a reload may bring."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._since = daemon, now()
        self._thread = threading.Thread(target=self._run, name="audit", daemon=True)
        self._woken, self._lock = threading.Event(), threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._cancel: Cancel = lambda: None
        self._stopping = False

    def start(self) -> None:
        self.reload()
        self._thread.start()

    def reload(self) -> None:
        self._cancel()
        if settings := self._daemon.desk.config.audit:
            self._cancel = self._daemon.timetable.at(settings.schedule, self._woken.set)
            self._woken.set()  # a time may have passed while we were down

    def stop(self) -> None:
        with self._lock:
            self._stopping = True
            if self._process:
                self._process.kill()
        self._woken.set()
        self._thread.join(timeout=15)

    def _run(self) -> None:
        pause: float | None = None
        while True:
            self._woken.wait(pause)
            self._woken.clear()
            if self._stopping:
                return
            try:
                if claim_audit(desk := self._daemon.desk, self._since):
                    self._audit(desk)
                pause = None
            except Exception as error:
                if pause is None:
                    log.error(FAILED, reason=cause_of(error))
                pause = _RETRY_SECONDS

    def _audit(self, desk: Desk) -> None:
        log.info(STARTED)
        command = [sys.executable, "-P", "-m", __name__, str(os.getpid())]
        with self._lock:
            self._process = process = subprocess.Popen(command, stdin=subprocess.PIPE)
            if self._stopping:
                process.kill()
        process.communicate(pickle.dumps(desk.config))
        if process.returncode:
            action = INTERRUPTED if self._stopping else FAILED
            reason = "the daemon stopped" if self._stopping else f"it ended with status {process.returncode}"
            (log.warning if self._stopping else log.error)(action, reason=reason)
            with suppress(LedgerUnavailable), desk.ledger.writing() as connection:
                trail.append(connection, action, reason=reason)


def claim_audit(desk: Desk, since: datetime) -> bool:
    """Whether an audit is due. Of several daemons that ask, one is told so."""
    if desk.config.audit is None:
        return False
    with desk.ledger.writing() as connection:
        connection.execute(trail_head.update().values(number=trail_head.c.number))  # the others wait here
        if due := _is_due(connection, desk.config.audit.schedule, since):
            trail.append(connection, STARTED)
    return due


def _is_due(connection: Connection, schedule: str, since: datetime) -> bool:
    ours = select(entries.c.action, entries.c.at).where(entries.c.action.in_((STARTED, INTERRUPTED)))
    latest = connection.execute(ours.order_by(entries.c.number.desc()).limit(1)).first()
    if latest and (latest.action == INTERRUPTED or latest.at > now() + _SKEW):
        return True
    first = connection.scalar(select(entries.c.at).order_by(entries.c.number).limit(1))
    return next_time(schedule, latest.at if latest else min(first or since, since)) <= now()


def _audit_and_log(desk: Desk) -> None:
    logged = count(1)

    def tell(problem: Problem) -> None:
        if next(logged) <= MOST_LOGGED:
            (log.warning if problem.kind == "leftover" else log.error)("audit.problem", **problem.to_data())

    outcome = audit(desk, on_problem=tell)
    line = {"problems": len(outcome.problems), "anchor": outcome.anchor and str(outcome.anchor)}
    level = log.info if outcome.verdict == "intact" and outcome.anchor else log.error
    level(FINISHED, **outcome.summary(), **line, unrecorded=outcome.unrecorded)


def _main(parent: int) -> None:
    die_with_parent(parent)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # the daemon decides when this ends
        signal.signal(number, signal.SIG_IGN)
    os.nice(_NICENESS)
    start_log()
    try:
        with open_desk(pickle.load(sys.stdin.buffer)) as desk:
            _audit_and_log(desk)
    except (ShoudangError, OSError) as error:
        log.error("audit.problem", **Problem("unreadable", detail=cause_of(error)).to_data())
        sys.exit(3)


if __name__ == "__main__":
    _main(int(sys.argv[1]))
