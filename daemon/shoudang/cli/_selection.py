"""How `catalog`, `stats` and `form` choose records, and where they may put a file."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import click
from sqlalchemy import Connection

from shoudang.cli._home import config_option, configuration
from shoudang.config import Config
from shoudang.ledger.receipts import find_receipt
from shoudang.reading.dates import parse_moment
from shoudang.register.entries import Selection
from shoudang.reports.files import check_target, drafting, short_name
from shoudang.words import printable

Command = Callable[..., None]


@dataclass(frozen=True)
class Choice:
    config: Config
    typed: Selection
    """Its receipts may be the beginnings of their ids."""

    def selection(self, connection: Connection) -> Selection:
        """A receipt is listed with all that it brought, even what was corrected since."""
        receipts = tuple(dict.fromkeys(find_receipt(connection, word).id for word in self.typed.receipts))
        return replace(self.typed, receipts=receipts, replaced=bool(receipts))

    def file_name(self, title: str, suffix: str) -> Path:
        typed = self.typed
        years = dict.fromkeys((min(typed.years), max(typed.years))) if typed.years else ()
        days = (typed.since, typed.until and typed.until - timedelta(hours=12))
        parts = (title, *typed.receipts[:1], typed.fonds, *years, *(f"{day:%Y%m%d}" for day in days if day))
        return Path(short_name("-".join(str(part) for part in parts if part), 70) + suffix)


def read_day(context: click.Context, option: click.Parameter, text: str | None) -> date | None:
    if text is None:
        return None
    moment = parse_moment(text)
    if moment is None or moment.partial or not moment.exists or not "1900" < moment.date < "3000":
        raise click.BadParameter(f"{printable(text)} is no day; write it as 2026-03-01")
    return date.fromisoformat(moment.date)


def _years(context: click.Context, option: click.Parameter, texts: Sequence[str]) -> tuple[int, ...]:
    years: set[int] = set()
    for text in texts:
        found = re.fullmatch(r"([12]\d{3})(?:[-/~至]([12]\d{3}))?", text.strip())
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise click.BadParameter(f"{printable(text)} is no year; write 2024, or 2020-2024")
        years.update(range(int(found[1]), int(found[2] or found[1]) + 1))
    return tuple(sorted(years))


years_option = click.option(
    "--year", "years", metavar="YEAR", multiple=True, callback=_years, help="年度: 2024 or 2020-2024."
)

_PARAMETERS = (
    click.argument("words", metavar="[HOME] [RECEIPT]...", nargs=-1),
    config_option,
    click.option("--receipt", "receipts", metavar="ID", multiple=True, help="The same as RECEIPT."),
    click.option("--fonds", metavar="CODE", help="Only this 全宗号."),
    years_option,
    click.option("--since", metavar="DAY", callback=read_day, help="Accepted on this day or later."),
    click.option("--until", metavar="DAY", callback=read_day, help="Accepted on this day or earlier."),
)


def choosing(command: Command) -> Command:
    """Adds the parameters that choose records, and passes them on as one `Choice`."""

    @functools.wraps(command)
    def chosen(words: Sequence[str], config_file: Path | None, **options: Any) -> None:
        since, until, fonds = options.pop("since"), options.pop("until"), options.pop("fonds")
        if since and until and until < since:
            raise click.UsageError("--until is before --since")
        home = Path(words[0]) if words and not config_file and not _is_receipt(words[0]) else None
        typed = Selection(
            receipts=tuple(Path(word).name for word in (*words[bool(home) :], *options.pop("receipts"))),
            fonds=fonds and printable(fonds.strip()),
            years=options.pop("years"),
            since=since and _midnight(since),
            until=until and _midnight(until + timedelta(days=1)),
        )
        command(Choice(configuration(home, config_file), typed), **options)

    return functools.reduce(lambda inner, add: add(inner), reversed(_PARAMETERS), chosen)


def _is_receipt(word: str) -> bool:
    return bool(re.match(r"[0-9]{8}T", Path(word).name)) and not os.path.isdir(os.path.join(word, "state"))


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time()).astimezone()


def output_file(target: Path, config: Config, suffixes: Sequence[str]) -> AbstractContextManager[Path]:
    """A draft of `target`, which may lie in no inbox and among no receipts."""
    check_target(target, config.guarded_folders(), suffixes)
    return drafting(target)
