"""The operator's TOML files, with each mistake named by its key."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shoudang.errors import ConfigurationError
from shoudang.reading.text import decode

if TYPE_CHECKING:
    from pydantic import ValidationError

LARGEST = 4 << 20


def read_toml(path: Path) -> dict[str, Any]:
    """Read it as Notepad may have saved it: with a BOM, in GBK or in UTF-16."""
    try:
        with path.open("rb") as stream:
            data = stream.read(LARGEST + 1)
        if len(data) > LARGEST:
            raise ConfigurationError(f"{path}: larger than {LARGEST >> 20} MiB")
        decoded = decode(data)
        if decoded.damage:
            raise ConfigurationError(f"{path}: line {decoded.damage.line} is not UTF-8")
        return tomllib.loads(decoded.text)
    except OSError as error:
        raise ConfigurationError(f"{path}: {error.strerror}") from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ConfigurationError(f"{path}: not valid TOML: {error}") from error


def validation_lines(error: ValidationError) -> list[str]:
    """`key: what is wrong`, for each mistake. Lists count from 1, as a reader of the file does."""
    lines = []
    for mistake in error.errors(include_url=False):
        key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in mistake["loc"]).lstrip(".")
        unknown = mistake["type"] in ("extra_forbidden", "unexpected_keyword_argument")
        message = "unknown key" if unknown else mistake["msg"].removeprefix("Value error, ")
        lines.append(f"{key}: {message}" if key else message)
    return lines
