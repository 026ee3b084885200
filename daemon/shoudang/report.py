"""The report on one drop, and how its verdicts follow from its findings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from shoudang.findings import Finding
from shoudang.records import Record
from shoudang.rules import Item, Property, items
from shoudang.words import Lang, Words, phrase

Verdict = Literal["accepted", "rejected", "partial"]
Outcome = Literal["passed", "failed", "not-run", "manual"]

REPORT_VERSION = 1


@dataclass(frozen=True)
class Package:
    path: str
    verdict: Literal["accepted", "rejected"] = "accepted"
    identifier: str | None = None
    """Set where the package as a whole has one."""
    listed_as: str | None = None
    """What a batch's catalogue calls it. A later batch that lists it again uses the same words."""
    fonds: str | None = None
    digest: str | None = None
    """SHA-256 over its files' names and digests: the same as a folder and as a zip, under any name."""
    files: int = 0
    bytes: int = 0
    absent: bool = False
    """A catalogue lists it, and it never came."""
    correction: bool = False
    """It amends an earlier package, whose identifier it may share."""
    sidecars: tuple[str, ...] = ()
    """Files beside it that move with it."""
    records: tuple[Record, ...] = ()


@dataclass(frozen=True, slots=True)
class Check:
    """The outcome of one DA/T 70 item."""

    id: str
    item: str
    property: Property
    outcome: Outcome
    reasons: Words | None = None


@dataclass(frozen=True, slots=True)
class PackUsed:
    name: str
    sha256: str


@dataclass(frozen=True, slots=True)
class Waiver:
    """An archivist's decision to accept a drop despite its errors."""

    by: str
    at: str
    reason: str


@dataclass(frozen=True)
class Report:
    drop: str
    spec: str | None
    verdict: Verdict
    packages: tuple[Package, ...]
    findings: tuple[Finding, ...]
    checks: tuple[Check, ...]
    lang: Lang = "zh"
    spec_title: Words | None = None
    packs: tuple[PackUsed, ...] = ()
    strict: bool = False
    whole: bool = False
    """The packages stand or fall together."""
    files: int = 0
    bytes: int = 0
    checked_at: str = ""
    version: str = ""
    """Of the shoudang that judged it."""
    receipt: str | None = None
    inbox: str | None = None
    waiver: Waiver | None = None
    report_version: int = field(default=REPORT_VERSION)

    @property
    def errors(self) -> int:
        return sum(finding.severity == "error" for finding in self.findings)

    @property
    def warnings(self) -> int:
        return sum(finding.severity == "warning" for finding in self.findings)

    @property
    def unfinished(self) -> bool:
        """Whether it holds an error that the rest of a slow copy could still mend."""
        return any(finding.unfinished and finding.severity == "error" for finding in self.findings)

    def rejects(self, finding: Finding) -> bool:
        return finding.severity == "error" or (self.strict and finding.severity == "warning")

    def in_language(self, lang: Lang) -> Report:
        if lang == self.lang:
            return self
        findings = (replace(f, message=f.messages.say(lang), hint=f.hints.say(lang)) for f in self.findings)
        return replace(self, lang=lang, findings=tuple(findings))

    def rejudged(self, findings: Iterable[Finding], *, ran: Iterable[str] = ()) -> Report:
        """The report with these findings in place of its own, and with the checks in `ran` now run."""
        findings, ran = tuple(findings), set(ran)
        done = ran | {check.id for check in self.checks if check.outcome in ("passed", "failed")}
        skipped = {c.id: c.reasons for c in self.checks if c.outcome == "not-run" and c.reasons}
        skipped = {key: reason for key, reason in skipped.items() if key not in ran}
        return judge(replace(self, findings=findings), done, skipped)


def ancestry(path: str) -> Iterator[str]:
    """The path, then each folder above it."""
    while path:
        yield path
        path = path.rpartition("/")[0]


def lineage(paths: Iterable[str]) -> set[str]:
    """The paths, and every folder above any of them."""
    found: set[str] = set()
    for path in paths:
        while path and path not in found:
            found.add(path)
            path = path.rpartition("/")[0]
    return found


def judge(report: Report, ran: set[str], skipped: Mapping[str, Words]) -> Report:
    """Work out the verdicts and the checks' outcomes from the findings."""
    faults = [finding for finding in report.findings if report.rejects(finding)]
    rejected = _rejected_paths(report, {finding.scope for finding in faults})
    packages = tuple(
        _with_verdict(p, "rejected" if p.path in rejected else "accepted") for p in report.packages
    )
    verdict: Verdict = "accepted"
    if faults:
        verdict = "partial" if any(p.verdict == "accepted" for p in packages) else "rejected"
    failed = {finding.check for finding in faults}
    blocked = {item: f.messages for f in reversed(report.findings) for item in f.skips} | dict(skipped)
    ran = ran | {finding.check for finding in report.findings}
    checks = tuple(_outcome(item, failed, ran, blocked) for item in items().values())
    return replace(report, verdict=verdict, packages=packages, checks=checks)


def _with_verdict(package: Package, verdict: Literal["accepted", "rejected"]) -> Package:
    return package if package.verdict == verdict else replace(package, verdict=verdict)


def _rejected_paths(report: Report, scopes: set[str]) -> set[str]:
    if not scopes:
        return set()
    paths = {package.path for package in report.packages}
    # An error that is about no package in particular must not be lost: it rejects them all.
    if report.whole or not scopes <= lineage(paths):
        return paths
    return {path for path in paths if not scopes.isdisjoint(ancestry(path))}


def _outcome(item: Item, failed: set[str], ran: set[str], blocked: Mapping[str, Words]) -> Check:
    outcome: Outcome
    reason = None
    if item.id in failed:
        outcome = "failed"
    elif item.manual:
        outcome, reason = "manual", phrase(f"check.manual-{item.id}")
    elif item.id in blocked:
        outcome, reason = "not-run", blocked[item.id]
    elif item.id in ran:
        outcome = "passed"
    else:
        outcome, reason = "not-run", phrase("check.nothing-to-check")
    return Check(item.id, item.number, item.property, outcome, reason)
