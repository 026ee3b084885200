"""Whether a quiet drop looks as if more of it is to come."""

from __future__ import annotations

from shoudang.checks.sidecars import vouched_name
from shoudang.config.inbox import Policy
from shoudang.intake.listing import is_temporary
from shoudang.intake.naming import shown
from shoudang.reading.disk import Entry, shown_paths
from shoudang.reading.names import fold
from shoudang.report import Report
from shoudang.specs import known_specs


def still_lacks(report: Report, entries: list[Entry], policy: Policy) -> str | None:
    """What is awaited, or None if the drop looks whole."""
    if finding := next((f for f in report.findings if f.unfinished and f.severity == "error"), None):
        return f"{finding.path}: {finding.message}"
    if entry := next((e for e in entries if e.kind == "file" and is_temporary(e.path)), None):
        return f"{shown(entry.path)} has a temporary name"
    alone = [package.path for package in report.packages] == [report.drop]
    if "catalogue" in policy.expect and alone and report.spec and known_specs()[report.spec].gather:
        return "no catalogue lists it"
    if "sidecar" in policy.expect and (bare := _without_sidecar(report, entries)):
        return f"{bare} has no sidecar"
    return None


def _without_sidecar(report: Report, entries: list[Entry]) -> str | None:
    """A package that is one file, or the zip of a batch, for which nothing vouches."""
    files = [name for entry, name in zip(entries, shown_paths(entries), strict=True) if entry.kind == "file"]
    parcels = {package.path for package in report.packages} | ({report.drop} if report.whole else set())
    vouched = set(map(vouched_name, files))
    return next((name for name in files if name in parcels and fold(name) not in vouched), None)
