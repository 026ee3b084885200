"""Add or correct an accepted record's filing metadata, over what was received."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import click

from shoudang.cli._home import home_and, operator, split_home
from shoudang.cli._language import lang_option
from shoudang.cli.record import change_lines
from shoudang.intake.amending import Request, Result, amend
from shoudang.intake.desk import open_desk
from shoudang.register.elements import read_wish
from shoudang.words import Lang, locale_language, phrase

_MOST_SHOWN = 10


@click.command("amend")
@home_and("RECORD")
@click.option(
    "--set",
    "settings",
    metavar="NAME=VALUE",
    multiple=True,
    help="A DA/T 46 element by code or name: M38=公开, 保管期限=永久. With no VALUE, it is taken away.",
)
@click.option("--reason", required=True, help="Why. It goes into the record's history and the audit trail.")
@click.option("--by", metavar="NAME", help="Who decided it; by default the user who runs this.")
@click.option("--all", "whole", is_flag=True, help="RECORD is a receipt: amend each of its records.")
@click.option(
    "--renumber", is_flag=True, help="Give a new 档号 if the present one no longer fits the pattern."
)
@lang_option
def command(
    *,
    words: tuple[str, ...],
    config_file: Path | None,
    settings: tuple[str, ...],
    reason: str,
    by: str | None,
    whole: bool,
    renumber: bool,
    lang: Lang | None,
) -> None:
    """Add or correct filing metadata. What was received stays as it is, and `shoudang record` shows both.

    RECORD is a 档号, the sender's identifier, or a place such as RECEIPT:1.1. A record that had no 档号
    gets one as soon as all its parts are known.
    """
    if not settings and not renumber:
        raise click.UsageError("give --set NAME=VALUE or --renumber")
    config, target = split_home(words, config_file)
    lang = lang or config.lang or locale_language()
    wish, actor = read_wish(settings, lang), f"{by} ({operator()})" if by else operator()
    request = Request(Path(target).name if whole else target, wish.values, actor, reason, whole, renumber)
    with open_desk(config) as desk:
        click.echo("\n".join(_told(amend(desk, request), lang)))
    for remark in wish.remarks:
        click.echo(remark, err=True)


def _told(result: Result, lang: Lang) -> Iterator[str]:
    if amendment := result.amendment:
        for change in amendment.changes[:_MOST_SHOWN]:
            yield str(change.place)
            yield from change_lines(change.before, change.after, lang)
        yield phrase("register.stored", count=len(amendment.changes), file=amendment.name).say(lang)
    else:
        yield phrase("register.unchanged").say(lang)
    if result.lacks:
        parts = [phrase(f"register.{name}") for name in sorted(set().union(*result.lacks.values()))]
        yield phrase("register.still-lacking", count=len(result.lacks), parts=parts).say(lang)
