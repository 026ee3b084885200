"""Gathering what a form needs to know of some accepted records, from the ledger and their receipts."""

from __future__ import annotations

from collections import Counter
from typing import Any

from sqlalchemy import Connection

from shoudang.errors import ShoudangError
from shoudang.intake.desk import Desk
from shoudang.intake.stored import report_file
from shoudang.ledger.receipts import find_receipt
from shoudang.register.entries import Selection, entries
from shoudang.report import Report
from shoudang.reports.files import load_report
from shoudang.reports.forms import Consignment
from shoudang.reports.forms_extent import Extent


def gather(desk: Desk, connection: Connection, selection: Selection, *, results: bool) -> Consignment:
    """The reports are read only if `results` are wanted."""
    extent, counts, sizes = Extent(), Counter[str](), Counter[str]()
    for entry in entries(connection, selection):
        extent.add(entry.record)
        counts[entry.place.receipt] += 1
        sizes[entry.place.receipt] += sum(file.size for file in entry.record.files)
    if not counts:
        raise ShoudangError("no accepted record fits, so there is nothing to put on a form")
    rows = sorted((find_receipt(connection, receipt) for receipt in counts), key=lambda row: row.delivered_at)
    whole = {row.id: row.bytes for row in rows if row.verdict == "accepted" and row.records == counts[row.id]}
    consignment = Consignment(
        extent,
        sum(whole.get(receipt, size) for receipt, size in sizes.items()),
        [row.id for row in rows],
        rows[0].delivered_at.astimezone().date(),
        rows[-1].delivered_at.astimezone().date(),
        returned=sum(row.packages_rejected for row in rows),
        waived=sum(row.waived for row in rows),
    )
    for row in rows if results else ():
        consignment.results.add(_report(desk, row))
    return consignment


def _report(desk: Desk, row: Any) -> Report | None:
    """Another system may have taken the receipt away. One that was altered is an error."""
    file = report_file(desk, row)
    return load_report(file, row.report_sha256) if file else None
