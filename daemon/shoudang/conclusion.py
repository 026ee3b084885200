"""From a finished inspection to its report."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

import shoudang
from shoudang.checks.examiner import Result
from shoudang.findings import Fault, Finding, make_finding
from shoudang.inspection import Draft, Inspection, Noted
from shoudang.reading.names import fold
from shoudang.reading.tree import File, Folder
from shoudang.records import Record, RecordFile
from shoudang.report import Package, Report, ancestry, judge, lineage
from shoudang.words import phrase


def conclude(inspection: Inspection, name: str, files: list[File], *, whole: bool, read: bool) -> Report:
    """`files` are those on disk. `read` is false if the inspection was cut short, and gave no digests."""
    pack, options = inspection.pack, inspection.options
    _check_fonds(inspection)
    if inspection.left_out:
        inspection.noted.append(
            Noted(Fault("limit.remarks", {"count": inspection.left_out}), name, scope=name)
        )
    known = {
        file.path: (result.digests.get("sha256"), result.format) for file, result in _read(inspection, read)
    }
    packages = [_package(draft, known) for draft in inspection.drafts]
    findings = tuple(_findings(inspection, packages))
    report = Report(
        drop=name,
        spec=pack.id or None,
        verdict="accepted",
        packages=tuple(packages),
        findings=findings,
        checks=(),
        lang=options.lang,
        spec_title=pack.titles if pack.id else None,
        packs=pack.sources,
        strict=options.strict,
        whole=whole or options.whole,
        files=len(files),
        bytes=sum(file.size for file in files),
        checked_at=datetime.now().astimezone().isoformat(timespec="seconds"),
        version=shoudang.__version__,
    )
    skipped = {"database": phrase("check.no-database")} | inspection.skipped
    if not options.clamd:
        skipped |= dict.fromkeys(("scanner", "virus"), phrase("check.no-scanner"))
    return judge(replace(report, packages=(*packages, *_orphans(report))), inspection.done, skipped)


def _read(inspection: Inspection, read: bool) -> Iterator[tuple[File, Result]]:
    return inspection.holdings.results() if read else iter(())


def _check_fonds(inspection: Inspection) -> None:
    allowed = inspection.pack.fonds
    for draft in inspection.drafts if allowed else ():
        named = {record.fonds or draft.fonds for record in draft.records} | ({draft.fonds} - {None})
        for fonds in sorted(f or "" for f in named if fold(f or "") not in map(fold, allowed)):
            values = {"fonds": fonds, "allowed": allowed}
            inspection.noted.append(Noted(Fault("batch.fonds", values), draft.path, scope=draft.path))


def _findings(inspection: Inspection, packages: list[Package]) -> Iterator[Finding]:
    if not inspection.noted:
        return
    owners = {path: package.path for package in packages for path in (package.path, *package.sidecars)}
    folders = lineage(package.path for package in packages)
    for fault, path, field, clause, scope in inspection.noted:
        if scope is None:
            scope = next((owners[above] for above in ancestry(path) if above in owners), None)
        if scope is None:
            scope = path if path in folders else path.rpartition("/")[0]
        lang, pack = inspection.options.lang, inspection.pack
        yield make_finding(fault, path=path, scope=scope, lang=lang, pack=pack, field=field, clause=clause)


def _orphans(report: Report) -> Iterator[Package]:
    """A folder with an error and no package under it is rejected as a package of its own."""
    scopes = sorted({finding.scope for finding in report.findings if report.rejects(finding)})
    paths = {package.path for package in report.packages}
    covered = lineage(paths) if scopes else set()
    for scope in scopes:
        if scope and scope not in covered and paths.isdisjoint(ancestry(scope)):
            paths.add(scope)
            yield Package(scope)


Known = dict[str, tuple[str | None, str | None]]


def _package(draft: Draft, known: Known) -> Package:
    contents = draft.contents
    files = list(contents.all_files()) if isinstance(contents, Folder) else [contents] if contents else []
    return Package(
        draft.path,
        identifier=draft.identifier,
        listed_as=draft.listed_as,
        fonds=draft.fonds,
        digest=_digest(files, len(contents.path), known) if contents else None,
        files=len(files),
        bytes=sum([file.size for file in files]),
        absent=contents is None,
        correction=draft.correction,
        sidecars=draft.sidecars,
        records=tuple([_with_digests(record, known) for record in draft.records]),
    )


def _digest(files: list[File], prefix: int, known: Known) -> str | None:
    lines = []
    for file in files:
        if (digest := known.get(file.path, (None,))[0]) is None:
            return None
        lines.append(f"{digest} {fold(file.path[prefix:])}\0")
    return hashlib.sha256("".join(sorted(lines)).encode()).hexdigest() if lines else None


def _with_digests(record: Record, known: Known) -> Record:
    files = [RecordFile(file.path, file.size, *known.get(file.path, (None, None))) for file in record.files]
    return record.with_files(tuple(files))
