"""The first page: today's counts, the inboxes, and what is held or waiting."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

from starlette.responses import Response

from shoudang.config import Inbox
from shoudang.config.cron import next_time
from shoudang.ledger import browsing, status
from shoudang.serve.console.lists import receipt_lines
from shoudang.serve.console.visit import PAGE_SIZE, Visit

_LATEST = 8
_MOVING = ("settling", "queued", "working")


@dataclass(frozen=True)
class _InboxLine:
    name: str
    condition: str
    state: status.InboxState | None
    waiting: int
    next_collection: datetime | None


def show(visit: Visit) -> Response:
    moment = datetime.now().astimezone()
    with visit.desk.ledger.reading() as connection:
        states, drops = status.inbox_states(connection), status.waiting_drops(connection)
        today = status.verdict_counts(connection, moment.replace(hour=0, minute=0, second=0, microsecond=0))
        latest = receipt_lines(connection, browsing.latest_receipts(connection, _LATEST))
    inboxes = [_line(visit, inbox, states.get(inbox.name), drops) for inbox in visit.desk.config.inboxes]
    known = {inbox.name for inbox in inboxes}
    drops = [drop for drop in drops if drop.receipt or drop.inbox in known]
    held = [drop for drop in drops if drop.reason in status.OUR_FAULTS]
    total = sum(inbox.waiting for inbox in inboxes) + sum(drop.inbox not in known for drop in drops)
    collecting = any(inbox.next_collection and inbox.state and inbox.state.collecting for inbox in inboxes)
    return visit.page(
        "overview",
        day=str(moment.date()),
        today=today,
        ledger_works=visit.site.health.ledger_works(),
        inboxes=inboxes,
        held=held[:PAGE_SIZE],
        held_count=len(held),
        waiting=[drop for drop in drops if drop.reason not in status.OUR_FAULTS][:PAGE_SIZE],
        waiting_count=max(total - len(held), 0),
        moving=collecting or bool(visit.logged_in.notice) or any(drop.reason in _MOVING for drop in drops),
        lines=latest,
    )


def _line(
    visit: Visit, inbox: Inbox, state: status.InboxState | None, drops: list[status.Waiting]
) -> _InboxLine:
    with_jobs = sum(drop.inbox == inbox.name and drop.receipt is not None for drop in drops)
    return _InboxLine(
        inbox.name,
        visit.site.health.of_inbox(inbox, state),
        state,
        with_jobs + (state.waiting if state else 0),
        next_time(inbox.schedule, datetime.now().astimezone()) if inbox.schedule else None,
    )
