"""What every table of the configuration is made of."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo

if TYPE_CHECKING:
    from shoudang.config import Config


def _from_the_file(value: object, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path) or not str(value) or "\0" in str(value):
        raise ValueError("must be a path")
    return Path(os.path.abspath(os.path.join((info.context or {}).get("folder", ""), value)))


ConfigPath = Annotated[Path, BeforeValidator(_from_the_file)]
"""Absolute once read. A relative path starts at the configuration file's folder."""


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True, defer_build=True)

    def mistakes(self, config: Config) -> Iterator[str]:
        """`key: what is wrong`, for each value that does not fit the rest of the configuration."""
        return iter(())
