"""Print a form to sign: the handover form, a carrier's label or the filing form."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from shoudang.cli._selection import Choice, Command, choosing, output_file, read_day
from shoudang.intake.consignments import gather
from shoudang.intake.desk import open_desk
from shoudang.intake.register import register_settings
from shoudang.ledger.receipts import find_receipt
from shoudang.register.entries import Selection
from shoudang.reports.forms import Consignment, Given, carrier_label, filing_form, handover_form
from shoudang.reports.typesetting import find_font
from shoudang.words import Lang, phrase, printable

_LONGEST_NAME, _LONGEST_PROSE = 200, 2000
_FORMS: dict[str, Callable[[Consignment, Given, Lang], bytes]] = {
    "handover": handover_form,
    "label": carrier_label,
    "filing": filing_form,
}


def _text(name: str, help_text: str, longest: int = _LONGEST_NAME) -> Callable[[Command], Command]:
    def checked(context: click.Context, option: click.Parameter, text: str | None) -> str | None:
        if text and len(text) > longest:
            raise click.BadParameter(f"the form has room for {longest} characters")
        return text and "\n".join(printable(line.expandtabs()) for line in text.strip().splitlines())

    return click.option(name, metavar="TEXT", callback=checked, help=help_text)


def _letters(context: click.Context, option: click.Parameter, text: str | None) -> str | None:
    if text is not None and not re.fullmatch("[A-Za-z]{1,8}", text):
        raise click.BadParameter("give the letters of the carrier's kind, such as DVD, HD or U")
    return text and text.upper()


def _form(command: Command) -> Command:
    output = click.Path(path_type=Path, readable=False)
    for add in (
        click.option("--lang", type=click.Choice(["zh", "en"]), help="By default Chinese."),
        click.option(
            "-o", "--output", metavar="FILE", type=output, help="A .pdf file; by default the form's name."
        ),
        _text("--sender", "The sending unit, as on its seal; by default the records' 立档单位名称."),
    ):
        command = add(command)
    return choosing(command)


_receiver = _text("--receiver", "The receiving unit; by default `archive` of [inbox.register].")
_mode = click.option("--mode", type=click.Choice(["online", "offline"]), help="How it was handed over.")
_appearance = _text("--appearance", "What you found on looking at the carriers.")


@click.group("form")
def command() -> None:
    """Print a form about a receipt, a fonds, a year or a period, and print the file's name.

    What the ledger does not know and no option gives is left blank, as are signatures and seals.
    """


@command.command(short_help="电子档案移交与接收登记表 (Guangdong, appendix E)")
@_form
@_receiver
@_text("--title", "交接工作名称; by default made of the unit, fonds and years.")
@_text("--description", "内容描述; by default made from the ledger.", _LONGEST_PROSE)
@_mode
@_text("--carrier", "The carriers' kind and size, such as 'DVD-R 4.7 GB'. It means offline.")
@_text("--carriers", "Their first and last numbers, such as 'DVD01 至 DVD03'. It means offline.")
@_appearance
def handover(choice: Choice, **options: Any) -> None:
    """Guangdong's 电子档案移交与接收登记表, with the results of the archive's checks."""
    if options["carrier"] or options["carriers"]:
        if options["mode"] == "online":
            raise click.UsageError("an online handover has no carrier")
        options["mode"] = "offline"
    _print("handover", choice, **options)


@command.command(short_help="载体包装盒标签 (Guangdong, appendix D)")
@_form
@click.option("--carrier", metavar="KIND", callback=_letters, help="DVD, HD (hard disk) or U (USB stick).")
@click.option("--number", type=click.IntRange(1, 9999), help="The carrier's serial number.")
@click.option("--made", metavar="DAY", callback=read_day, help="When the copy to the carrier was finished.")
@_text("--secrecy", "The highest 密级 and longest 保密期限; by default from the records.")
def label(choice: Choice, **options: Any) -> None:
    """Guangdong's label for the box of one carrier."""
    _print("label", choice, **options)


@command.command(short_help="电子文件归档登记表 (DA/T 85, 6.4.9)")
@_form
@_receiver
@_text("--category", "归档电子文件门类; by default the records' 类别号.")
@_mode
@_appearance
def filing(choice: Choice, **options: Any) -> None:
    """The 归档登记表 that DA/T 85 asks for, with the results of the archive's checks."""
    _print("filing", choice, **options)


def _print(form: str, choice: Choice, output: Path | None, lang: Lang | None, **options: Any) -> None:
    if choice.typed == Selection():
        raise click.UsageError("choose the records: give a RECEIPT, --fonds, --year, --since or --until")
    config, given = choice.config, Given(**options)
    lang = lang or config.lang or "zh"
    target = output or choice.file_name(phrase(f"form.file-{form}").say(lang), ".pdf")
    with output_file(target, config, [".pdf"]) as draft, open_desk(config) as desk:
        find_font()
        with desk.ledger.reading() as connection:
            consignment = gather(desk, connection, choice.selection(connection), results=form != "label")
            inbox = find_receipt(connection, consignment.receipts[0]).inbox
        given = replace(given, receiver=given.receiver or register_settings(config, inbox).archive)
        draft.write_bytes(_FORMS[form](consignment, given, lang))
    click.echo(printable(str(target)))
