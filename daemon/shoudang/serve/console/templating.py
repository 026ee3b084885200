"""The templates, and the words and formats that they use. Every value is escaped."""

from __future__ import annotations

from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2

import shoudang
from shoudang.ledger.tables import now
from shoudang.reports.outline import size_text
from shoudang.words import Lang, Words, catalogue, phrase, printable

__all__ = ["FOLDER", "receipt_url", "render", "size_text"]

FOLDER = Path(__file__).parent

_LINE_BREAKS = str.maketrans("\t\r\n", "   ")


def render(template: str, lang: Lang, /, **values: Any) -> str:
    return _environment(lang).get_template(f"{template}.html").render(values)


def receipt_url(receipt: str) -> str:
    return f"/receipts/{quote(receipt, safe='')}"


@cache
def _environment(lang: Lang) -> jinja2.Environment:
    def say(key: str, /, **values: object) -> str:
        """A phrase of `console.toml`, or with its prefix one of any catalogue."""
        return phrase(key if "." in key else f"console.{key}", **values).say(lang)

    def named(kind: str, key: str) -> str:
        """Plug-ins and later versions bring ids for which there are no words."""
        entry = catalogue("console").get(kind, {}).get(key)
        return entry[lang] if entry else key

    def shown(value: object) -> object:
        if isinstance(value, Words):
            return value.say(lang)
        if type(value) is str:  # as opposed to our own markup
            return printable(value.translate(_LINE_BREAKS))
        return "" if value is None else value

    def age(moment: datetime) -> str:
        seconds = max((now() - moment).total_seconds(), 0)
        units = (("days", 86400), ("hours", 3600), ("minutes", 60))
        unit, length = next((unit for unit in units if seconds >= 2 * unit[1]), ("seconds", 1))
        return say(unit, count=int(seconds // length))

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(FOLDER / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=shown,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(say=say, named=named, lang=lang, version=shoudang.__version__)
    environment.filters.update(age=age, size=size_text, moment=_moment, url=receipt_url, number="{:,}".format)
    return environment


def _moment(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S}"
