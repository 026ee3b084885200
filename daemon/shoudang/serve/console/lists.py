"""The long lists: receipts, records and the audit trail. A page begins at a place, so any is as quick."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import Connection
from starlette.responses import Response

from shoudang.ledger import browsing
from shoudang.reading.dates import first_moment
from shoudang.serve.console.visit import PAGE_SIZE, Problem, Visit
from shoudang.serve.index import acts_before, search, tallies
from shoudang.specs import known_specs


class ReceiptLine(NamedTuple):
    row: Any
    title: str | None
    """Of its record, if it has just one: a package's name is often a bare number."""
    judged_again: bool


def receipt_lines(connection: Connection, rows: Sequence[Any]) -> list[ReceiptLine]:
    successors = browsing.successors_of(connection, [row.id for row in rows])
    single = browsing.records_of(connection, [row.id for row in rows if row.records == 1])
    titles = {record.key.receipt: record.title for record in single}
    return [ReceiptLine(row, titles.get(row.id), row.id in successors) for row in rows]


def receipts(visit: Visit) -> Response:
    behind = visit.site.index.catch_up()
    with visit.site.index.reading() as db:
        hits = search.find_receipts(db, _wanted(visit), visit.number("before", search.END), PAGE_SIZE + 1)
        choices = _choices(visit, db)
    ids = [receipt for _, receipt in hits[:PAGE_SIZE]]
    with visit.desk.ledger.reading() as connection:
        rows = browsing.receipts_called(connection, ids)
        found = receipt_lines(connection, [rows[key] for key in ids if key in rows])
    return visit.page("receipts", lines=found, older=_older(hits), behind=behind, **choices)


def records(visit: Visit) -> Response:
    behind = visit.site.index.catch_up()
    with visit.site.index.reading() as db:
        hits = search.find_records(db, _wanted(visit), visit.number("before", search.END), PAGE_SIZE + 1)
        choices = _choices(visit, db)
    with visit.desk.ledger.reading() as connection:
        found = browsing.records_at(connection, [key for _, key in hits[:PAGE_SIZE]])
    return visit.page("records", records=found, older=_older(hits), behind=behind, **choices)


def trail(visit: Visit) -> Response:
    before, actor, receipt = visit.number("before", search.END), visit.asked("actor"), visit.asked("receipt")
    behind, numbers = 0, None
    if (actor or visit.asked("only")) and not receipt:
        behind = visit.site.index.catch_up()
        with visit.site.index.reading() as db:
            numbers = acts_before(db, before, PAGE_SIZE + 1, actor)
    with visit.desk.ledger.reading() as connection:
        rows = browsing.trail_before(connection, before, PAGE_SIZE + 1, receipt=receipt, numbers=numbers)
    return visit.page("trail", entries=with_details(rows[:PAGE_SIZE]), older=_older(rows), behind=behind)


def with_details(entries: Sequence[Any]) -> list[tuple[Any, dict[str, str]]]:
    """Each entry of the trail, with what it says besides digests."""
    return [(entry, _details(entry.detail)) for entry in entries]


def _details(text: str) -> dict[str, str]:
    detail = json.loads(text)
    detail |= {"reason": waiver["reason"]} if (waiver := detail.pop("waiver", None)) else {}
    return {
        key: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for key, value in detail.items()
        if value not in (None, []) and key not in ("manifests", "report_sha256", "tags")
    }


def _older(hits: Sequence[Sequence[Any]]) -> int | None:
    return hits[PAGE_SIZE - 1][0] if len(hits) > PAGE_SIZE else None


def _wanted(visit: Visit) -> search.Wanted:
    filters = {name: visit.asked(name) for name in ("inbox", "spec", "fonds", "verdict")}
    return search.Wanted(visit.asked("q"), since=_date(visit, "from"), until=_date(visit, "to"), **filters)


def _date(visit: Visit, name: str) -> date | None:
    """A browser without a date picker sends what was typed."""
    if not (text := visit.asked(name)):
        return None
    try:
        return date.fromisoformat(moment.date if (moment := first_moment(text)) else text)
    except ValueError:
        raise Problem(400, "bad-date", value=text) from None


def _choices(visit: Visit, db: sqlite3.Connection) -> dict[str, list[str]]:
    """An inbox or a plug-in may be gone, and its receipts still there."""
    seen = tallies.totals(db, "drops")
    inboxes = [*(inbox.name for inbox in visit.desk.config.inboxes), *(labels[0] for labels in seen)]
    specs = [*sorted(known_specs()), *(labels[1] for labels in seen), "none"]
    return {"inboxes": list(dict.fromkeys(inboxes)), "specs": list(dict.fromkeys(specs))}
