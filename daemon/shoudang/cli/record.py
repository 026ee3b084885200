"""Show an accepted record: its values, where each came from, its files and its history."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import click

from shoudang.cli._home import home_and, split_home
from shoudang.cli._language import lang_option
from shoudang.intake.desk import open_desk
from shoudang.records import ELEMENT_OF
from shoudang.register.catalogue import cautions
from shoudang.register.elements import element_title
from shoudang.register.entries import Entry, find_entry
from shoudang.register.layers import Layer, value_of
from shoudang.reports.json import record_to_data
from shoudang.words import Lang, locale_language, phrase, printable


@click.command("record")
@home_and("RECORD")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@lang_option
def command(words: tuple[str, ...], config_file: Path | None, as_json: bool, lang: Lang | None) -> None:
    """Show a record. RECORD is a 档号, the sender's identifier, or a place such as RECEIPT:1.1."""
    config, name = split_home(words, config_file)
    with open_desk(config) as desk, desk.ledger.reading() as connection:
        entry = find_entry(connection, name)
    if as_json:
        click.echo(json.dumps(_data(entry), ensure_ascii=False))
    else:
        lines = _lines(
            entry, desk.bag("accepted", entry.place.receipt), lang or config.lang or locale_language()
        )
        click.echo("\n".join(map(printable, lines)))


def change_lines(before: Layer, after: Layer, lang: Lang) -> Iterator[str]:
    nothing = phrase("register.nothing").say(lang)
    for code, value in after.items():
        yield printable(f"  {element_title(code)}: {before.get(code) or nothing} → {value or nothing}")


def _data(entry: Entry) -> dict[str, object]:
    return {
        "place": str(entry.place),
        "receipt": entry.place.receipt,
        "package": entry.package_path,
        "spec": entry.spec,
        "inbox": entry.inbox,
        "accepted_at": entry.accepted_at.isoformat(),
        "record": record_to_data(entry.record),
        "received": record_to_data(entry.received),
        "registered": entry.registered,
        "amendments": [asdict(one) | {"at": one.at.isoformat()} for one in entry.amendments],
        "replaced_by": entry.replaced_by and str(entry.replaced_by),
        "shares_reference": entry.shares_reference,
        "waived": entry.waived,
    }


def _lines(entry: Entry, bag: Path, lang: Lang) -> Iterator[str]:
    record = entry.record
    yield "  ".join(filter(None, (record.reference, record.title)))
    yield f"  {entry.place} ({entry.spec})"
    yield f"  {phrase('intake.stored', folder=bag).say(lang)}"
    yield from (f"  ! {caution}" for caution in cautions(entry, lang))
    history = ("  ".join(filter(None, (e.when, e.action, e.who, e.note))) for e in entry.history(lang))
    sections = {
        "values": [*_values(entry, lang), *(f"{name}: {value}" for name, value in record.own.items())],
        "content": [f"{file.path}  {file.size:,}" for file in record.files],
        "history": list(history),
        "amendments": list(_amendments(entry, lang)),
    }
    for name, lines in sections.items():
        if lines:
            yield from ("", phrase(f"register.{name}").say(lang), *(f"  {line}" for line in lines))


def _values(entry: Entry, lang: Lang) -> Iterator[str]:
    amended = {code for one in entry.amendments for code in one.after}
    nothing = phrase("register.nothing").say(lang)
    for code in sorted({*entry.record.elements, *ELEMENT_OF.values(), *amended}, key=lambda c: int(c[1:])):
        value, origin = value_of(entry.record, code), ""
        if code in amended:
            origin = phrase("register.was", value=value_of(entry.received, code) or nothing).say(lang)
        elif code in entry.registered:
            origin = phrase("register.given").say(lang)
        if value or origin:
            yield f"{element_title(code)}: {value or nothing}  {origin}".rstrip()


def _amendments(entry: Entry, lang: Lang) -> Iterator[str]:
    for one in entry.amendments:
        yield f"{one.at.astimezone().isoformat(timespec='seconds')}  {one.by}  {one.reason}"
        yield from change_lines(one.before, one.after, lang)
