"""The command line. Each module here offers one command as `command`, and is named after it."""

from __future__ import annotations

import io
import os
import sys
from importlib import import_module
from typing import Any

import click

import shoudang
from shoudang.collector import collect_rarely
from shoudang.errors import ConfigurationError, ShoudangError

EXIT_REJECTED, EXIT_USAGE, EXIT_FAILED = 1, 2, 3
OWN_PROCESS = object()
"""The context's `obj` when `main` is the whole program, and no caller waits for it to return."""

_FOLDER = os.path.dirname(__file__)


class _Commands(click.Group):
    """Imports only the command that is run."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(name[:-3] for name in os.listdir(_FOLDER) if name.endswith(".py") and name[0] != "_")

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        collect_rarely()
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(f"{__name__}.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, _summary(name)) for name in self.list_commands(ctx)])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ShoudangError as error:
            click.echo("\n".join(f"shoudang: {line}" for line in str(error).split("\n")), err=True)
            ctx.exit(EXIT_USAGE if isinstance(error, ConfigurationError) else EXIT_FAILED)
        except BrokenPipeError:
            raise  # click ends quietly
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            click.echo(f"shoudang: {place}{error.strerror or error}", err=True)
            ctx.exit(EXIT_FAILED)


def _summary(name: str) -> str:
    """The first line of a command's module, read without importing it."""
    with open(os.path.join(_FOLDER, f"{name}.py"), encoding="utf-8") as source:
        return source.readline().strip().strip('"')


@click.group("shoudang", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(shoudang.__version__, prog_name="shoudang")
def main() -> None:
    """The receiving desk of an archive: checks packages of electronic records and files them."""
    # Looking for them is slow, and no plug-in of pydantic's should see the configuration's secrets.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Reports and logs are UTF-8 under any locale.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
