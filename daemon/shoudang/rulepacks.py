"""Rule packs: one specification's fields, domains, formats, limits and severities, as TOML.

A site's pack says `extends = "ID"` and is laid over that specification's own, key by key.
"""

from __future__ import annotations

import hashlib
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, PositiveInt, ValidationError

from shoudang.checks.roles import Role
from shoudang.errors import ConfigurationError
from shoudang.reading.tomlfile import read_toml, validation_lines
from shoudang.report import PackUsed
from shoudang.rules import Rule, Severity, find_rule, rule_from_table
from shoudang.words import RULES_FOLDER, Words

Data = dict[str, Any]
FieldType = Literal["text", "container", "integer", "positive", "number", "year", "date", "dates", "size"]

_NOT_ABOUT_VALUES = {"label", "like", "parent", "need", "default", "repeat", "unique", "serial", "aliases"}


class _Model(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Field(_Model):
    """One line of a field table. `docs/rule-packs.md` describes each key."""

    label: str = ""
    like: str | None = None
    """The DA/T 46 element that it stands for, and takes its other keys from."""
    parent: str | None = None
    need: Literal["required", "recommended", "optional"] = "optional"
    type: FieldType = "text"
    length: PositiveInt | None = None
    domain: tuple[str, ...] = ()
    open: bool = False
    """Values outside the domain get a remark, not an error."""
    retention: bool = False
    """Codes and names of retention periods count as the same, as `Y` and 永久 do."""
    classified: tuple[str, ...] = ()
    default: str | None = None
    repeat: bool = False
    unique: bool = False
    serial: bool = False
    pattern: re.Pattern[str] | None = None
    example: str = ""
    """A value that fits the pattern, for the hint."""
    spellings: tuple[str, ...] = ()
    """The only ways to write a date, such as `YYYY-MM-DD hh:mm:ss`. `M`, `D` and `h` may be unpadded."""
    tolerated: tuple[str, ...] = ()
    """Further spellings, which get a warning."""
    aliases: tuple[str, ...] = ()
    plain: bool = False
    """No control characters."""
    case: Literal["upper", "lower"] | None = None
    check_digit: Literal["organisation", "citizen", "any"] | None = None
    personal: bool = False
    """Masked wherever it is shown."""


class Table(_Model):
    clause: str = ""
    include: Literal["dat46"] | None = None
    """Begin with every DA/T 46 element, under its code."""
    any_case: bool = False
    unknown: Literal["warn", "pass"] = "warn"
    fields: dict[str, Field] = {}

    @cached_property
    def names(self) -> dict[str, str]:
        """Each spelling of a field's name, to the name. With `any_case`, also in lower case."""
        pairs = [(spelling, name) for name, f in self.fields.items() for spelling in (*f.aliases, name)]
        if not self.any_case:
            return dict(pairs)
        lower = {spelling.lower(): name for spelling, name in pairs}
        return lower | {spelling: lower[spelling.lower()] for spelling, _ in pairs}

    @cached_property
    def demanded(self) -> dict[str, Field]:
        """The fields whose absence matters."""
        return {name: f for name, f in self.fields.items() if f.need != "optional" or f.default}

    @cached_property
    def constrained(self) -> frozenset[str]:
        """The fields that not just any text will do for."""
        return frozenset(name for name, f in self.fields.items() if f.model_fields_set - _NOT_ABOUT_VALUES)

    @cached_property
    def unique(self) -> tuple[str, ...]:
        return tuple(name for name, f in self.fields.items() if f.unique)

    @cached_property
    def serials(self) -> tuple[str, ...]:
        return tuple(name for name, f in self.fields.items() if f.serial)

    @cached_property
    def elements(self) -> dict[str, str]:
        """The DA/T 46 code of each field that has one and holds no personal data."""
        return {name: f.like for name, f in self.fields.items() if f.like and not f.personal}

    def name_of(self, spelling: str) -> str | None:
        return self.names.get(spelling.lower() if self.any_case else spelling)


class Title(_Model):
    zh: str
    en: str


class Pack(_Model):
    id: str
    title: Title
    utf8_only: bool = False
    digests: tuple[Literal["md5", "sha1", "sm3"], ...] = ()
    """Computed for every file, beside SHA-256."""
    fonds: tuple[str, ...] = ()
    """The fonds that may send; empty for all."""
    settings: dict[str, Any] = {}
    """What only this specification knows of, such as its size limit."""
    severity: dict[str, Severity] = {}
    """By `rule`, or by `rule:field`."""
    clauses: dict[str, str] = {}
    roles: dict[str, Role] = {}
    tables: dict[str, Table] = {}
    rule: dict[str, Data] = {}
    """A plug-in's own rules, in the form of the message catalogues."""
    sources: tuple[PackUsed, ...] = ()

    @cached_property
    def own_rules(self) -> dict[str, Rule]:
        return {rule_id: rule_from_table(rule_id, table) for rule_id, table in self.rule.items()}

    @property
    def titles(self) -> Words:
        return Words(self.title.zh, self.title.en)

    def severity_of(self, rule: Rule, field: str | None = None) -> Severity:
        return self.severity.get(f"{rule.id}:{field}") or self.severity.get(rule.id) or rule.severity

    def clause_of(self, rule: Rule) -> str | None:
        return self.clauses.get(rule.id)


@cache
def load_pack(path: Path) -> Pack:
    """A specification's own pack."""
    return _build([path])


def load_site_packs(paths: Iterable[Path]) -> tuple[Pack, ...]:
    """One pack for each specification that the files extend, later files over earlier ones."""
    from shoudang.specs import known_specs

    specs, layers, mistakes, packs = known_specs(), dict[str, list[Path]](), [], []
    for path in paths:
        try:
            extended = read_toml(path).get("extends")
        except ConfigurationError as error:
            mistakes.append(str(error))
            continue
        if isinstance(extended, str) and extended in specs:
            layers.setdefault(extended, [specs[extended].pack_file]).append(path)
        else:
            mistakes.append(f"{path}: extends: must be one of {', '.join(specs)}")
    for spec_id, files in layers.items():
        check = specs[spec_id].check_settings
        try:
            # Layer by layer, so that a mistake is blamed on the file that holds it.
            packs.append([_build(files[:count], check) for count in range(2, len(files) + 1)][-1])
        except ConfigurationError as error:
            mistakes.append(str(error))
    if mistakes:
        raise ConfigurationError("\n".join(mistakes))
    return tuple(packs)


@cache
def dictionary() -> dict[str, Data]:
    """DA/T 46's elements, by code."""
    elements: dict[str, Data] = tomllib.loads((RULES_FOLDER / "dat46.toml").read_text("utf-8"))["elements"]
    return elements


def _build(paths: list[Path], check_settings: Callable[[Data], Iterable[str]] | None = None) -> Pack:
    data, mistakes = read_toml(paths[0]), list[str]()
    for path in paths[1:]:
        layer = {key: value for key, value in read_toml(path).items() if key != "extends"}
        mistakes += _foreign_keys(layer, data)
        data = _merge(data, layer)
    used = [PackUsed(p.name, hashlib.sha256(p.read_bytes()).hexdigest()) for p in paths]
    if _expand_tables(data, mistakes):
        source = RULES_FOLDER / "dat46.toml"
        used.insert(0, PackUsed(source.name, hashlib.sha256(source.read_bytes()).hexdigest()))
    try:
        pack = Pack.model_validate(data | {"sources": used})
        if check_settings and not mistakes:
            mistakes += (
                f"settings.{line.removeprefix('settings.')}" for line in check_settings(pack.settings)
            )
        mistakes += _unknown_rules(pack)
    except ValidationError as error:
        mistakes += validation_lines(error)
    if mistakes:
        raise ConfigurationError("\n".join(f"{paths[-1]}: {mistake}" for mistake in mistakes))
    return pack


def _merge(base: Data, layer: Data) -> Data:
    def merged(key: str, value: Any) -> Any:
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        return _merge(base[key], value) if both else value

    return base | {key: merged(key, value) for key, value in layer.items()}


def _tables_in(value: object) -> Iterator[tuple[str, Data]]:
    if isinstance(value, dict):
        yield from ((key, table) for key, table in value.items() if isinstance(table, dict))


def _foreign_keys(layer: Data, base: Data) -> Iterator[str]:
    """A table, role or setting that no code reads would be ignored in silence."""
    yield from (f"{key}: a site's pack cannot set this" for key in ("id", "sources") if key in layer)
    for section in ("tables", "roles", "settings"):
        known = base.get(section, {})
        for key, value in layer[section].items() if isinstance(layer.get(section), dict) else ():
            if key not in known:
                yield f"{section}.{key}: unknown key; this specification has {', '.join(known) or 'none'}"
            elif type(value) is not type(known[key]):
                yield f"{section}.{key}: must be of the type {type(known[key]).__name__}"


def _expand_tables(data: Data, mistakes: list[str]) -> bool:
    """Fill in what fields take from DA/T 46, and say whether any did."""
    used = False
    for key, table in _tables_in(data.get("tables")):
        if table.get("include") == "dat46" and isinstance(table.get("fields", {}), dict):
            table["fields"] = _merge({code: {"like": code} for code in dictionary()}, table.get("fields", {}))
        for name, field in list(_tables_in(table.get("fields"))):
            if (code := field.get("like")) is None:
                continue
            if element := dictionary().get(str(code)):
                table["fields"][name], used = element | field, True
            else:
                mistakes.append(f"tables.{key}.fields.{name}.like: DA/T 46 has M1 to M88, not {code}")
    return used


def _unknown_rules(pack: Pack) -> Iterator[str]:
    try:
        own = pack.own_rules
    except (LookupError, TypeError) as error:
        yield f"rule: each needs severity, check, and zh and en with what, why, message and hint ({error})"
        return
    for section, keys in (("severity", pack.severity), ("clauses", pack.clauses)):
        for key in keys:
            rule_id = key.partition(":")[0]
            if rule_id not in own and not find_rule(rule_id):
                yield f'{section}."{key}": no rule has this id'
