"""Look after the ledger itself."""

from __future__ import annotations

from pathlib import Path

import click

from shoudang.cli import _rebuild
from shoudang.cli._home import configuration, home_argument


@click.group("ledger")
def command() -> None:
    """Look after the ledger itself."""


@command.command("copy")
@home_argument
@click.option("--to", "address", metavar="URL", help="By default the configuration's `database`.")
def copy(home: Path | None, config_file: Path | None, address: str | None) -> None:
    """Copy the SQLite ledger to an empty PostgreSQL database.

    Stop the daemon first. The copy is read back and compared, and is committed whole or not at all. The
    SQLite file stays where it is.
    """
    from shoudang.intake.lock import only_daemon
    from shoudang.ledger.copying import copy_ledger

    config = configuration(home, config_file)
    if not (address := address or config.database):
        raise click.UsageError("set `database` in the configuration, or give --to URL")
    with only_daemon(config.state):
        counts = copy_ledger(config.state, address)
    for table, rows in counts.items():
        click.echo(f"{rows:>12,}  {table}")
    click.echo("Copied and verified.")
    if address != config.database:
        click.echo("Set `database` to this address before you start the daemon again.")


command.add_command(_rebuild.command)
