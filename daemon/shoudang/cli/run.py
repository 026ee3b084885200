"""Watch the inboxes, and deliver each drop to accepted or rejected."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from shoudang.cli import OWN_PROCESS
from shoudang.cli._home import config_path, configuration, home_argument
from shoudang.collector import importing

if TYPE_CHECKING:
    from shoudang.config import Config


def _seconds(context: click.Context, option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 <= value < math.inf:
        raise click.BadParameter("must be 0 or more seconds")
    return value


def _with_head_start(load: Callable[[], Config], file: Path, settle: float | None) -> Config:
    """Start-up is most of a short run, so each part is begun before the next is imported."""
    from shoudang.checks.probes.pool import cores, start_early

    start_early(min(cores(), 2))
    from shoudang.intake.prehashing import Prehashing

    with closing(Prehashing(file, settle)) as prehashing:
        config = load()
        from shoudang.intake import headstart

        headstart.begin(config, prehashing.digests())
    return config


@click.command("run")
@home_argument
@click.option("--once", is_flag=True, help="Handle what is there, without patience or schedules, and exit.")
@click.option(
    "--settle", metavar="S", type=float, callback=_seconds, help="Seconds that a drop must be quiet."
)
@click.option(
    "--patience", metavar="S", type=float, callback=_seconds, help="The same, if it looks unfinished."
)
def command(
    home: Path | None, config_file: Path | None, once: bool, settle: float | None, patience: float | None
) -> None:
    """Watch the inboxes, and deliver each drop to accepted or rejected.

    Reads HOME/shoudang.toml if there is one, else uses HOME/inbox, accepted, rejected and state. SIGHUP
    reloads the configuration, and SIGTERM stops. With --once it exits with 0 even if drops were rejected, and
    with 3 if a fault of ours holds one.
    """

    def load() -> Config:
        return configuration(home, config_file).overriding(settle=settle, patience=patience)

    with importing():
        loaded = [_with_head_start(load, config_path(home, config_file), settle)] if once else []
        from shoudang.intake.daemon import Daemon
        from shoudang.log import start_log

    start_log()
    daemon = Daemon(lambda: loaded.pop() if loaded else load(), once=once)
    if once:
        daemon.run()
        if click.get_current_context().obj is OWN_PROCESS:
            # The ledger is closed and the log has no buffer. Freeing each object would only add to the time.
            os._exit(0)
    else:
        from shoudang.serve import services

        daemon.run(services)
