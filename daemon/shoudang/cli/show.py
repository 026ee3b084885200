"""Show a receipt: where it is stored, and its report."""

from __future__ import annotations

from pathlib import Path

import click

from shoudang.cli._home import home_and, split_receipt
from shoudang.cli._language import lang_option
from shoudang.intake.desk import open_desk
from shoudang.intake.stored import stored_report
from shoudang.ledger.receipts import bags_of, find_receipt, successor_of
from shoudang.reports.json import dumps
from shoudang.words import Lang, locale_language, phrase


@click.command("show")
@home_and("RECEIPT")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@lang_option
def command(words: tuple[str, ...], config_file: Path | None, as_json: bool, lang: Lang | None) -> None:
    """Show a receipt: where it is stored, and its report. The beginning of its id is enough."""
    config, receipt = split_receipt(words, config_file)
    with open_desk(config) as desk, desk.ledger.reading() as connection:
        row = find_receipt(connection, receipt)
        successor = successor_of(connection, row.id)
    bags = [desk.bag(side, row.id) for side in bags_of(row)]
    report = stored_report(desk, row)
    if as_json:
        click.echo(dumps(report))
        return
    from shoudang.reports.terminal import print_report

    lang = lang or config.lang or locale_language()
    at = f"{row.delivered_at.astimezone():%Y-%m-%d %H:%M:%S}"
    lines = [
        phrase("intake.received", at=at, inbox=row.inbox, path=row.path),
        *(phrase("intake.stored", folder=bag) for bag in bags if bag.exists()),
        *([phrase("intake.retry-of", receipt=row.retry_of)] if row.retry_of else []),
        *([phrase("intake.retried-as", receipt=successor)] if successor else []),
    ]
    click.echo("\n".join([row.id, *(f"  {line.say(lang)}" for line in lines), ""]))
    print_report(report, lang)
