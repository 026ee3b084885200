"""Finding the report of a receipt that the ledger knows."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from shoudang.errors import ShoudangError
from shoudang.intake.bag import REPORT
from shoudang.intake.desk import Desk
from shoudang.ledger.receipts import bags_of
from shoudang.report import Report
from shoudang.reports.files import load_report
from shoudang.words import printable


def report_file(desk: Desk, row: Any) -> Path | None:
    """Each bag of a split batch has the whole report. Another system may have taken one, or both."""
    files = (desk.bag(side, row.id) / REPORT for side in bags_of(row))
    return next(filter(Path.exists, files), None)


def stored_report(desk: Desk, row: Any) -> Report:
    if file := report_file(desk, row):
        return load_report(file, row.report_sha256)
    gone = printable(str(desk.bag(bags_of(row)[0], row.id) / REPORT))
    raise ShoudangError(f"{gone} is gone; `shoudang report FOLDER` reads a receipt that was moved")
