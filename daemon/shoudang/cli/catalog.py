"""Write the 归档目录 of accepted records as xlsx or CSV."""

from __future__ import annotations

from pathlib import Path

import click

from shoudang.cli._selection import Choice, choosing, output_file
from shoudang.intake.desk import open_desk
from shoudang.register.catalogue import WRITERS, write_catalogue
from shoudang.register.entries import entries
from shoudang.words import Lang, locale_language, phrase, printable


@click.command("catalog")
@choosing
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=click.Path(path_type=Path, readable=False),
    help="An .xlsx or .csv file; by default a workbook named after what is chosen.",
)
@click.option("--lang", type=click.Choice(["zh", "en"]), help="Of the headings; by default Chinese.")
def command(choice: Choice, output: Path | None, lang: Lang | None) -> None:
    """Write the 归档目录 of a receipt, a fonds, a year, a period or the whole archive, and print its name."""
    lang = lang or choice.config.lang or "zh"
    target = output or choice.file_name(phrase("register.catalogue").say(lang), ".xlsx")
    with (
        output_file(target, choice.config, list(WRITERS)) as draft,
        open_desk(choice.config) as desk,
        desk.ledger.reading() as connection,
    ):
        count = write_catalogue(entries(connection, choice.selection(connection)), draft, lang)
    click.echo(printable(str(target)))
    told = phrase("register.listed" if count else "register.none-chosen", count=f"{count:,}")
    click.echo(told.say(choice.config.lang or locale_language()), err=True)
