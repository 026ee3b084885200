"""Accept a rejected receipt despite its errors, with a reason."""

from __future__ import annotations

from pathlib import Path

import click

from shoudang.cli._home import home_and, operator, split_receipt
from shoudang.cli._outcome import no_wait_option, tell_outcome
from shoudang.intake.actions import accept
from shoudang.intake.desk import open_desk


@click.command("accept")
@home_and("RECEIPT")
@click.option("--reason", required=True, help="Why. It goes into the report and the audit trail.")
@click.option("--by", metavar="NAME", help="Who decided it; by default the user who runs this.")
@no_wait_option
def command(
    words: tuple[str, ...], config_file: Path | None, reason: str, by: str | None, no_wait: bool
) -> None:
    """Accept a rejected receipt despite its errors. A virus or an unsafe path cannot be waived.

    The rejected receipt stays, and the files get a new receipt whose report holds the errors and the reason.
    """
    config, receipt = split_receipt(words, config_file)
    actor = f"{by} ({operator()})" if by else operator()
    with open_desk(config) as desk:
        tell_outcome(desk, accept(desk, receipt, by=actor, reason=reason), wait=not no_wait)
