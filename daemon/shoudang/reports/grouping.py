"""A report's findings by package, with repeats grouped and the whole cut to what a person can read."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from shoudang.findings import Finding
from shoudang.report import Report
from shoudang.rules import Severity

SEVERITIES: tuple[Severity, ...] = ("error", "warning", "info")

MOST_FINDINGS = 150
"""Up to this many, every finding is shown. Beyond it, about this many are."""
_MOST_CASES = 3
_MOST_IN_PACKAGE = 30

_Key = TypeVar("_Key", bound=Hashable)


@dataclass(frozen=True, slots=True)
class Repeat:
    """Findings of one rule, of which the first few are shown."""

    shown: Sequence[Finding]
    count: int


@dataclass(frozen=True, slots=True)
class Scope:
    """The findings about one package, or about one folder of packages."""

    path: str
    counts: Counter[Severity]
    repeats: Sequence[Repeat]

    @property
    def hidden(self) -> int:
        """How many findings belong to no repeat that is shown."""
        return self.counts.total() - sum(repeat.count for repeat in self.repeats)


def by_scope(report: Report, most: int = MOST_FINDINGS) -> list[Scope]:
    """The gravest first, so that what is cut off matters least."""
    abridge = len(report.findings) > most
    groups = _grouped(_gravest_first(report.findings), lambda finding: finding.scope)
    scopes: list[Scope] = []
    for path, findings in groups.items():
        if most <= 0:
            break
        repeats = _repeats(findings, abridge)
        if abridge and len(groups) > 1:
            repeats = repeats[:_MOST_IN_PACKAGE]
        repeats = _within(repeats, most)
        most -= sum(len(repeat.shown) for repeat in repeats)
        scopes.append(Scope(path, Counter(finding.severity for finding in findings), repeats))
    return scopes


def by_rule(report: Report) -> list[Repeat]:
    """Every rule that fired, with one example: no kind of fault is lost when the list is cut."""
    groups = _grouped(_gravest_first(report.findings), lambda finding: (finding.severity, finding.rule))
    return [Repeat(findings[:1], len(findings)) for findings in groups.values()]


def _repeats(findings: list[Finding], abridge: bool) -> list[Repeat]:
    groups = _grouped(findings, lambda f: (f.severity, f.rule, f.field, f.clause)).values()
    return [Repeat(group[:_MOST_CASES] if abridge else group, len(group)) for group in groups]


def _within(repeats: list[Repeat], most: int) -> list[Repeat]:
    for index, repeat in enumerate(repeats):
        if most <= 0:
            return repeats[:index]
        most -= len(repeat.shown)
    return repeats


def _gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: SEVERITIES.index(finding.severity))


def _grouped(findings: Iterable[Finding], key: Callable[[Finding], _Key]) -> dict[_Key, list[Finding]]:
    groups = defaultdict(list)
    for finding in findings:
        groups[key(finding)].append(finding)
    return groups
