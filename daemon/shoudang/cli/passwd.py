"""Read a password from standard input, and print its hash for the configuration."""

from __future__ import annotations

import codecs
import sys

import click

from shoudang.passwords import LONGEST_PASSWORD, hash_password
from shoudang.reading.names import decode_disk_name
from shoudang.words import locale_language, phrase

_SHORT = 8


@click.command("passwd")
def command() -> None:
    """Read a password from standard input, and print its hash for the configuration.

    The line is the password_hash of a [[user]] or a [[sender]]. On a terminal it asks twice, without echo.
    """
    password = _ask() if sys.stdin.isatty() else _first_line()
    if not 0 < len(password) <= LONGEST_PASSWORD:
        raise click.UsageError(f"a password has 1 to {LONGEST_PASSWORD} characters")
    if len(password) < _SHORT:
        click.echo(f"Warning: a password of fewer than {_SHORT} characters is easy to guess", err=True)
    click.echo(hash_password(password))


def _ask() -> str:
    first, again = (phrase(f"console.{key}").say(locale_language()) for key in ("ask-password", "ask-again"))
    return str(click.prompt(first, hide_input=True, confirmation_prompt=again, err=True))


def _first_line() -> str:
    """As Windows may have saved it: with a byte order mark, with CRLF, or in GBK."""
    line = sys.stdin.buffer.readline(5 * LONGEST_PASSWORD)
    return decode_disk_name(line.removeprefix(codecs.BOM_UTF8).rstrip(b"\r\n"))
