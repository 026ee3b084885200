"""What a report says, in one language and as plain text. The terminal, the page and the PDF only lay it out.

Every string here is printable and of bounded length. None of them is markup.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

from shoudang.findings import Finding
from shoudang.report import Check, Package, Report
from shoudang.reports.grouping import MOST_FINDINGS, SEVERITIES, Repeat, Scope, by_rule, by_scope
from shoudang.rules import PROPERTIES, Property, Severity, items
from shoudang.words import Lang, catalogue, phrase, printable

MOST_PACKAGES = 100
_LONGEST_NAME = 600
_LONGEST_PROSE = 4000
_LONGEST_REPEATED = 18
_OUTCOMES = ("passed", "failed", "not-run", "idle", "manual")


@dataclass(frozen=True, slots=True)
class Mark:
    """A verdict, outcome or severity: its id, which chooses the colour, and its name."""

    kind: str
    text: str


@dataclass(frozen=True, slots=True)
class ItemRow:
    number: str
    title: str
    mark: Mark
    note: str


@dataclass(frozen=True, slots=True)
class PropertyPart:
    name: str
    mark: Mark
    tally: str
    rows: list[ItemRow]


@dataclass(frozen=True, slots=True)
class Case:
    message: str
    places: list[str]
    hint: str
    """Empty where the next case has the same."""


@dataclass(frozen=True, slots=True)
class Entry:
    mark: Mark
    source: str
    """The rule and its clause."""
    count: str
    cases: list[Case]
    more: str


@dataclass(frozen=True, slots=True)
class ScopePart:
    path: str
    mark: Mark
    tally: str
    entries: list[Entry]
    more: str


@dataclass(frozen=True, slots=True)
class PackageRow:
    path: str
    files: str
    size: str
    mark: Mark


@dataclass(frozen=True, slots=True)
class Outline:
    lang: Lang
    labels: dict[str, str]
    drop: str
    reference: str
    """What identifies the report on each of its pages."""
    spec: str
    verdict: Mark
    summary: list[str]
    facts: list[tuple[str, str]]
    properties: list[PropertyPart]
    abridged: str
    """Empty if every finding is shown."""
    rules: list[Entry]
    scopes: list[ScopePart]
    more_scopes: str
    packages: list[PackageRow]
    more_packages: str
    packs: list[tuple[str, str]]


def outline(report: Report, lang: Lang, most: int = MOST_FINDINGS) -> Outline:
    """`most` is about how many findings are shown."""
    scopes = by_scope(report, most)
    marks = {package.path: _verdict_of(package, report) for package in report.packages}
    cut = sum(len(repeat.shown) for scope in scopes for repeat in scope.repeats) < len(report.findings)
    listed = sorted(report.packages, key=lambda package: package.verdict == "accepted")[:MOST_PACKAGES]
    return Outline(
        lang=lang,
        labels=_labels(lang),
        drop=_shown(report.drop),
        reference=_shown(report.receipt or report.drop, 70),
        spec=_spec(report, lang),
        verdict=_mark("waived" if report.waiver else report.verdict, lang),
        summary=list(_summary(report, lang)),
        facts=[(_say(key, lang), value) for key, value in _facts(report, lang)],
        properties=_properties(report, lang),
        abridged=_count("abridged", len(report.findings) if cut else 0, lang),
        rules=[_entry(repeat, "", lang) for repeat in by_rule(report)] if cut else [],
        scopes=[_scope_part(scope, marks.get(scope.path, "shared"), lang) for scope in scopes],
        more_scopes=_more_scopes(report, scopes, lang),
        packages=[_package_row(package, marks[package.path], lang) for package in listed],
        more_packages=_count("more-listed", len(report.packages) - len(listed), lang),
        packs=[(_shown(pack.name), _shown(pack.sha256)) for pack in report.packs],
    )


def _summary(report: Report, lang: Lang) -> Iterator[str]:
    total, accepted = len(report.packages), sum(p.verdict == "accepted" for p in report.packages)
    counts = {"packages": total, "accepted": accepted, "rejected": total - accepted}
    counts |= {"errors": report.errors, "warnings": report.warnings}
    yield _say(
        "tally-waived" if report.waiver else "tally",
        lang,
        **{name: f"{count:,}" for name, count in counts.items()},
    )
    if report.strict:
        yield _say("strict", lang)
    if report.whole and total > 1 and report.verdict == "rejected":
        yield _say("whole", lang)
    if waiver := report.waiver:
        # Filled in here, since a phrase would cut a long reason short.
        reason = _shown(waiver.reason, _LONGEST_PROSE)
        yield _say("waiver", lang).format(by=_shown(waiver.by), at=_moment(waiver.at), reason=reason)


def _facts(report: Report, lang: Lang) -> Iterator[tuple[str, str]]:
    yield "drop", _shown(report.drop)
    yield "spec", _spec(report, lang)
    yield "receipt", _shown(report.receipt or _say("no-receipt", lang))
    if report.inbox:
        yield "inbox", _shown(report.inbox)
    size = size_text(report.bytes)
    if report.bytes >= 1024:
        size = _say("exact-size", lang, size=size, bytes=f"{report.bytes:,}")
    records = sum(len(package.records) for package in report.packages)
    yield "extent", _say("extent-value", lang, records=f"{records:,}", files=f"{report.files:,}", size=size)
    yield "checked-at", _moment(report.checked_at)
    yield "software", _shown(f"shoudang {report.version}")


def _spec(report: Report, lang: Lang) -> str:
    title = report.spec_title.say(lang) if report.spec_title else report.spec
    return _shown(title or _say("no-spec", lang))


def _properties(report: Report, lang: Lang) -> list[PropertyPart]:
    counts: dict[str, Counter[Severity]] = {}
    for (check, severity), count in Counter((f.check, f.severity) for f in report.findings).items():
        counts.setdefault(check, Counter())[severity] = count
    return [_property_part(name, report, counts, lang) for name in PROPERTIES]


def _property_part(
    name: Property, report: Report, counts: Mapping[str, Counter[Severity]], lang: Lang
) -> PropertyPart:
    checks = [check for check in report.checks if check.property == name]
    outcomes = Counter(check.outcome if applies(check) else "idle" for check in checks)
    parts = (_count(f"count-{key}", outcomes[key], lang) for key in _OUTCOMES if outcomes[key])
    tally = " · ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts)
    rows = [_item_row(check, counts.get(check.id), _reason(check, report, lang), lang) for check in checks]
    return PropertyPart(_say(name, lang), _mark(_overall(checks), lang), tally, rows)


def _overall(checks: list[Check]) -> str:
    """A property has passed only if nothing that applies to the drop was left out."""
    outcomes = {check.outcome for check in checks if applies(check)}
    if "failed" in outcomes:
        return "failed"
    if "passed" not in outcomes:
        return "not-run"
    return "incomplete" if "not-run" in outcomes else "passed"


def applies(check: Check) -> bool:
    """False for an item that was not run only because the drop gave it nothing to look at."""
    return check.reasons != phrase("check.nothing-to-check")


def _reason(check: Check, report: Report, lang: Lang) -> str:
    """One unreadable file stops many items, so a long reason is given only once."""
    if check.reasons is None:
        return ""
    first = next(other for other in report.checks if other.reasons == check.reasons)
    if first is not check and len(check.reasons.zh) > _LONGEST_REPEATED:
        return _say("same-reason", lang, item=first.item)
    return _shown(check.reasons.say(lang), 200)


def _item_row(check: Check, counts: Counter[Severity] | None, reason: str, lang: Lang) -> ItemRow:
    # A stored report may name an item that this version does not know.
    title = item.title.say(lang) if (item := items().get(check.id)) else _shown(check.id)
    note = " · ".join(note for note in (counts and _tally(counts, lang), reason) if note)
    return ItemRow(_shown(check.item), title, _mark(check.outcome, lang), note)


def _scope_part(scope: Scope, verdict: str, lang: Lang) -> ScopePart:
    return ScopePart(
        _shown(scope.path) or _say("whole-drop", lang),
        _mark(verdict, lang),
        _tally(scope.counts, lang),
        [_entry(repeat, scope.path, lang) for repeat in scope.repeats],
        _count("more-in-package", scope.hidden, lang),
    )


def _entry(repeat: Repeat, scope: str, lang: Lang) -> Entry:
    first = repeat.shown[0]
    places: dict[tuple[str, str], list[str]] = {}
    for finding in repeat.shown:
        message, hint = (_shown(w.say(lang), _LONGEST_PROSE) for w in (finding.messages, finding.hints))
        places.setdefault((message, hint), []).append(_place(finding, scope, lang))
    next_hints = [hint for _, hint in places][1:]
    cases = [
        Case(message, found, "" if hint == next_hint else hint)
        for ((message, hint), found), next_hint in zip(places.items(), [*next_hints, ""], strict=True)
    ]
    source = f"{_shown(first.rule)} · {_say('clause', lang, clause=first.clause)}"
    more = _count("more-cases", repeat.count - len(repeat.shown), lang)
    return Entry(_mark(first.severity, lang), source, f"{repeat.count:,}", cases, more)


def _place(finding: Finding, scope: str, lang: Lang) -> str:
    """From the package down, since the package's own path stands above it."""
    path = _shown(finding.path.removeprefix(f"{scope}/"))
    return _say("line", lang).format(path=path, line=finding.line) if finding.line else path


