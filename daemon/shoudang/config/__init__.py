"""The operator's `shoudang.toml`. `docs/configuration.md` describes each key."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PrivateAttr, StrictInt, ValidationError, ValidationInfo, field_validator

from shoudang import defaults
from shoudang.checks.viruses import is_socket_path
from shoudang.config.audit import Audit
from shoudang.config.ftp import Ftp
from shoudang.config.http import Http
from shoudang.config.inbox import Inbox, Policy, Seconds
from shoudang.config.section import IF_GIVEN, ConfigPath, Section
from shoudang.config.sender import Sender
from shoudang.config.user import User
from shoudang.errors import ConfigurationError
from shoudang.limits import Limits
from shoudang.options import Options
from shoudang.reading.tomlfile import read_toml, validation_lines
from shoudang.rulepacks import Pack, load_site_packs
from shoudang.words import locale_language

__all__ = ["FILE_NAME", "Config", "Inbox", "load_config", "load_home"]

FILE_NAME = defaults.CONFIG_FILE
SCRATCH = "scratch"

Count = Annotated[StrictInt, Field(ge=1, le=1024)]


class Config(Policy):
    """It pickles, so that workers judge as the daemon was told to."""

    accepted: ConfigPath = Field("accepted")  # type: ignore[assignment]
    rejected: ConfigPath = Field("rejected")  # type: ignore[assignment]
    state: ConfigPath = Field("state")  # type: ignore[assignment]
    scratch: ConfigPath | None = None
    database: str | None = Field(None, repr=False)
    workers: Annotated[StrictInt, Field(ge=0, le=1024)] | None = None
    takeover: Annotated[Seconds, Field(ge=1)] = 30
    processes: Count | None = None
    clamd: str | None = None
    clamd_max_bytes: Annotated[StrictInt, Field(ge=1)] = Options.clamd_max_bytes
    inboxes: tuple[Inbox, ...] = Field(({},), alias="inbox", min_length=1)  # type: ignore[arg-type]
    http: Annotated[Http, IF_GIVEN] | None = None
    ftp: Annotated[Ftp, IF_GIVEN] | None = None
    senders: tuple[Annotated[Sender, IF_GIVEN], ...] = Field((), alias="sender")
    users: tuple[Annotated[User, IF_GIVEN], ...] = Field((), alias="user")
    audit: Annotated[Audit, IF_GIVEN] | None = None

    _packs: dict[tuple[Path, ...], tuple[Pack, ...]] = PrivateAttr(default_factory=dict)

    @field_validator("database")
    @classmethod
    def _postgresql(cls, url: str | None) -> str | None:
        if url is not None and not re.match(r"postgres(ql)?://", url):
            raise ValueError("must begin with postgresql://; leave it out for SQLite")
        return url

    @field_validator("clamd")
    @classmethod
    def _scanner(cls, address: str | None, info: ValidationInfo) -> str | None:
        if address is None or not is_socket_path(address):
            return address
        if not address:
            raise ValueError("must be HOST:PORT or the path of a socket")
        return os.path.join((info.context or {}).get("folder", ""), address)

    def inbox(self, name: str) -> Inbox:
        if found := next((inbox for inbox in self.inboxes if inbox.name == name), None):
            return found
        names = ", ".join(inbox.name for inbox in self.inboxes)
        raise ConfigurationError(f"no inbox is called {name!r}; there are {names}")

    def policy(self, inbox: str | None) -> Policy:
        """The inbox's settings, or those at the top of the file if there is no such inbox."""
        return next((found for found in self.inboxes if found.name == inbox), self)

    def check_options(self, inbox: str | None = None) -> Options:
        policy = self if inbox is None else self.inbox(inbox)
        return Options(
            specs=policy.specs,
            packs=self._packs[policy.packs],
            strict=policy.strict,
            whole=policy.batches == "whole",
            lang=policy.lang or locale_language(),
            limits=Limits(**policy.limits),
            content=policy.content,
            clamd=self.clamd,
            clamd_max_bytes=self.clamd_max_bytes,
            trusted_roots=policy.trusted_roots,
            processes=self.processes,
            scratch=self.scratch,
        )

    def intake_options(self, inbox: str) -> Options:
        """As the daemon checks. A receipt can be retried after its inbox has left the configuration."""
        options = self.check_options(inbox if self.policy(inbox) is not self else None)
        return replace(options, scratch=options.scratch or self.state / SCRATCH)

    def shelf(self, verdict: str) -> Path:
        """The folder of the receipts that are `accepted`, or `rejected`."""
        return self.accepted if verdict == "accepted" else self.rejected

    def guarded_folders(self) -> list[Path]:
        """A file that a command wrote into one of these would be judged as a drop, or audited as damage."""
        return [self.accepted, self.rejected, *(inbox.path for inbox in self.inboxes)]

    def overriding(self, **keys: object) -> Config:
        """With these keys of every inbox set from the command line. None changes nothing."""
        given = {key: value for key, value in keys.items() if value is not None}
        return self.model_copy(update={"inboxes": tuple(i.model_copy(update=given) for i in self.inboxes)})

    def mistakes(self, config: Config) -> Iterator[str]:
        folders = {"accepted": self.accepted, "rejected": self.rejected, "state": self.state}
        if self.workers == 0 and self.database is None:
            yield "workers: 0 needs `database`; with SQLite nothing else would do the work"
        names: set[str] = set()
        for number, inbox in enumerate(self.inboxes, 1):
            folders[f"inbox[{number}].path"] = inbox.path
            if inbox.name in names:
                yield f"inbox[{number}].name: another inbox is called {inbox.name!r}"
            if self.scratch and self.scratch.is_relative_to(inbox.path):
                yield f"scratch: must not lie in inbox[{number}].path"
            names.add(inbox.name)
        real = {key: Path(os.path.realpath(path)) for key, path in folders.items()}
        for (key, path), (other_key, other) in combinations(real.items(), 2):
            if other.is_relative_to(path) or path.is_relative_to(other):
                yield f"{other_key}: must be apart from {key}; neither may lie in the other"
        roots = {path for policy in (self, *self.inboxes) for path in policy.trusted_roots}
        yield from (f"trusted_roots: {path} is not a file" for path in sorted(roots) if not path.is_file())


