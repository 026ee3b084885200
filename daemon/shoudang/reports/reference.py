"""What is known of each rule and specification, for `explain`, `specs` and `docs/rules.md`."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from shoudang.rulepacks import Pack, load_pack
from shoudang.rules import Rule, Severity, built_in_rules, items
from shoudang.specs import known_specs
from shoudang.words import RULES_FOLDER, Lang, Words, phrase

_MOST_SUGGESTED = 5


@dataclass(frozen=True)
class Reading:
    """What one specification's pack says of a rule."""

    spec: str
    severity: Severity
    clause: str | None
    by_field: Mapping[str, Severity]


def packs_in_force(site_packs: Sequence[Pack] = ()) -> list[Pack]:
    """One for each specification, plug-ins included: the site's if it has one."""
    site = {pack.id: pack for pack in site_packs}
    return [site.get(spec.id) or load_pack(spec.pack_file) for spec in known_specs().values()]


def all_rules(packs: Sequence[Pack]) -> dict[str, Rule]:
    rules = [*built_in_rules(), *(rule for pack in packs for rule in pack.own_rules.values())]
    return {rule.id: rule for rule in sorted(rules, key=lambda rule: rule.id.partition("."))}


def near_names(name: str, rules: Mapping[str, Rule]) -> list[str]:
    holding = [rule_id for rule_id in rules if name in rule_id]
    return list(dict.fromkeys(difflib.get_close_matches(name, rules) + holding))[:_MOST_SUGGESTED]


def readings(rule: Rule, packs: Sequence[Pack]) -> Iterator[Reading]:
    """Those of the packs that define the rule, cite a clause for it or change its severity."""
    for pack in packs:
        prefix = f"{rule.id}:"
        by_field = {k.removeprefix(prefix): v for k, v in pack.severity.items() if k.startswith(prefix)}
        clause = pack.clause_of(rule)
        if clause or by_field or rule.id in pack.severity or rule.id in pack.own_rules:
            yield Reading(pack.id, pack.severity_of(rule), clause, by_field)


def describe(rule: Rule, packs: Sequence[Pack], lang: Lang) -> list[tuple[str, list[str]]]:
    """Labels, each with its lines."""
    item = items()[rule.check]
    counts = f"DA/T 70 {item.number} {item.title.say(lang)} ({_say(f'report.{item.property}', lang)})"
    severities = [_say(f"report.{rule.severity}", lang)]
    severities += (_reading(reading, lang) for reading in readings(rule, packs))
    notes = {"by-table": rule.id.startswith("field."), "waits": rule.unfinished, "firm": not rule.waivable}
    parts = {
        "what": [rule.what.say(lang)],
        "why": [rule.why.say(lang)],
        "message": [_blanked(rule.message, lang)],
        "hint": [_blanked(rule.hint, lang)],
        "severity": severities,
        "item": [counts],
        "note": [_say(f"explain.{key}", lang) for key, holds in notes.items() if holds],
    }
    return [(_say(f"explain.{key}", lang), lines) for key, lines in parts.items() if lines]


def markdown(lang: Lang = "en") -> str:
    """The reference of the built-in rules. It leaves plug-ins out, so that it is the same everywhere."""
    files = [spec.pack_file for spec in known_specs().values()]
    packs = [load_pack(file) for file in sorted(files) if file.parent == RULES_FOLDER]
    rules = all_rules(packs).values()
    groups = {name: list(found) for name, found in groupby(rules, lambda rule: rule.id.partition(".")[0])}
    lines = [_say("explain.preface", lang), " · ".join(f"[{name}](#{name})" for name in groups)]
    for name, group in groups.items():
        lines += ["", f"## {name}"]
        for rule in group:
            lines += ["", f"### {rule.id}", ""]
            lines += _bullets(describe(rule, packs, lang))
    return "\n".join(lines) + "\n"


def _bullets(parts: list[tuple[str, list[str]]]) -> Iterator[str]:
    for label, lines in parts:
        first, *more = (re.sub(r"[\\`*_<\[|~$&]", r"\\\g<0>", line) for line in lines)
        yield f"- **{label}:** {first}"
        yield from (f"  - {line}" for line in more)


def _reading(reading: Reading, lang: Lang) -> str:
    parts = [_say(f"report.{reading.severity}", lang)]
    if reading.clause:
        parts.append(phrase("report.clause", clause=reading.clause).say(lang))
    for field, severity in reading.by_field.items():
        parts.append(
            phrase("explain.for-field", field=field, severity=phrase(f"report.{severity}")).say(lang)
        )
    return f"{reading.spec}: {' · '.join(parts)}"


def _blanked(words: Words, lang: Lang) -> str:
    """With `‹name›` where a finding has a value."""
    text = re.sub(r"(?<!\{)\{(\w+)\}", r"‹\1›", words.say(lang))
    return text.replace("{{", "{").replace("}}", "}")


def _say(key: str, lang: Lang) -> str:
    return phrase(key).say(lang)
