"""Say what a rule checks, why, and how to mend a package."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import click
from rich.cells import cell_len, set_cell_size

from shoudang.cli._language import lang_option
from shoudang.errors import ConfigurationError
from shoudang.reports.reference import all_rules, describe, markdown, near_names, packs_in_force
from shoudang.rulepacks import Pack, load_site_packs
from shoudang.rules import Rule
from shoudang.words import Lang, locale_language, printable


@click.command("explain")
@click.argument("name", metavar="[RULE]", required=False)
@click.option(
    "--pack",
    "files",
    metavar="FILE",
    type=click.Path(path_type=Path),
    multiple=True,
    help="Show severities and clauses as this site's rule pack sets them.",
)
@click.option("--markdown", "whole", is_flag=True, help="Print the reference of all built-in rules.")
@lang_option
def command(name: str | None, files: tuple[Path, ...], whole: bool, lang: Lang | None) -> None:
    """Say what RULE checks, why, and how to mend a package that breaks it.

    RULE is an id from a report, such as field.domain. Without one, or with only its first part, such as
    field, the rules are listed.
    """
    if whole:
        if name or files:
            raise click.UsageError("--markdown takes no rule and no pack")
        click.echo(markdown(lang or "en"), nl=False)
        return
    packs, lang = packs_in_force(load_site_packs(files)), lang or locale_language()
    rules, wanted = all_rules(packs), (name or "").strip().lower()
    if rule := rules.get(name or "") or rules.get(wanted):
        _explain(rule, packs, lang)
    else:
        _list(_family(wanted, rules), lang)


def _family(name: str, rules: Mapping[str, Rule]) -> Iterable[Rule]:
    prefix = name.rstrip(".*")
    if family := [rule for rule in rules.values() if prefix in ("", rule.id.partition(".")[0])]:
        return family
    near = near_names(name, rules)
    advice = f"did you mean {', '.join(near)}?" if near else "`shoudang explain` lists them all"
    raise ConfigurationError(f"no rule is called {name!r}; {advice}")


def _explain(rule: Rule, packs: Sequence[Pack], lang: Lang) -> None:
    parts = describe(rule, packs, lang)
    width = max(cell_len(label) for label, _ in parts)
    click.secho(printable(rule.id), bold=True)
    for label, lines in parts:
        for index, line in enumerate(lines):
            margin = click.style(set_cell_size("" if index else label, width), dim=True)
            click.echo(f"  {margin}  {printable(line)}")


def _list(rules: Iterable[Rule], lang: Lang) -> None:
    rows = [(printable(rule.id), rule.severity, printable(rule.what.say(lang))) for rule in rules]
    width = max(len(rule_id) for rule_id, _, _ in rows)
    for rule_id, severity, what in rows:
        click.echo(f"{click.style(rule_id.ljust(width), bold=True)}  {severity:7}  {what}")
