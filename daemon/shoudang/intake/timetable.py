"""Work at set times. APScheduler starts only when there is some."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from shoudang.config.cron import cron_trigger, next_time
from shoudang.intake.desk import Desk
from shoudang.ledger import status
from shoudang.ledger.tables import now
from shoudang.log import log

Cancel = Callable[[], None]


class Timetable:
    """Each piece of work runs in a thread, never twice at once. A time that is missed is made up once."""

    def __init__(self) -> None:
        self._scheduler: Any = None

    def at(self, cron: str, work: Callable[[], object]) -> Cancel:
        return self._add(work, cron_trigger(cron))

    def every(self, seconds: float, work: Callable[[], object]) -> Cancel:
        return self._add(work, "interval", seconds=seconds)

    def stop(self) -> None:
        if self._scheduler:
            self._scheduler.shutdown(wait=False)

    def _add(self, work: Callable[[], object], trigger: object, **arguments: float) -> Cancel:
        if self._scheduler is None:
            from apscheduler.schedulers.background import BackgroundScheduler

            self._scheduler = BackgroundScheduler(job_defaults={"coalesce": True, "misfire_grace_time": None})
            self._scheduler.start()
        job = self._scheduler.add_job(work, trigger, **arguments)

        def cancel() -> None:
            with suppress(LookupError):
                job.remove()

        return cancel


def fire_schedules(desk: Desk) -> None:
    """Ask for one collection of each inbox whose time has come, however many times have passed."""
    with desk.ledger.reading() as connection:
        states = status.inbox_states(connection)
    for inbox in desk.config.inboxes:
        if inbox.schedule and (due := next_time(inbox.schedule, states[inbox.name].scheduled_until)) <= now():
            with desk.ledger.writing() as connection:
                fired = status.ask_collection(connection, inbox.name, scheduled_for=due)
            if fired:
                log.info("schedule.fired", inbox=inbox.name, due=due.isoformat())
