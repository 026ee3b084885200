"""The pages of one receipt: its report, its records and its files."""

from __future__ import annotations

from functools import cache
from typing import Any

from starlette.responses import Response

from shoudang.errors import ShoudangError
from shoudang.intake.actions import LONGEST_REASON
from shoudang.intake.history import unwaivable
from shoudang.intake.naming import cause_of
from shoudang.ledger import browsing, jobs, trail
from shoudang.reading.tomlfile import read_toml
from shoudang.register.entries import Selection, entries
from shoudang.register.layers import Place
from shoudang.report import Report
from shoudang.reports.outline import outline
from shoudang.serve.console import bags
from shoudang.serve.console.lists import with_details
from shoudang.serve.console.visit import PAGE_SIZE, Problem, Visit
from shoudang.serve.index.search import END
from shoudang.words import RULES_FOLDER, printable

_ROWS = 4 * PAGE_SIZE


def report(visit: Visit) -> Response:
    if (row := bags.find_row(visit)) is None:
        return _pending(visit)
    found, fault = None, None
    try:
        found = bags.report_of(visit, row)
    except Problem as problem:
        fault = problem.words
    except (ShoudangError, OSError) as error:
        fault = Problem(503, "our-fault", cause=cause_of(error)).words
    with visit.desk.ledger.reading() as connection:
        history = browsing.trail_before(connection, END, PAGE_SIZE, receipt=row.id)
    return _page(
        visit,
        "report",
        row,
        outline=found and outline(found, visit.lang),
        fault=fault,
        bar=found and bar_to_waiver(found),
        longest_reason=LONGEST_REASON,
        entries=with_details(history),
    )


def records(visit: Visit) -> Response:
    row, skip = bags.row_of(visit), visit.number("skip", 0)
    with visit.desk.ledger.reading() as connection:
        found = browsing.records_of(connection, [row.id], skip, _ROWS)
    return _page(visit, "contents", row, records=found, skip=skip, step=_ROWS, total=row.records)


def record(visit: Visit) -> Response:
    row, numbers = bags.row_of(visit), [visit.request.path_params[name] for name in ("package", "number")]
    if not all(number.isdecimal() and len(number) < 10 for number in numbers):
        raise Problem(404, "no-page")
    selection = Selection(place=Place(row.id, *map(int, numbers)), replaced=True)
    with visit.desk.ledger.reading() as connection:
        found = list(entries(connection, selection))
    if not found:
        raise Problem(404, "no-page")
    bag = bags.present_bags(visit, row).get("accepted")
    kept = {file.name: file for file in bags.payload_of("accepted", bag)} if bag else {}
    return _page(visit, "record", row, entry=found[0], kept=kept, labels=_element_labels())


def files(visit: Visit) -> Response:
    row, skip = bags.row_of(visit), visit.number("skip", 0)
    present = bags.present_bags(visit, row)
    listed = [kept for side, bag in present.items() for kept in bags.payload_of(side, bag)]
    for tar in [kept for kept in listed if kept.path == bags.TAR_PATH]:
        listed += bags.members_of(tar.side, present[tar.side])
    return _page(
        visit,
        "files",
        row,
        files=[(kept, bags.size_of(present[kept.side], kept)) for kept in listed[skip : skip + _ROWS]],
        tags={side: bags.tags_of(side, bag) for side, bag in present.items()},
        skip=skip,
        step=_ROWS,
        total=len(listed),
    )


def bar_to_waiver(found: Report) -> Problem | None:
    if findings := unwaivable(found):
        return Problem(409, "unwaivable", rule=findings[0].rule, message=findings[0].messages)
    if all(package.absent for package in found.packages if package.verdict == "rejected"):
        return Problem(409, "nothing-to-waive")
    return None


def _page(visit: Visit, template: str, row: Any, **values: Any) -> Response:
    with visit.desk.ledger.reading() as connection:
        successor = browsing.successors_of(connection, [row.id]).get(row.id)
    return visit.page(template, row=row, successor=successor, bags=bags.present_bags(visit, row), **values)


def _pending(visit: Visit) -> Response:
    """A receipt that is yet to be: where a retry or a waiver leads."""
    wanted = printable(visit.request.path_params["receipt"])
    with visit.desk.ledger.reading() as connection:
        job = jobs.find_job(connection, wanted)
        refusal = trail.latest_detail(connection, wanted, "retry.refused")
    if bags.find_row(visit):  # it was delivered just now
        return report(visit)
    if refusal:
        raise Problem(409, "refused", cause=refusal.get("reason"))
    if job is None:
        raise Problem(404, "no-receipt")
    return visit.page("pending", job=job, reason=job.reason or ("working" if job.attempt else "queued"))


@cache
def _element_labels() -> dict[str, str]:
    return {
        code: entry["label"] for code, entry in read_toml(RULES_FOLDER / "dat46.toml")["elements"].items()
    }
