"""The check results on a form, from the reports of one or more receipts. The worst outcome counts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from shoudang.report import Check, Report
from shoudang.reports.outline import applies
from shoudang.rules import Item, items
from shoudang.words import Lang, Words, phrase, quote

# `returned` is an item that failed only for packages that were not accepted.
_WORST_FIRST = ("failed", "not-run", "returned", "manual", "passed", "idle")
_LONGEST_REASON = 60
_MOST_NAMED = 4


@dataclass(frozen=True, slots=True)
class Result:
    mark: str
    notes: list[str]


@dataclass
class Results:
    receipts: int = 0
    outcomes: dict[str, Counter[str]] = field(default_factory=lambda: {key: Counter() for key in items()})
    reasons: dict[str, Words] = field(default_factory=dict)
    warnings: Counter[str] = field(default_factory=Counter)

    def add(self, report: Report | None) -> None:
        """None stands for a report that is no longer at hand."""
        self.receipts += 1
        checks = {check.id: check for check in report.checks} if report else {}
        for key, counts in self.outcomes.items():
            check = checks.get(key)
            outcome = _outcome(check, report) if check and report else "not-run"
            counts[outcome] += 1
            if outcome == "not-run":
                self.reasons.setdefault(key, (check and check.reasons) or phrase("form.no-report"))
        self.warnings.update(f.check for f in (report.findings if report else ()) if f.severity == "warning")

    def of(self, wanted: Iterable[Item], lang: Lang) -> Result:
        grouped: dict[str, list[Item]] = {}
        for item in wanted:
            worst = next((name for name in _WORST_FIRST if self.outcomes[item.id][name]), "not-run")
            grouped.setdefault(worst, []).append(item)
        warnings = sum(self.warnings[item.id] for group in grouped.values() for item in group)
        notes = [*self._notes(grouped), *([phrase("form.warnings", count=warnings)] if warnings else [])]
        return Result(phrase(f"form.mark-{_overall(grouped)}").say(lang), [note.say(lang) for note in notes])

    def _notes(self, grouped: dict[str, list[Item]]) -> Iterator[Words]:
        if passed := grouped.get("passed"):
            yield phrase("form.passed", count=len(passed), numbers=[item.number for item in passed])
        if idle := grouped.get("idle"):
            yield phrase("form.idle", count=len(idle), numbers=[item.number for item in idle])
        for outcome in ("failed", "returned", "manual"):
            if outcome in grouped:
                yield phrase(f"form.{outcome}", items=_named(grouped[outcome]))
        by_reason: dict[tuple[Words, int], list[Item]] = {}
        for item in grouped.get("not-run", ()):
            reason = self.reasons.get(item.id, phrase("form.no-report"))
            by_reason.setdefault((reason, self.outcomes[item.id]["not-run"]), []).append(item)
        for (reason, count), group in by_reason.items():
            key = "form.not-run" if count == self.receipts else "form.not-always-run"
            short = Words(
                *(text if len(text) <= _LONGEST_REASON else f"{text[:_LONGEST_REASON]}…" for text in reason)
            )
            yield phrase(key, items=_named(group), reason=short, count=count, receipts=self.receipts)


def _outcome(check: Check, report: Report) -> str:
    if check.outcome == "failed" and not report.waiver:
        return "returned"
    return check.outcome if applies(check) else "idle"


def _overall(grouped: dict[str, list[Item]]) -> str:
    if "failed" in grouped:
        return "failed"
    if "passed" not in grouped and "returned" not in grouped:
        return "not-run"
    if "not-run" in grouped:
        return "incomplete"
    return "returned" if "returned" in grouped else "manual" if "manual" in grouped else "passed"


def _named(group: list[Item]) -> Words:
    return (
        quote([item.number for item in group])
        if len(group) > _MOST_NAMED
        else quote([phrase("form.named-item", number=item.number, title=item.title) for item in group])
    )
