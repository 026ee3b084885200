"""What an archivist can ask for. `intake.actions` decides, and writes the audit trail."""

from __future__ import annotations

from collections.abc import Callable

from starlette.responses import Response

from shoudang.config import Inbox
from shoudang.intake import actions
from shoudang.ledger import jobs
from shoudang.ledger.receipts import successor_of
from shoudang.serve.console import bags
from shoudang.serve.console.receipt import bar_to_waiver
from shoudang.serve.console.templating import receipt_url
from shoudang.serve.console.visit import Problem, Visit
from shoudang.words import printable


def retry(visit: Visit) -> Response:
    """Also releases a drop that is held or set aside."""
    wanted = printable(visit.request.path_params["receipt"])
    with visit.desk.ledger.reading() as connection:
        job = jobs.find_job(connection, wanted)
    receipt = job.id if job else bags.row_of(visit).id
    return _follow(visit, receipt, lambda: actions.retry(visit.desk, receipt, by=visit.user))


def accept(visit: Visit) -> Response:
    row, reason = bags.row_of(visit), " ".join(visit.form.get("reason", "").split())
    if not 0 < len(reason) <= actions.LONGEST_REASON:
        raise Problem(400, "needs-reason", most=actions.LONGEST_REASON)
    if bar := bar_to_waiver(bags.report_of(visit, row)):
        raise bar
    return _follow(visit, row.id, lambda: actions.accept(visit.desk, row.id, by=visit.user, reason=reason))


def collect(visit: Visit) -> Response:
    name = chosen_inbox(visit).name
    actions.collect(visit.desk, name, by=visit.user)
    visit.site.daemon.wake(name)
    return visit.go("/", "collecting", name=name)


def chosen_inbox(visit: Visit) -> Inbox:
    name = visit.form.get("inbox", "")
    if not isinstance(inbox := visit.desk.config.policy(name), Inbox):
        raise Problem(400, "no-inbox", name=name)
    return inbox


def _follow(visit: Visit, receipt: str, action: Callable[[], str]) -> Response:
    """Lead to the receipt that the action will give."""
    try:
        successor = action()
    except actions.ActionRefused as error:
        with visit.desk.ledger.reading() as connection:
            done = successor_of(connection, receipt)
        raise Problem(409, "judged-already") if done else Problem(409, "refused", cause=error) from error
    visit.site.daemon.wake()
    return visit.go(receipt_url(successor))
