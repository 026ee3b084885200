"""Collect a scheduled inbox now."""

from __future__ import annotations

from pathlib import Path

import click

from shoudang.cli._home import home_and, operator, split_home
from shoudang.intake.actions import collect
from shoudang.intake.desk import open_desk
from shoudang.intake.lock import running_daemon
from shoudang.ledger.presence import members
from shoudang.words import locale_language, phrase


@click.command("collect")
@home_and("INBOX")
def command(words: tuple[str, ...], config_file: Path | None) -> None:
    """Collect a scheduled inbox now.

    A running daemon begins within a second. Without one, the inbox is handled as by `run --once`.
    """
    if len(words) == 2 and not Path(words[0]).exists():  # a mistyped HOME would be made
        raise click.UsageError(f"there is no folder {words[0]!r}")
    config, name = split_home(words, config_file)
    inbox = config.inbox(name)
    with open_desk(config, create=True) as desk:
        collect(desk, name, by=operator())
        with desk.ledger.reading() as connection:
            watched = any(member.role == "watcher" for member in members(connection))
    if watched or running_daemon(config.state) is not None:
        click.echo(phrase("intake.collecting", name=name).say(config.lang or locale_language()))
        return
    from shoudang.intake.daemon import Daemon
    from shoudang.log import start_log

    start_log()
    Daemon(lambda: config, once=True, only=inbox.name).run()
