"""Test the folders, the ledger and the machine, and say how to mend each fault."""

from __future__ import annotations

import json
from collections import Counter
from pathlib import Path

import click

from shoudang.cli import EXIT_REJECTED, EXIT_USAGE
from shoudang.cli._home import configuration, home_argument
from shoudang.cli._language import lang_option
from shoudang.custody.doctor import examine
from shoudang.custody.doctor.diagnosis import Diagnosis
from shoudang.words import Lang, locale_language, phrase

_COLOURS = {"passed": "green", "warning": "yellow", "failed": "red", "not-run": None}


@click.command("doctor")
@home_argument
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--strict", is_flag=True, help="Let warnings fail too.")
@lang_option
def command(
    home: Path | None, config_file: Path | None, as_json: bool, strict: bool, lang: Lang | None
) -> None:
    """Test the folders, the ledger and the machine, and say how to mend each fault. It changes nothing.

    Run it as the daemon's own user. Exit 0: nothing failed; 1: something did; 2: the configuration is wrong.
    """
    lang, diagnoses = lang or locale_language(), []
    for diagnosis in examine(lambda: configuration(home, config_file)):
        diagnoses.append(diagnosis)
        if not as_json:  # at once, so that a share that hangs shows where
            _show(diagnosis, lang)
    counts = Counter(diagnosis.outcome for diagnosis in diagnoses)
    healthy = not counts["failed"] and not (strict and counts["warning"])
    if as_json:
        checks = [_data(diagnosis, lang) for diagnosis in diagnoses]
        click.echo(json.dumps({"healthy": healthy, "checks": checks}, ensure_ascii=False))
    else:
        click.echo(phrase("doctor.summary", failed=counts["failed"], warnings=counts["warning"]).say(lang))
    raise SystemExit(EXIT_USAGE if diagnoses[0].outcome == "failed" else 0 if healthy else EXIT_REJECTED)


def _show(diagnosis: Diagnosis, lang: Lang) -> None:
    label = click.style(phrase(f"doctor.{diagnosis.outcome}").say(lang), fg=_COLOURS[diagnosis.outcome])
    click.echo(f"{label} {diagnosis.check:<13} {diagnosis.message.say(lang)}")
    if diagnosis.hint:
        click.echo(f"{'':21}→ {diagnosis.hint.say(lang)}")


def _data(diagnosis: Diagnosis, lang: Lang) -> dict[str, str | None]:
    words = {
        "message": diagnosis.message.say(lang),
        "hint": diagnosis.hint.say(lang) if diagnosis.hint else None,
    }
    return {"id": diagnosis.check, "outcome": diagnosis.outcome, **words}
