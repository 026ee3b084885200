"""Save a receipt's report as the PDF to sign, a page or JSON."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from shoudang.cli._home import home_and, split_receipt
from shoudang.errors import ConfigurationError
from shoudang.report import Report
from shoudang.reports.files import REPORT_FILE, check_target, load_report, save_report, short_name
from shoudang.words import Lang, printable

if TYPE_CHECKING:
    from shoudang.config import Config


@click.command("report")
@home_and("RECEIPT")
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=click.Path(path_type=Path, readable=False),
    help="A .pdf, .html or .json file; by default RECEIPT.pdf.",
)
@click.option("--lang", type=click.Choice(["zh", "en"]), help="By default Chinese.")
def command(words: tuple[str, ...], config_file: Path | None, output: Path | None, lang: Lang | None) -> None:
    """Save a receipt's 四性检测报告, and print the file's name.

    RECEIPT is an id or the start of one. It may also be the path of a receipt's folder or of a JSON
    report, which needs no HOME.
    """
    if len(words) == 1 and not config_file and _is_path(words[0]):
        file = Path(words[0], REPORT_FILE) if os.path.isdir(words[0]) else Path(words[0])
        if not file.exists():
            raise ConfigurationError(f"{printable(str(file))}: no such file")
        report, kept = load_report(file), [file]
    else:
        config, receipt = split_receipt(words, config_file)
        report, kept = _stored(config, receipt), config.guarded_folders()
        lang = lang or config.policy(report.inbox).lang
    target = output or Path(f"{short_name(report.receipt or report.drop, 70)}.pdf")
    check_target(target, kept)
    save_report(report, target, lang)
    click.echo(printable(str(target)))


def _is_path(word: str) -> bool:
    return os.path.exists(word) or bool(os.path.dirname(word)) or word.lower().endswith(".json")


def _stored(config: Config, receipt: str) -> Report:
    from shoudang.intake.desk import open_desk
    from shoudang.intake.stored import stored_report
    from shoudang.ledger.receipts import find_receipt

    with open_desk(config) as desk, desk.ledger.reading() as connection:
        row = find_receipt(connection, receipt)
    return stored_report(desk, row)
