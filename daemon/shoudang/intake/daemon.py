"""The daemon's own process: it starts the parts, feeds the dispatcher, and answers signals."""

from __future__ import annotations

import os
import select
import signal
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Protocol

import shoudang
from shoudang.config import SCRATCH, Config
from shoudang.errors import ConfigurationError, ShoudangError
from shoudang.intake import headstart
from shoudang.intake.claim import give_back_orphans
from shoudang.intake.desk import Desk, open_desk
from shoudang.intake.dispatch import dispatcher_for
from shoudang.intake.lock import only_daemon
from shoudang.intake.naming import cause_of
from shoudang.intake.scan import TRIES_ONCE
from shoudang.intake.storage import remove_tree
from shoudang.intake.systemd import notify
from shoudang.intake.timetable import Cancel, Timetable, fire_schedules
from shoudang.intake.watcher import Watcher
from shoudang.ledger import LedgerUnavailable, jobs, presence, status
from shoudang.log import log

NEED_RESTART = ("accepted", "rejected", "state", "database", "workers", "takeover")


class Service(Protocol):
    """Something that runs inside the daemon, in threads of its own."""

    def start(self) -> None:
        """Return once its ports are open. A `ShoudangError` or `OSError` stops the daemon."""

    def reload(self) -> None:
        """The daemon's `desk` has a new configuration."""

    def stop(self) -> None: ...


