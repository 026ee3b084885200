"""List the specifications that a drop can be judged by."""

from __future__ import annotations

import json

import click

from shoudang.cli._language import lang_option
from shoudang.reports.reference import packs_in_force
from shoudang.specs import known_specs
from shoudang.words import RULES_FOLDER, Lang, locale_language, phrase, printable


@click.command("specs")
@click.option("--json", "as_json", is_flag=True, help="Print one object a line, with its rule pack's path.")
@lang_option
def command(as_json: bool, lang: Lang | None) -> None:
    """List the specifications, those of plug-ins included, by the id that --spec takes."""
    lang, specs = lang or locale_language(), known_specs().values()
    width = max(len(spec.id) for spec in specs)
    for spec, pack in zip(specs, packs_in_force(), strict=True):
        title, plug_in = printable(pack.titles.say(lang)), spec.pack_file.parent != RULES_FOLDER
        if as_json:
            line = {"id": spec.id, "title": title, "plug_in": plug_in, "pack": str(spec.pack_file)}
            click.echo(json.dumps(line, ensure_ascii=False))
        else:
            note = f" {phrase('explain.plug-in').say(lang)}" if plug_in else ""
            click.echo(f"{click.style(spec.id.ljust(width), bold=True)}  {title}{note}")
