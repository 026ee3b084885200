"""Judge each path as one drop, and move nothing."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path

import click

from shoudang.checking import check
from shoudang.cli import EXIT_FAILED, EXIT_REJECTED
from shoudang.errors import CannotCheck
from shoudang.options import Options
from shoudang.report import REPORT_VERSION
from shoudang.reports.json import dumps
from shoudang.specs import chosen_specs
from shoudang.words import Lang, printable


@click.command("check")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print one report a line, in the order of the paths.")
@click.option("--spec", metavar="ID", help="Judge by this specification instead of detecting one.")
@click.option("--strict", is_flag=True, help="Let warnings reject too.")
@click.option("--lang", type=click.Choice(["zh", "en"]), help="By default the locale's language.")
def command(
    paths: tuple[Path, ...], as_json: bool, spec: str | None, strict: bool, lang: Lang | None
) -> None:
    """Judge each PATH as one drop, and move nothing.

    Exits with 0 if all are accepted, 1 if something is rejected, 2 for wrong usage or configuration, and
    3 if something could not be checked.
    """
    chosen_specs([spec] if spec else [])
    options = Options()
    options = replace(options, spec=spec, strict=strict or options.strict, lang=lang or options.lang)
    status = 0
    for path in paths:
        try:
            report = check(path, options)
        except CannotCheck as error:
            status = EXIT_FAILED
            click.echo(f"shoudang: cannot check {error}", err=True)
            if as_json:
                line = {"report_version": REPORT_VERSION, "drop": printable(path.name), "verdict": None}
                click.echo(json.dumps(line | {"error": str(error)}, ensure_ascii=False))
            continue
        status = max(status, 0 if report.verdict == "accepted" else EXIT_REJECTED)
        click.echo(dumps(report))
    raise SystemExit(status)