class Daemon:
    """Services use `desk`, `timetable` and `wake`, from any thread."""

    desk: Desk

    def __init__(self, load: Callable[[], Config], *, once: bool = False, only: str | None = None) -> None:
        """`load` is called again on SIGHUP. `only` names the one inbox to scan."""
        self.timetable = Timetable()
        self._load, self._once, self._only = load, once, only
        self._watchers: dict[str, Watcher] = {}
        self._schedules: list[Cancel] = []
        self._services: Sequence[Service] = ()
        self._stopping = self._reloading = self._time_has_come = False
        self._collections: dict[str, int] = {}
        self._busy_at = time.monotonic()
        self._ledger_fault: str | None = None

    def wake(self, inbox: str | None = None) -> None:
        """Scan now, and look for new jobs."""
        for name, watcher in self._watchers.items():
            if inbox in (None, name):
                watcher.wake()
        self._ring()

    def run(self, services: Callable[[Daemon], Sequence[Service]] = lambda daemon: ()) -> None:
        """Until SIGTERM or SIGINT; with `once`, until what was there is handled."""
        config = self._load()
        headstart.await_listing()
        self._dispatcher = dispatcher_for(config, once=self._once, on_idle=self._ring)
        with ExitStack() as stack:
            stack.callback(headstart.end)
            stack.callback(self._dispatcher.stop)
            self._listen(stack)
            if config.database is None:  # with PostgreSQL there may be several
                stack.enter_context(only_daemon(config.state))
                with suppress(OSError):
                    if not headstart.is_checking():
                        remove_tree(config.state / SCRATCH)
            self.desk = stack.enter_context(open_desk(config, create=True))
            stack.callback(self._dispatcher.stop)  # before the lock is given up
            stack.callback(self.timetable.stop)
            stack.callback(self._stop_watching)
            self._recover()
            self._services = services(self)
            for service in self._services:
                service.start()
                stack.callback(service.stop)
            self._dispatcher.start(self.desk)
            self._watch()
            inboxes = {inbox.name: str(inbox.path) for inbox in config.inboxes}
            log.info("daemon.ready", version=shoudang.__version__, pid=os.getpid(), inboxes=inboxes)
            notify("READY=1")
            self._serve()
            notify("STOPPING=1")
        log.info("daemon.stopped")

    def _listen(self, stack: ExitStack) -> None:
        self._bell, self._bell_pull = map(stack.enter_context, socket.socketpair())
        self._bell_pull.setblocking(False)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._on_signal)

    def _on_signal(self, number: int, frame: object) -> None:
        if number == signal.SIGHUP:
            self._reloading = True
        else:
            self._stopping = True
        self._ring()

    def _on_schedule(self) -> None:
        self._time_has_come = True
        self._ring()

    def _ring(self) -> None:
        with suppress(OSError):
            self._bell_pull.send(b".")

    def _recover(self) -> None:
        config = self.desk.config
        self._prepare(self.desk)
        with self.desk.ledger.writing() as connection:
            # Beside a watcher that runs, it would only undo what the workers are doing.
            if not any(member.role == "watcher" for member in presence.members(connection)):
                for inbox in config.inboxes:
                    jobs.start_afresh(connection, inbox.name)
        for inbox in config.inboxes:
            with suppress(OSError):  # its scan says why
                give_back_orphans(self.desk, inbox.name)

    def _prepare(self, desk: Desk) -> None:
        """Folders are made only now. One that vanishes later may be a share that will come back."""
        config = desk.config
        for folder in (config.accepted, config.rejected, *(inbox.path for inbox in config.inboxes)):
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                log.error("folder.unavailable", reason=cause_of(error))
        with desk.ledger.writing() as connection:
            for inbox in config.inboxes:
                status.enrol_inbox(connection, inbox.name)

    def _watch(self) -> None:
        inboxes = [inbox for inbox in self.desk.config.inboxes if self._only in (None, inbox.name)]
        submit = self._dispatcher.submit
        self._watchers = {i.name: Watcher(self.desk, i, submit, once=self._once) for i in inboxes}
        for watcher in self._watchers.values():
            watcher.start()
        if not self._once:
            self._schedules = [
                self.timetable.at(i.schedule, self._on_schedule) for i in inboxes if i.schedule
            ]
            self._time_has_come = True  # it may have, while we were down

    def _stop_watching(self) -> None:
        for cancel in self._schedules:
            cancel()
        for watcher in self._watchers.values():
            watcher.stop()

    def _serve(self) -> None:
        while not self._stopping:
            notify("WATCHDOG=1")
            if self._reloading:
                self._reloading = False
                self._reload()
            self._poll()
            if self._rest():
                return

    def _rest(self) -> bool:
        """For a second, or until the bell rings. Returns whether `once` is done."""
        end = time.monotonic() + 1
        while (pause := end - time.monotonic()) > 0:
            busy = self._dispatcher.is_busy()
            if self._once and busy:
                pause = min(pause, 0.1)
            elif self._once:
                if self._is_done():
                    return True
                # Often when the workers have just fallen idle, and less so the longer they stay so
                pause = min(pause, 0.25, max((time.monotonic() - self._busy_at) / 10, 0.004))
            rung = select.select([self._bell], [], [], pause)[0]
            if busy:
                self._busy_at = time.monotonic()
            if rung:
                self._bell.recv(4096)
                break
        return False

    def _poll(self) -> None:
        """Find what other processes have asked for, and held jobs whose pause is over."""
        try:
            with self.desk.ledger.reading() as connection:
                self._dispatcher.submit(jobs.due_tickets(connection))
            if self._time_has_come:
                self._time_has_come = False
                fire_schedules(self.desk)
            with self.desk.ledger.reading() as connection:
                asked = {name: s.collections_asked for name, s in status.inbox_states(connection).items()}
        except LedgerUnavailable as error:
            if str(error) != self._ledger_fault:
                log.error("ledger.unavailable", reason=str(error))
            self._ledger_fault, self._time_has_come = str(error), not self._once
            return
        for name, watcher in self._watchers.items():
            if asked.get(name) != self._collections.get(name):
                watcher.wake()
        self._collections, self._ledger_fault = asked, None

    def _is_done(self) -> bool:
        """Raises if a fault of ours is all that keeps the rest from being done."""
        scanning = [w for w in self._watchers.values() if not w.scan.finished and not w.fault]
        with self.desk.ledger.reading() as connection:
            if jobs.any_worth_awaiting(connection, TRIES_ONCE):
                return False
            for watcher in scanning:
                watcher.wake()
            if scanning:
                return False
            held = [drop for drop in status.waiting_drops(connection) if drop.reason in status.OUR_FAULTS]
        faults = [f"the inbox {name} is held: {w.fault}" for name, w in self._watchers.items() if w.fault]
        faults += [f"{drop.path} is held: {drop.detail}" for drop in held]
        if faults:
            raise ShoudangError("\n".join(faults))
        return True

    def _reload(self) -> None:
        try:
            desk = Desk(self._load(), self.desk.ledger)
            if fixed := [k for k in NEED_RESTART if getattr(desk.config, k) != getattr(self.desk.config, k)]:
                raise ConfigurationError(f"{', '.join(fixed)}: a change needs a restart")
            self._prepare(desk)
        except ShoudangError as error:
            log.error("config.refused", mistakes=str(error).split("\n"))
            return
        self._stop_watching()
        self.desk = desk
        self._dispatcher.reload(desk)
        self._watch()
        for service in self._services:
            try:
                service.reload()
            except (ShoudangError, OSError) as error:
                log.error("service.failed", reason=cause_of(error))
        log.info("config.reloaded")
