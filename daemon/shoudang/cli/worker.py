"""Check and deliver the drops that watchers find, on any machine."""

from __future__ import annotations

from pathlib import Path

import click

from shoudang.cli._home import configuration, home_argument


@click.command("worker")
@home_argument
@click.option(
    "--concurrency",
    metavar="N",
    type=click.IntRange(1, 1024),
    help="Drops at once. By default `workers`, or else one more than the cores.",
)
def command(home: Path | None, config_file: Path | None, concurrency: int | None) -> None:
    """Check and deliver the drops that watchers find, on any machine.

    It needs the configuration of `shoudang run`, with `database` set, and the same folders. SIGHUP reloads
    the configuration, and SIGTERM stops.
    """
    from shoudang.intake.cluster.worker import run_worker
    from shoudang.log import start_log

    start_log()
    run_worker(lambda: configuration(home, config_file), concurrency)
