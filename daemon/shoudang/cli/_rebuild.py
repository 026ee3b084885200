"""`shoudang ledger rebuild`."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path

import click

from shoudang.cli import EXIT_REJECTED
from shoudang.cli._home import configuration, home_argument, operator
from shoudang.cli._language import lang_option
from shoudang.words import Lang, locale_language, phrase


@click.command("rebuild")
@home_argument
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@lang_option
def command(home: Path | None, config_file: Path | None, as_json: bool, lang: Lang | None) -> None:
    """Make a new ledger from the receipt folders.

    Stop the daemon first. The earlier ledger is kept aside, whatever its state. Exit 0: all was restored;
    1: the ledger was made, but some receipt is damaged or gone; 3: no ledger was made.
    """
    from shoudang.custody.rebuild import rebuild

    config = configuration(home, config_file)
    rebuilt, lang = rebuild(config, by=operator()), lang or config.lang or locale_language()
    if as_json:
        problems = [problem.to_data() for problem in rebuilt.problems]
        click.echo(json.dumps(asdict(rebuilt) | {"problems": problems}, ensure_ascii=False))
    else:
        said = [phrase("audit.published", receipt=receipt) for receipt in rebuilt.published]
        said += [phrase("audit.returned", receipt=receipt) for receipt in rebuilt.returned]
        said += [phrase("audit.rebuilt", receipts=rebuilt.receipts, records=rebuilt.records)]
        said += [phrase("audit.kept-aside", place=rebuilt.kept_aside)] if rebuilt.kept_aside else []
        lines = [problem.say(lang) for problem in rebuilt.problems]
        click.echo("\n".join(lines + [words.say(lang) for words in (*said, phrase("audit.audit-next"))]))
    raise SystemExit(EXIT_REJECTED if any(problem.is_damage for problem in rebuilt.problems) else 0)
