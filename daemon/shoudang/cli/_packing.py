"""What `template`, `pack` and `export` share: their options, and how they tell their outcome."""

from __future__ import annotations

import json
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from shoudang.cli import EXIT_REJECTED
from shoudang.words import Lang, phrase, printable

if TYPE_CHECKING:
    from shoudang.packing.building import Outcome

spec_option = click.option("--spec", metavar="ID", required=True, help="The specification to write.")
pack_option = click.option(
    "--pack",
    "packs",
    metavar="FILE",
    type=click.Path(path_type=Path),
    multiple=True,
    help="Apply a site's rule pack.",
)
set_option = click.option(
    "--set",
    "defaults",
    metavar="FIELD=VALUE",
    multiple=True,
    help="The value of this field wherever it has none.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the outcome as one line of JSON.")


@contextmanager
def interruptible() -> Iterator[None]:
    """Have a request to stop, or a closed window, clean up as Ctrl-C does."""
    names = ("SIGTERM", "SIGHUP", "SIGBREAK") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    heeded = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]  # nohup stands
    try:
        for number in heeded:
            signal.signal(number, signal.default_int_handler)
        yield
    finally:
        for number in heeded:
            signal.signal(number, signal.SIG_DFL)


def conclude(outcome: Outcome, lang: Lang, *, as_json: bool) -> None:
    """What was written goes to standard output, one path a line."""
    written, problems = [printable(str(path)) for path in outcome.written], outcome.problems
    if as_json:
        data = {"written": written, "records": outcome.records, "problems": problems.data(lang)}
        click.echo(json.dumps(data, ensure_ascii=False))
    else:
        for line in problems.lines(lang):
            click.echo(line, err=True)
        for path in written:
            click.echo(path)
        summary = (
            phrase("pack.done", records=outcome.records)
            if written
            else phrase("pack.failed", errors=problems.errors)
        )
        click.echo(summary.say(lang), err=True)
    if not written:
        raise SystemExit(EXIT_REJECTED)
