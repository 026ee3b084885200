"""Write a fonds' accepted records as one Dongguan tree."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import click

from shoudang.cli import _packing
from shoudang.cli._home import configuration, home_argument
from shoudang.cli._language import lang_option
from shoudang.cli._selection import years_option
from shoudang.config import Config
from shoudang.intake.desk import open_desk
from shoudang.intake.export import Request, export
from shoudang.packing.job import new_job
from shoudang.packing.replacing import read_replacements
from shoudang.reports.progress import progress_bar
from shoudang.rulepacks import load_site_packs
from shoudang.words import Lang, phrase


@click.command("export")
@home_argument
@_packing.spec_option
@click.option("--fonds", metavar="CODE", required=True, help="The fonds, as the ledger has it.")
@click.option(
    "--to",
    "target",
    metavar="DIR",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Write DIR/CODE.",
)
@years_option
@click.option("--zip", "zipped", is_flag=True, help="Write DIR/CODE.zip instead.")
@_packing.set_option
@click.option(
    "--map",
    "maps",
    metavar="FIELD:OLD=NEW",
    multiple=True,
    help="Write NEW for a value that the format cannot hold.",
)
@click.option("--suffix-repeats", is_flag=True, help="Number the later records that share an identifier.")
@click.option(
    "--leave-out", metavar="NAME", multiple=True, help="Skip this identifier, 档号, receipt or RECEIPT:1.1."
)
@_packing.pack_option
@_packing.json_option
@lang_option
def command(
    home: Path | None,
    config_file: Path | None,
    spec: str,
    fonds: str,
    target: Path,
    years: tuple[int, ...],
    zipped: bool,
    defaults: tuple[str, ...],
    maps: tuple[str, ...],
    suffix_repeats: bool,
    leave_out: tuple[str, ...],
    packs: tuple[Path, ...],
    as_json: bool,
    lang: Lang | None,
) -> None:
    """Write a fonds' accepted records as one tree with fresh catalogues, check it, and print its path.

    Where a required value has no source or no place in the format, it says which and writes nothing. Exits
    with 0 if the tree was written, 1 if values are wanting, 2 for wrong usage, and 3 if a receipt could not
    be read or the tree could not be written.
    """
    config = configuration(home, config_file)
    inbox = _inbox_for(config, spec)
    site, policy = config.check_options(inbox), config.policy(inbox)
    # The files have been scanned, and what an inbox will not take is no concern of an export.
    options = replace(site, specs=(), strict=False, clamd=None, trusted_roots=(), lang=lang or site.lang)
    if packs:
        options = replace(options, packs=load_site_packs([*policy.packs, *packs]))
    job = new_job(spec, options, zipped=zipped, defaults=defaults)
    job.exporting = True
    request = Request(fonds, years, read_replacements(maps, job), leave_out, suffix_repeats)
    with (
        _packing.interruptible(),
        open_desk(config) as desk,
        progress_bar(phrase("export.working").say(options.lang)) as progress,
    ):
        outcome = export(desk, job, request, target, progress)
    _packing.conclude(outcome, options.lang, as_json=as_json)


def _inbox_for(config: Config, spec: str) -> str | None:
    """Whose rules the tree is held to: the first inbox with a rule pack for the format, or the only one."""
    names = [inbox.name for inbox in config.inboxes]
    with_pack = (name for name in names if any(pack.id == spec for pack in config.check_options(name).packs))
    return next(with_pack, names[0] if len(names) == 1 else None)
