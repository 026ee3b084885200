"""Run the real daemon on a copy of the samples, and show what went where."""

from __future__ import annotations

import json
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Generator
from contextlib import closing, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from shoudang.cli._language import lang_option
from shoudang.errors import ShoudangError
from shoudang.passwords import hash_password
from shoudang.words import Lang, locale_language, phrase

_COLOURS = {"accepted": "green", "partial": "yellow", "rejected": "red"}
_FAULTS = ("drop.held", "drop.set-aside", "inbox.held")
_USER = "demo"
_CONSOLE = """
[http]
listen = "127.0.0.1:{port}"

[[user]]
name = "{user}"
role = "archivist"
password_hash = "{hash}"
"""

Event = dict[str, Any]


@click.command("demo")
@click.argument("home", required=False, type=click.Path(path_type=Path, file_okay=False))
@lang_option
@click.option("--serve", is_flag=True, help="Keep running, with the console, until Ctrl+C.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    help="Of the console on 127.0.0.1. By default a free one.",
)
def command(home: Path | None, lang: Lang | None, serve: bool, port: int) -> None:
    """Run the real daemon on a copy of the samples, and show what went where.

    HOME must be new or empty; by default it is a new temporary folder. It is left for you to look at.
    """
    if port and not serve:
        raise click.UsageError("--port needs --serve")
    lang, home, password = lang or locale_language(), new_home(home), secrets.token_hex(8)
    console = _CONSOLE.format(port=port, user=_USER, hash=hash_password(password)) if serve else ""
    (home / "shoudang.toml").write_text(f'lang = "{lang}"\nsettle = 0.2\n{console}', "utf-8")
    samples = copy_samples(home / "inbox")
    click.echo(phrase("intake.demo-start", count=len(set(samples.values())), inbox=home / "inbox").say(lang))
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the daemon is stopped too
    with closing(daemon_events(home, "--once")) as events:
        verdicts = [event for event in events if verdict_of(event)]
    print_verdicts(home, verdicts, samples, lang)
    if serve:
        with suppress(KeyboardInterrupt):
            _serve(home, password, lang)


def _serve(home: Path, password: str, lang: Lang) -> None:
    values = {"name": _USER, "password": password, "inbox": home / "inbox"}
    with closing(daemon_events(home, "--settle", "2")) as events:
        for event in events:
            if event["event"] == "http.listening":
                values["url"] = event["url"]
            elif event["event"] == "daemon.ready":
                keys = ("console", "user", "password", "serving")
                click.echo("".join(f"\n{phrase(f'console.demo-{key}', **values).say(lang)}" for key in keys))
            elif verdict := verdict_of(event):
                click.echo(f"{click.style(f'{verdict:8}', fg=_COLOURS[verdict])}  {event['receipt']}")


def new_home(home: Path | None) -> Path:
    if home is None:
        return Path(tempfile.mkdtemp(prefix="shoudang-demo-"))
    if home.exists() and any(home.iterdir()):
        raise click.UsageError(f"{home} is not empty")
    home.mkdir(parents=True, exist_ok=True)
    return home.absolute()


def copy_samples(inbox: Path) -> dict[str, str]:
    """Returns the sample that each path in the inbox came from."""
    root, samples = Path(import_module("shoudang.samples").__path__[0]), dict[str, str]()
    for sample in sorted(path for path in root.glob("[!_]*/*") if path.is_dir()):
        label, names = sample.relative_to(root).as_posix(), [path.name for path in sample.iterdir()]
        # Two samples may have one name. A plain folder keeps them apart, as it would two senders.
        folder = Path(label) if any((inbox / name).exists() for name in names) else Path()
        for source in filter(Path.is_file, sample.rglob("*")):
            target = inbox / folder / source.relative_to(sample)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
        samples |= {(folder / name).as_posix(): label for name in names} | {label: label}
    return samples


def daemon_events(home: Path, *arguments: str) -> Generator[Event, None, None]:
    """The log of `shoudang run`. Closing it stops the daemon."""
    run = [sys.executable, "-m", "shoudang", "run", str(home), *arguments]
    with subprocess.Popen(run, stdout=subprocess.PIPE) as daemon:
        try:
            for event in map(json.loads, daemon.stdout or ()):
                if event["event"] in _FAULTS:
                    click.echo(f"{event['event']}: {event.get('path', '')}: {event['reason']}", err=True)
                yield event
            if daemon.wait():
                raise ShoudangError(f"the daemon ended with status {daemon.returncode}")
        finally:
            daemon.terminate()
            daemon.communicate()


def verdict_of(event: Event) -> str | None:
    verdict: str = event["event"].removeprefix("drop.")
    return verdict if verdict in _COLOURS else None


def print_verdicts(home: Path, events: list[Event], samples: dict[str, str], lang: Lang) -> None:
    width = max(map(len, samples.values()))
    click.echo()
    for event in sorted(events, key=lambda event: samples.get(event["path"], "")):
        verdict = verdict_of(event) or ""
        bags = [
            f"{side}/{event['receipt']}" for side in ("accepted", "rejected") if verdict in (side, "partial")
        ]
        mark = click.style(f"{verdict:8}", fg=_COLOURS[verdict])
        click.echo(f"{mark}  {samples.get(event['path'], event['path']):{width}}  {bags[0]}")
        for line in (*bags[1:], *_first_error(home / bags[-1])):
            click.echo(f"{'':{width + 12}}{line}")
    counts = Counter(map(verdict_of, events))
    click.echo("\n" + phrase("intake.demo-end", **{key: counts[key] for key in _COLOURS}).say(lang))
    click.echo(f"  {home}\n  shoudang status {home}\n  shoudang show {home} RECEIPT")


def _first_error(bag: Path) -> list[str]:
    findings = json.loads((bag / "report.json").read_bytes())["findings"]
    return [click.style(f["message"], dim=True) for f in findings if f["severity"] == "error"][:1]
