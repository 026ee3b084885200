"""Verify the stored receipts and the audit trail."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path

import click

from shoudang.cli import EXIT_FAILED, EXIT_REJECTED
from shoudang.cli._home import configuration, home_argument, operator
from shoudang.cli._language import lang_option
from shoudang.custody.audit import Outcome, audit
from shoudang.custody.chain import Anchor
from shoudang.custody.problems import Problem
from shoudang.errors import ConfigurationError, ShoudangError
from shoudang.intake.desk import Desk, open_desk
from shoudang.intake.naming import is_receipt_id
from shoudang.intake.split import SIDES
from shoudang.intake.storage import exists
from shoudang.ledger.receipts import find_receipt
from shoudang.words import Lang, locale_language, phrase

_EXITS = {"intact": 0, "damaged": EXIT_REJECTED, "incomplete": EXIT_FAILED}


@click.command("audit")
@home_argument
@click.option("--receipt", "wanted", metavar="RECEIPT", multiple=True, help="Only this one. Repeatable.")
@click.option(
    "--anchor",
    "anchors",
    metavar="NUMBER:HASH",
    type=Anchor.parse,
    multiple=True,
    help="An earlier audit's anchor, which the trail must still hold. Repeatable.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@lang_option
def command(
    home: Path | None,
    config_file: Path | None,
    wanted: Sequence[str],
    anchors: Sequence[Anchor],
    as_json: bool,
    lang: Lang | None,
) -> None:
    """Verify the stored receipts against their manifests and the ledger, and the audit trail's hash chain.

    It may run beside the daemon. Exit 0: all is intact; 1: something was changed, removed or added;
    2: wrong usage or configuration; 3: something could not be read.
    """
    config = configuration(home, config_file)
    spoken = lang or config.lang or locale_language()

    def tell(problem: Problem) -> None:
        if not as_json:
            click.echo(problem.say(spoken))

    with open_desk(config) as desk:
        only = [_receipt(desk, Path(name).name) for name in wanted]
        outcome = audit(desk, by=operator(), only=only, anchors=anchors, on_problem=tell)
    click.echo(_json(outcome) if as_json else _summary(outcome, spoken))
    raise SystemExit(_EXITS[outcome.verdict])


def _receipt(desk: Desk, name: str) -> str:
    if is_receipt_id(name) and any(exists(desk.bag(side, name)) for side in SIDES):
        return name
    with desk.ledger.reading() as connection:
        try:
            return str(find_receipt(connection, name).id)
        except ShoudangError as error:
            raise ConfigurationError(str(error)) from error


def _json(outcome: Outcome) -> str:
    more = {
        "problems": [problem.to_data() for problem in outcome.problems],
        "anchor": outcome.anchor and str(outcome.anchor),
        "unrecorded": outcome.unrecorded,
    }
    return json.dumps({"audit_version": 1} | outcome.summary() | more, ensure_ascii=False)


def _summary(outcome: Outcome, lang: Lang) -> str:
    counts = {key: f"{getattr(outcome, key):,}" for key in ("receipts", "files", "bytes", "departed")}
    damage = sum(problem.is_damage for problem in outcome.problems)
    lines = [
        phrase("audit.read", **counts),
        *([phrase("audit.departed", **counts)] if outcome.departed else []),
    ]
    lines.append(phrase(f"audit.{outcome.verdict}", count=damage))
    if outcome.anchor:
        lines.append(phrase("audit.anchor", anchor=str(outcome.anchor)))
    else:
        lines.append(phrase("audit.unrecorded", reason=outcome.unrecorded))
    return "\n".join(line.say(lang) for line in lines)
