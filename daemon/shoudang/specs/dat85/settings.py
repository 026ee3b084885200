"""The `[settings]` of the rule pack. `rules/dat85.toml` explains each."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from shoudang.reading.tomlfile import validation_lines


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    needed_words: tuple[str, ...]
    paper_words: tuple[str, ...]
    group_pattern: re.Pattern[str]
    link_extensions: tuple[str, ...]
    description_pattern: re.Pattern[str]
    listed_types: tuple[str, ...]
    needed_materials: dict[str, tuple[str, ...]]
    fonds_of: dict[str, str]
    card_types: dict[str, Literal["citizen", "organisation", "any", "none"]]
    materials: dict[str, tuple[str, ...]]


def check_settings(values: Mapping[str, Any]) -> list[str]:
    """The mistakes in a pack's settings, each beginning with its key."""
    try:
        settings = Settings.model_validate(values)
    except ValidationError as error:
        return list(validation_lines(error))
    known = ", ".join(settings.materials)
    mistakes = [
        f"listed_types: {name} has no list under settings.materials; these have: {known}"
        for name in settings.listed_types
        if name not in settings.materials
    ]
    for task_type, names in settings.needed_materials.items():
        if task_type not in settings.materials:
            mistakes.append(f"needed_materials.{task_type}: has no list under settings.materials")
            continue
        unknown = [name for name in names if name not in settings.materials[task_type]]
        mistakes += [f"needed_materials.{task_type}: {name} is not in its list" for name in unknown]
    codes = [code for code in settings.fonds_of if not re.fullmatch("[0-9]{9}", code)]
    return mistakes + [f"fonds_of.{code}: a department's code has nine digits" for code in codes]
