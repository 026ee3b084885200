"""Build packages from a catalogue and a folder of files."""

from __future__ import annotations

from pathlib import Path

import click

from shoudang.cli import _packing
from shoudang.cli._language import lang_option
from shoudang.options import Options
from shoudang.packing.building import pack
from shoudang.packing.job import new_job
from shoudang.reports.progress import progress_bar
from shoudang.rulepacks import load_site_packs
from shoudang.words import Lang, locale_language, phrase


@click.command("pack")
@click.argument(
    "catalogues",
    metavar="CATALOGUE...",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
)
@_packing.spec_option
@click.option(
    "--files",
    metavar="DIR",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder of the files that the rows name. By default the catalogue's own.",
)
@click.option(
    "--to",
    "target",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    default=".",
    help="Where the packages go. By default here.",
)
@click.option("--zip/--folder", "zipped", default=None, help="By default what the specification prefers.")
@_packing.set_option
@click.option(
    "--serial", metavar="DIGITS", help="The 流水号 in the first package's name. By default the time."
)
@click.option("--strict", is_flag=True, help="Write nothing if the check gives a warning.")
@_packing.pack_option
@_packing.json_option
@lang_option
def command(
    catalogues: tuple[Path, ...],
    spec: str,
    files: Path | None,
    target: Path,
    zipped: bool | None,
    defaults: tuple[str, ...],
    serial: str | None,
    strict: bool,
    packs: tuple[Path, ...],
    as_json: bool,
    lang: Lang | None,
) -> None:
    """Build packages from a CATALOGUE (xlsx, xls, et or CSV), check them, and print their paths.

    `shoudang template` writes an empty catalogue. Nothing is overwritten, and nothing is left behind after an
    error. Exits with 0 if the packages were written, 1 if the catalogue or a file is wrong, 2 for wrong
    usage, and 3 if they could not be written.
    """
    options = Options(packs=load_site_packs(packs), strict=strict, lang=lang or locale_language())
    job = new_job(spec, options, zipped=zipped, defaults=defaults)
    job.serial = serial
    with _packing.interruptible(), progress_bar(phrase("pack.working").say(options.lang)) as progress:
        outcome = pack(job, catalogues, files, target, progress)
    _packing.conclude(outcome, options.lang, as_json=as_json)
