"""Count accepted records and their bytes by fonds, year, retention and specification."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence

import click
from rich.cells import cell_len

from shoudang.cli._language import lang_option
from shoudang.cli._selection import Choice, choosing
from shoudang.intake.desk import open_desk
from shoudang.register.statistics import GROUPS, MEASURES, Tally, tallies, total
from shoudang.words import Lang, locale_language, phrase, quote


@click.command("stats")
@choosing
@click.option(
    "--by", type=click.Choice(list(GROUPS)), multiple=True, help="Group by this; by default all four."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@lang_option
def command(choice: Choice, by: Sequence[str], as_json: bool, lang: Lang | None) -> None:
    """Count accepted records as they now stand, with their content files and those files' bytes."""
    by = list(dict.fromkeys(by or GROUPS))
    with open_desk(choice.config) as desk, desk.ledger.reading() as connection:
        groups = tallies(connection, choice.selection(connection), by)
    if as_json:
        data = {"groups": [group.to_data() for group in groups], "total": total(groups).to_data()}
        click.echo(json.dumps(data, ensure_ascii=False))
    else:
        click.echo("\n".join(_table(groups, by, lang or choice.config.lang or locale_language())))


def _table(groups: Sequence[Tally], by: Sequence[str], lang: Lang) -> Iterator[str]:
    def row(names: Sequence[str], tally: Tally) -> list[str]:
        return [*names, *(f"{getattr(tally, measure):,}" for measure in MEASURES)]

    rows = [
        [phrase(f"register.{name}").say(lang) for name in (*by, *MEASURES)],
        *(row([quote(value or "-").en for value in tally.group.values()], tally) for tally in groups),
        row([phrase("register.total").say(lang), *[""] * (len(by) - 1)], total(groups)),
    ]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for cells in rows:
        padded = [(cell, " " * (width - cell_len(cell))) for cell, width in zip(cells, widths, strict=True)]
        yield "  ".join(cell + pad if n < len(by) else pad + cell for n, (cell, pad) in enumerate(padded))
