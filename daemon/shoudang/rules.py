"""The rules, and the DA/T 70 checks that they belong to, as the catalogues describe them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from shoudang.words import Words, catalogue, catalogue_names

Severity = Literal["error", "warning", "info"]
Property = Literal["authenticity", "integrity", "usability", "safety"]

PROPERTIES: tuple[Property, ...] = ("authenticity", "integrity", "usability", "safety")


@dataclass(frozen=True)
class Item:
    """One of DA/T 70's checks, such as `virus`, number `4-2`."""

    id: str
    number: str
    property: Property
    title: Words
    manual: bool
    """Only a person can say that it passed."""


@dataclass(frozen=True)
class Rule:
    id: str
    severity: Severity
    check: str
    """The id of the item that fails when this rule gives an error."""
    what: Words
    why: Words
    message: Words
    hint: Words
    skips: tuple[str, ...] = ()
    """The items that cannot be said to have passed once this rule has fired."""
    unfinished: bool = False
    """A drop that is still arriving would look like this."""
    waivable: bool = True


@cache
def items() -> dict[str, Item]:
    return {
        key: Item(
            key,
            entry["number"],
            PROPERTIES[int(entry["number"][0]) - 1],
            Words(entry["zh"], entry["en"]),
            entry.get("manual", False),
        )
        for key, entry in catalogue("check")["item"].items()
    }


def rule_from_table(rule_id: str, table: dict[str, Any]) -> Rule:
    groups = catalogue("check")["group"]
    what, why, message, hint = (
        Words(table["zh"][part], table["en"][part]) for part in ("what", "why", "message", "hint")
    )
    return Rule(
        rule_id,
        table["severity"],
        table["check"],
        what,
        why,
        message,
        hint,
        skips=tuple(item for name in table.get("skips", ()) for item in groups.get(name, [name])),
        unfinished=table.get("unfinished", False),
        waivable=table.get("waivable", True),
    )


@cache
def find_rule(rule_id: str) -> Rule | None:
    """The built-in rule with this id."""
    name, _, key = rule_id.partition(".")
    table = catalogue(name).get("rule", {}).get(key)
    return rule_from_table(rule_id, table) if table else None


def built_in_rules() -> list[Rule]:
    return [
        rule_from_table(f"{name}.{key}", table)
        for name in catalogue_names()
        for key, table in catalogue(name).get("rule", {}).items()
    ]
