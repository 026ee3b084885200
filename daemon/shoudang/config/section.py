"""What every table of the configuration is made of."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetCoreSchemaHandler,
    GetPydanticSchema,
    ValidationInfo,
)
from pydantic_core.core_schema import CoreSchema, with_info_plain_validator_function

if TYPE_CHECKING:
    from shoudang.config import Config


def _from_the_file(value: object, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path) or not str(value) or "\0" in str(value):
        raise ValueError("must be a path")
    return Path(os.path.abspath(os.path.join((info.context or {}).get("folder", ""), value)))


ConfigPath = Annotated[Path, BeforeValidator(_from_the_file)]
"""Absolute once read. A relative path starts at the configuration file's folder."""


def _deferred(section: type[Section], handler: GetCoreSchemaHandler) -> CoreSchema:
    return with_info_plain_validator_function(
        lambda value, info: section.model_validate(value, context=info.context)
    )


IF_GIVEN = GetPydanticSchema(_deferred)
"""Annotates a table that most files leave out. Its validator is slow to build, so that waits for its use."""


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True, defer_build=True)

    def mistakes(self, config: Config) -> Iterator[str]:
        """`key: what is wrong`, for each value that does not fit the rest of the configuration."""
        return iter(())
