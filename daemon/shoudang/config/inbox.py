"""`[[inbox]]`, and the keys that the top of the file sets for every inbox."""

from __future__ import annotations

from dataclasses import fields
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StrictBool, StrictInt

from shoudang import defaults
from shoudang.config.cron import Cron
from shoudang.config.register import Register
from shoudang.config.section import IF_GIVEN, ConfigPath, Section
from shoudang.config.webhook import Webhook
from shoudang.errors import ConfigurationError
from shoudang.limits import Limits
from shoudang.specs import chosen_specs
from shoudang.words import Lang

Seconds = Annotated[float, Field(ge=0, le=366 * 86400, strict=True)]
Duplicates = Literal["reject", "allow-identical", "allow"]


def _known_spec(spec_id: str) -> str:
    try:
        return chosen_specs([spec_id])[0].id
    except ConfigurationError as error:
        raise ValueError(str(error)) from error


def _known_limit(name: str) -> str:
    if name not in (field.name for field in fields(Limits)):
        raise ValueError("unknown key")
    return name


class Policy(Section):
    """How drops are awaited and judged."""

    settle: Seconds = defaults.SETTLE_SECONDS
    patience: Seconds = 600
    rescan: Annotated[Seconds, Field(gt=0)] = 2
    expect: tuple[Literal["catalogue", "sidecar"], ...] = ()
    specs: tuple[Annotated[str, AfterValidator(_known_spec)], ...] = ()
    packs: tuple[ConfigPath, ...] = ()
    strict: StrictBool = False
    content: StrictBool = True
    batches: Literal["split", "whole"] = "split"
    duplicates: Duplicates = "reject"
    lang: Lang | None = None
    trusted_roots: tuple[ConfigPath, ...] = ()
    limits: dict[Annotated[str, AfterValidator(_known_limit)], Annotated[StrictInt, Field(ge=1)]] = Field({})


class Inbox(Policy):
    name: str = Field("inbox", pattern=r"^[\w.-]+$", max_length=64)  # `{1,64}` is slow to compile
    path: ConfigPath = Field(defaults.INBOX)  # type: ignore[assignment]
    schedule: Cron | None = None
    webhook: Annotated[Webhook, IF_GIVEN] | None = None
    register_: Annotated[Register, IF_GIVEN] | None = Field(None, alias="register")

    def under(self, top: Policy) -> Inbox:
        """With what it leaves unset taken from the top of the file. Packs and limits add to those there."""
        inherited = {key: getattr(top, key) for key in Policy.model_fields.keys() - self.model_fields_set}
        added = {"packs": tuple(dict.fromkeys(top.packs + self.packs)), "limits": top.limits | self.limits}
        return self.model_copy(update=inherited | added)
