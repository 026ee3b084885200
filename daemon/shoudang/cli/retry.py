"""Judge a rejected receipt anew, or try a held drop again."""

from __future__ import annotations

from pathlib import Path

import click

from shoudang.cli._home import home_and, operator, split_receipt
from shoudang.cli._outcome import no_wait_option, tell_outcome
from shoudang.intake.actions import retry
from shoudang.intake.desk import open_desk


@click.command("retry")
@home_and("RECEIPT")
@no_wait_option
def command(words: tuple[str, ...], config_file: Path | None, no_wait: bool) -> None:
    """Judge a rejected receipt anew under today's rules, or try a held or set-aside drop again.

    The rejected receipt and its report stay, and the files get a new receipt. Exits with 0 if they are
    accepted now, and with 1 if not.
    """
    config, receipt = split_receipt(words, config_file)
    with open_desk(config) as desk:
        tell_outcome(desk, retry(desk, receipt, by=operator()), wait=not no_wait)
