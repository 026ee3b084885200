"""How the operator's commands find their configuration: `HOME`, or `--config FILE`."""

from __future__ import annotations

import getpass
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from shoudang.defaults import CONFIG_FILE, INBOX

if TYPE_CHECKING:
    from shoudang.config import Config

F = TypeVar("F", bound=Callable[..., Any])

config_option = click.option(
    "--config",
    "config_file",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="Use this file instead of HOME.",
)


def home_argument(command: F) -> F:
    """Adds the parameters `home` and `config_file`."""
    return click.argument("home", required=False, type=click.Path(path_type=Path))(config_option(command))


def home_and(name: str) -> Callable[[F], F]:
    """Adds the parameters `words` and `config_file`, for `[HOME] NAME`. See `split_home`."""
    words = click.argument("words", metavar=f"[HOME] {name}", nargs=-1, required=True)
    return lambda command: words(config_option(command))


def configuration(home: Path | None, config_file: Path | None) -> Config:
    """With neither: `$SHOUDANG_CONFIG`, else the current folder if it is a home."""
    from shoudang.config import load_config, load_home

    if home and config_file:
        raise click.UsageError("give HOME or --config, not both")
    if home and home.is_file():
        raise click.UsageError(f"HOME must be a folder; for a file, use --config {home}")
    if home:
        return load_home(home)
    if file := _named_file(config_file):
        return load_config(file)
    if _is_home(Path()):
        return load_home(".")
    raise click.UsageError("give HOME or --config FILE")


def config_path(home: Path | None, config_file: Path | None) -> Path:
    """The file that `configuration` reads, if it is there."""
    return home / CONFIG_FILE if home else Path(_named_file(config_file) or CONFIG_FILE)


def _named_file(config_file: Path | None) -> Path | str | None:
    return config_file or os.environ.get("SHOUDANG_CONFIG")


def _is_home(folder: Path) -> bool:
    return os.path.exists(folder / CONFIG_FILE) or all(os.path.isdir(folder / n) for n in ("state", INBOX))


def split_home(words: Sequence[str], config_file: Path | None) -> tuple[Config, str]:
    if len(words) > 2:
        raise click.UsageError(f"unexpected argument {words[2]!r}")
    if len(words) == 1 and not config_file and words[0] and _is_home(Path(words[0])):
        raise click.UsageError(f"{words[0]!r} is HOME, and the argument after it is missing")
    return configuration(Path(words[0]) if len(words) == 2 else None, config_file), words[-1]


def split_receipt(words: Sequence[str], config_file: Path | None) -> tuple[Config, str]:
    """A receipt may also be given as its folder."""
    config, receipt = split_home(words, config_file)
    return config, Path(receipt).name


def operator() -> str:
    """Who is at the keyboard, for the audit trail."""
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        return f"uid {os.getuid()}"