def _more_scopes(report: Report, scopes: list[Scope], lang: Lang) -> str:
    count = len(report.findings) - sum(scope.counts.total() for scope in scopes)
    packages = len({finding.scope for finding in report.findings}) - len(scopes)
    return _say("more-packages", lang, count=f"{count:,}", packages=f"{packages:,}") if count else ""


def _package_row(package: Package, verdict: str, lang: Lang) -> PackageRow:
    return PackageRow(
        _shown(package.path), f"{package.files:,}", size_text(package.bytes), _mark(verdict, lang)
    )


def _verdict_of(package: Package, report: Report) -> str:
    """合格 would be untrue of a package that only a waiver let in."""
    if package.verdict == "rejected":
        return "absent" if package.absent else "rejected"
    return "waived" if report.waiver else "accepted"


def _tally(counts: Counter[Severity], lang: Lang) -> str:
    keys = [(f"one-{name}" if counts[name] == 1 else f"many-{name}", counts[name]) for name in SEVERITIES]
    return " · ".join(_count(key, count, lang) for key, count in keys if count)


def size_text(count: int) -> str:
    for unit, size in (("TB", 1 << 40), ("GB", 1 << 30), ("MB", 1 << 20), ("KB", 1 << 10)):
        if count >= size:
            return f"{count / size:.1f} {unit}"
    return f"{count} B"


def _moment(iso: str) -> str:
    """`2026-12-21 10:30:00 +08:00`."""
    text = _shown(iso).replace("T", " ", 1)
    return f"{text[:19]} {text[-6:]}" if text[-6:-5] in ("+", "-") and len(text) >= 25 else text


def _shown(text: str, longest: int = _LONGEST_NAME) -> str:
    """Cut in the middle, since the end of a path says as much as its start."""
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[-longest // 2 :]}"
    return printable(text)


def _mark(kind: str, lang: Lang) -> Mark:
    return Mark(kind, _say(kind, lang))


def _count(key: str, count: int, lang: Lang) -> str:
    """Empty for none."""
    return _say(key, lang, count=f"{count:,}") if count else ""


def _say(key: str, lang: Lang, /, **values: object) -> str:
    return phrase(f"report.{key}", **values).say(lang) if values else _labels(lang)[key]


@cache
def _labels(lang: Lang) -> dict[str, str]:
    return {key: words[lang] for key, words in catalogue("report")["phrase"].items()}
