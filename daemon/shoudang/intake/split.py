"""Which of a drop's files go to `accepted`, and which to `rejected`."""

from __future__ import annotations

from collections import defaultdict

from shoudang.reading.disk import Entry, shown_paths
from shoudang.reading.names import fold
from shoudang.report import Report, ancestry

SIDES = ("accepted", "rejected")


def divide(report: Report, entries: list[Entry]) -> dict[str, list[Entry]]:
    """Every entry is on a side. What lies above packages of both kinds, as catalogues do, is on both."""
    if report.verdict != "partial":
        return {report.verdict: entries}
    owners: dict[str, set[str]] = {}
    above: defaultdict[str, set[str]] = defaultdict(set, {"": set(SIDES)})
    for package in report.packages:
        if not package.absent or package.verdict == "rejected":
            owners |= {fold(path): {package.verdict} for path in (package.path, *package.sidecars)}
            for folder in ancestry(fold(package.path)):
                above[folder].add(package.verdict)
    paths: dict[str, set[str]] = {side: set() for side in SIDES}
    for entry, name in zip(entries, shown_paths(entries), strict=True):
        nearest = next(path for path in (*ancestry(fold(name)), "") if path in owners or path in above)
        for side in owners.get(nearest) or above[nearest]:
            paths[side].update(ancestry(entry.path))
    return {side: [entry for entry in entries if entry.path in paths[side]] for side in SIDES}


def parting(sides: dict[str, list[Entry]]) -> tuple[list[Entry], list[str]]:
    """What is on both sides, and the top-most paths that are only on the rejected one."""
    if len(sides) == 1:
        return [], []
    kept = {"", *(entry.path for entry in sides["accepted"])}
    leaving = (entry.path for entry in sides["rejected"] if entry.path not in kept)
    return [e for e in sides["rejected"] if e.path in kept], [
        p for p in leaving if p.rpartition("/")[0] in kept
    ]
