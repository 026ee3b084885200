"""Waiting for what `retry` or `accept` has asked for."""

from __future__ import annotations

import click

from shoudang.cli import EXIT_REJECTED
from shoudang.intake.actions import outcome_of
from shoudang.intake.desk import Desk
from shoudang.ledger.receipts import bags_of
from shoudang.log import start_log

no_wait_option = click.option(
    "--no-wait", is_flag=True, help="Print the new receipt's id and leave it to the daemon."
)


def tell_outcome(desk: Desk, receipt: str, *, wait: bool) -> None:
    click.echo(receipt)
    if not wait:
        return
    start_log(2)
    row = outcome_of(desk, receipt)
    for side in bags_of(row):
        click.echo(f"{side}: {desk.bag(side, receipt)}")
    if row.verdict != "accepted":
        raise SystemExit(EXIT_REJECTED)
