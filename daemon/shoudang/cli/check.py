"""Judge each path as one drop, and move nothing."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click

from shoudang.checking import check
from shoudang.cli import EXIT_FAILED, EXIT_REJECTED, EXIT_USAGE
from shoudang.errors import CannotCheck, ShoudangError
from shoudang.options import Options
from shoudang.report import REPORT_VERSION, Report
from shoudang.reports.files import check_target, save_report, short_name
from shoudang.reports.json import dumps
from shoudang.reports.progress import progress_bar
from shoudang.rulepacks import load_site_packs
from shoudang.specs import chosen_specs
from shoudang.words import Lang, phrase, printable

_FILE = click.Path(path_type=Path, readable=False)
_LONGEST_NAME = 40
"""Characters of a drop's name that go into the name of its report."""


@click.command("check")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=click.Path(readable=False))
@click.option("--json", "as_json", is_flag=True, help="Print one report a line, in the order of the paths.")
@click.option(
    "--report",
    "target",
    metavar="FILE",
    type=_FILE,
    help="Also save the report as .pdf, .html or .json. With several paths, each drop's name is added.",
)
@click.option("--spec", metavar="ID", help="Judge by this specification instead of detecting one.")
@click.option("--strict", is_flag=True, help="Let warnings reject too.")
@click.option("--no-content", is_flag=True, help="Do not open the content files. The report says so.")
@click.option(
    "--config", metavar="FILE", type=_FILE, help="Judge as the daemon with this configuration does."
)
@click.option("--inbox", metavar="NAME", help="With --config: use the settings of this inbox.")
@click.option("--pack", "packs", metavar="FILE", type=_FILE, multiple=True, help="Apply a site's rule pack.")
@click.option(
    "--lang",
    type=click.Choice(["zh", "en"]),
    help="By default the locale's language, and Chinese for a PDF or a page.",
)
def command(
    paths: tuple[str, ...],
    as_json: bool,
    target: Path | None,
    spec: str | None,
    strict: bool,
    no_content: bool,
    config: Path | None,
    inbox: str | None,
    packs: tuple[Path, ...],
    lang: Lang | None,
) -> None:
    """Judge each PATH as one drop, and move nothing.

    Exits with 0 if all are accepted, 1 if something is rejected, 2 for wrong usage or configuration, and
    3 if something could not be checked.
    """
    if spec is not None:
        chosen_specs([spec])
    options, configured = _site_options(config, inbox, packs)
    lang = lang or configured
    options = replace(
        options,
        spec=spec,
        strict=strict or options.strict,
        content=options.content and not no_content,
        lang=lang or options.lang,
    )
    status = 0
    for index, (path, saved) in enumerate(zip(paths, _targets(target, paths), strict=True)):
        if index and not as_json:
            click.echo()
        status = max(status, _judge(path, options, as_json, saved, lang))
    raise SystemExit(status)


def _site_options(file: Path | None, inbox: str | None, packs: Sequence[Path]) -> tuple[Options, Lang | None]:
    """The options of the configuration and the packs, and the language if the configuration sets one."""
    if file is None:
        if inbox is not None:
            raise click.UsageError("--inbox needs --config")
        return Options(packs=load_site_packs(packs)), None
    from shoudang.config import load_config

    config = load_config(file)
    if inbox is None and len(config.inboxes) == 1:
        inbox = config.inboxes[0].name
    options, policy = config.check_options(inbox), config.policy(inbox)
    if packs:
        options = replace(options, packs=load_site_packs([*policy.packs, *packs]))
    return options, policy.lang


def _targets(target: Path | None, paths: Sequence[str]) -> Sequence[Path | None]:
    """Where each path's report is saved. Drops of the same name are numbered."""
    if target is None:
        return [None] * len(paths)
    drops = [Path(path) for path in paths if path]
    check_target(target, drops)
    if len(paths) == 1:
        return [target]
    targets: dict[str, Path] = {}
    for path in paths:
        name = stem = f"{target.stem}-{short_name(_name(path), _LONGEST_NAME)}"
        number = 1
        while name.casefold() in targets:
            number += 1
            name = f"{stem}-{number}"
        targets[name.casefold()] = named = target.with_name(name + target.suffix)
        if os.path.lexists(named):
            check_target(named, drops)
    return list(targets.values())


def _judge(path: str, options: Options, as_json: bool, target: Path | None, lang: Lang | None) -> int:
    """Check one path, print and save its report, and return its exit status."""
    if _absent(path):
        return _no_verdict(path, f"{printable(path)}: no such file or folder", as_json, EXIT_USAGE)
    try:
        with progress_bar(phrase("report.checking", name=_name(path)).say(options.lang)) as progress:
            report = check(path, options, progress=progress)
    except CannotCheck as error:
        return _no_verdict(path, str(error), as_json, EXIT_FAILED)
    _show(report, as_json)
    try:
        if target:
            save_report(report, target, lang)
            click.echo(phrase("report.saved", file=target).say(options.lang), err=True)
    except ShoudangError as error:
        click.echo(f"shoudang: {error}", err=True)
        return EXIT_FAILED
    return 0 if report.verdict == "accepted" else EXIT_REJECTED


def _show(report: Report, as_json: bool) -> None:
    if as_json:
        click.echo(dumps(report))
    else:
        from shoudang.reports.terminal import print_report

        print_report(report)


def _no_verdict(path: str, reason: str, as_json: bool, status: int) -> int:
    click.echo(f"shoudang: cannot check {reason}", err=True)
    if as_json:
        line = {"report_version": REPORT_VERSION, "drop": _name(path), "verdict": None, "error": reason}
        click.echo(json.dumps(line, ensure_ascii=False))
    return status


def _absent(path: str) -> bool:
    """An empty path, as from an unset shell variable, is absent and not the current folder."""
    try:
        os.stat(path)
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def _name(path: str) -> str:
    return printable(os.path.basename(os.path.abspath(path))) if path else ""
