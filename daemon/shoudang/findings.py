"""One fault or remark, with its place."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from shoudang.rules import Property, Severity, find_rule, items
from shoudang.words import Lang, Words, printable

if TYPE_CHECKING:
    from shoudang.rulepacks import Pack


@dataclass(frozen=True, slots=True)
class Fault:
    """What a reader or a probe saw, before a rule pack gives it a severity and the catalogue its words."""

    rule: str
    values: dict[str, Any] = field(default_factory=dict)
    path: str | None = None
    """None where the caller knows the place: the file that it asked about."""
    line: int | None = None


class Refused(Exception):
    """A reader cannot go on with a file, through the file's fault. It becomes a finding."""

    def __init__(self, fault: Fault) -> None:
        super().__init__(fault)
        self.fault = fault


def refusal(rule: str, /, *, line: int | None = None, **values: object) -> Refused:
    return Refused(Fault(rule, values, line=line))


@dataclass(frozen=True, slots=True)
class Finding:
    rule: str
    severity: Severity
    property: Property
    path: str
    line: int | None
    field: str | None
    message: str
    hint: str
    clause: str
    check: str
    """The entry of the report's `checks` that it counts against."""
    scope: str
    """The package that it is about, or the folder all of whose packages it is about."""
    messages: Words
    hints: Words
    skips: tuple[str, ...] = ()
    unfinished: bool = False
    waivable: bool = True


def make_finding(
    fault: Fault,
    *,
    path: str,
    scope: str,
    lang: Lang,
    pack: Pack | None = None,
    field: str | None = None,
    clause: str | None = None,
) -> Finding:
    """Put a fault into words, with the severity and the clause that the rule pack gives it."""
    rule = (pack and pack.own_rules.get(fault.rule)) or find_rule(fault.rule)
    if rule is None:
        raise LookupError(f"no catalogue holds the rule {fault.rule}")
    values = fault.values if field is None else {"field": field} | fault.values
    messages, hints = rule.message.fill(values), rule.hint.fill(values)
    item = items()[rule.check]
    return Finding(
        rule=rule.id,
        severity=pack.severity_of(rule, field) if pack else rule.severity,
        property=item.property,
        path=path,
        line=fault.line,
        field=field and printable(field[:100]),
        message=messages.say(lang),
        hint=hints.say(lang),
        clause=(pack and pack.clause_of(rule)) or clause or f"DA/T 70 {item.number}",
        check=rule.check,
        scope=scope,
        messages=messages,
        hints=hints,
        skips=rule.skips,
        unfinished=rule.unfinished,
        waivable=rule.waivable,
    )