def load_config(path: str | os.PathLike[str]) -> Config:
    """Read the file and its rule packs. `ConfigurationError` names every mistake, one a line."""
    path = Path(os.path.abspath(path))
    return _build(read_toml(path), path)


def load_home(home: str | os.PathLike[str]) -> Config:
    """The configuration in `HOME/shoudang.toml`, or the defaults if there is no such file."""
    path = Path(os.path.abspath(home), FILE_NAME)
    return load_config(path) if os.path.lexists(path) else _build({}, path)


def _build(data: dict[str, Any], path: Path) -> Config:
    try:
        config = Config.model_validate(data, context={"folder": path.parent})
    except ValidationError as error:
        lines = list(map(_in_toml_words, validation_lines(error)))
        # A list whose only entry is wrong is not also too short.
        lines = [line for line in lines if "after validation" not in line] or ["inbox: must not be empty"]
        raise ConfigurationError("\n".join(f"{path}: {line}" for line in lines)) from error
    config = config.model_copy(update={"inboxes": tuple(inbox.under(config) for inbox in config.inboxes)})
    mistakes = [f"{path}: {line}" for line in _mistakes(config, "", config)]
    for files in dict.fromkeys(policy.packs for policy in (config, *config.inboxes)):
        try:
            config._packs[files] = load_site_packs(files)
        except ConfigurationError as error:
            mistakes += str(error).split("\n")
    if mistakes:
        raise ConfigurationError("\n".join(dict.fromkeys(mistakes)))
    return config


def _in_toml_words(line: str) -> str:
    key, _, message = line.replace(".[key]", "").partition(": ")
    if "valid tuple" in message:
        tables = key in ("inbox", "sender", "user")
        message = f"write each as [[{key}]]" if tables else 'must be a list, as in ["a", "b"]'
    elif "valid dictionary" in message:
        message = "must be a table"
    elif key.startswith("inbox") and key.endswith("].name") and re.search("pattern|at most", message):
        message = "must be 1 to 64 letters, hanzi, digits, dots, hyphens or underscores"
    return f"{key}: {message}"


def _mistakes(value: object, key: str, config: Config) -> Iterator[str]:
    if isinstance(value, Section):
        prefix = f"{key}." if key else ""
        yield from (prefix + line for line in value.mistakes(config))
        for name, field in type(value).model_fields.items():
            yield from _mistakes(getattr(value, name), prefix + (field.alias or name), config)
    elif isinstance(value, tuple):
        for number, item in enumerate(value, 1):
            yield from _mistakes(item, f"{key}[{number}]", config)
