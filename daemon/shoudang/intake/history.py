"""The findings that need the ledger: duplicates, and listed packages that were accepted earlier."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from shoudang.checking import pack_for
from shoudang.config.inbox import Duplicates
from shoudang.findings import Fault, Finding, make_finding
from shoudang.ledger.reservations import digest_key, identifier_keys, listing_key
from shoudang.options import Options
from shoudang.report import Package, Report, Waiver
from shoudang.specs import known_specs

Holders = Mapping[str, str]
"""The receipt that has taken each key."""


def in_the_light_of(
    holders: Holders, report: Report, options: Options, duplicates: Duplicates, *, repeats: bool = True
) -> Report:
    """`repeats` is false if no two of the report's packages have a key in common."""
    report = with_earlier_packages(holders, report, options)
    found = tuple(_duplicates(holders, report, options, duplicates)) if holders or repeats else ()
    # Packages that could not be read have no digest to compare.
    compared = any(p.digest for p in report.packages) and report.spec is not None
    report = report.rejudged(report.findings + found, ran=["database", *(["duplicates"] if compared else [])])
    if report.verdict == "partial" and not any(
        p.verdict == "accepted" and not p.absent for p in report.packages
    ):
        return replace(report, verdict="rejected")
    return report


def with_earlier_packages(holders: Holders, report: Report, options: Options) -> Report:
    """The report in which a listed package is not missed if it was accepted before."""
    absent = (package for package in report.packages if package.absent)
    earlier = {p.path: receipt for p in absent if (receipt := _accepted_in(holders, report.spec, p))}

    def mended(finding: Finding) -> Finding:
        if finding.rule != "batch.absent" or finding.scope not in earlier:
            return finding
        values = {"name": finding.scope.rpartition("/")[2], "receipt": earlier[finding.scope]}
        fault = Fault("history.accepted-earlier", values, line=finding.line)
        return _finding(fault, finding.path, finding.scope, report, options)

    return report.rejudged(map(mended, report.findings)) if earlier else report


def unwaivable(report: Report) -> list[Finding]:
    return [finding for finding in report.findings if report.rejects(finding) and not finding.waivable]


def waived(report: Report, waiver: Waiver) -> Report:
    """Accepted with all its findings, unless one of them allows no waiver or none needs it."""
    if report.verdict == "accepted" or unwaivable(report):
        return report
    packages = tuple(p if p.absent else replace(p, verdict="accepted") for p in report.packages)
    return replace(report, verdict="accepted", packages=packages, waiver=waiver)


def _accepted_in(holders: Holders, spec: str | None, package: Package) -> str | None:
    keys = (listing_key(spec, package), *identifier_keys(spec, package))
    return next((holders[key] for key in keys if key and key in holders), None)


def _duplicates(holders: Holders, report: Report, options: Options, setting: Duplicates) -> Iterator[Finding]:
    beside: dict[str, str] = {}
    for package in report.packages if report.spec else ():
        if package.absent:
            continue
        digest = digest_key(report.spec, package) or ""
        identifiers = {} if package.correction else identifier_keys(report.spec, package)
        if fault := _duplicate(digest, identifiers, holders, beside, setting, package):
            yield _finding(fault, package.path, package.path, report, options)
        elif package.verdict == "accepted":
            beside |= dict.fromkeys(filter(None, (digest, *identifiers)), package.path)


def _duplicate(
    digest: str,
    identifiers: dict[str, str],
    holders: Holders,
    beside: Holders,
    setting: Duplicates,
    package: Package,
) -> Fault | None:
    """`beside` holds what the batch's earlier packages take. An identical package is one fault, not two."""
    # A specification that forbids a repeat within its batch has said so itself.
    beside = beside if package.verdict == "accepted" else {}
    key = next((key for key in (digest, *identifiers) if key in holders or key in beside), None)
    if key is None:
        return None
    if setting == "allow" or (setting == "allow-identical" and key == digest):
        return Fault("history.allowed", {"first": holders.get(key) or beside[key]})
    if key not in holders:
        return Fault("history.twin", {"first": beside[key]})
    if key == digest:
        return Fault("history.duplicate", {"receipt": holders[key]})
    return Fault("history.identifier", {"identifier": identifiers[key], "receipt": holders[key]})


def _finding(fault: Fault, path: str, scope: str, report: Report, options: Options) -> Finding:
    pack = pack_for(known_specs()[report.spec], options) if report.spec else None
    return make_finding(fault, path=path, scope=scope, lang=report.lang, pack=pack)
