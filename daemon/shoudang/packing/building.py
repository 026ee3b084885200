"""From entries to packages that have passed the check, or to the reasons why there are none."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from shoudang.checking import check
from shoudang.errors import ShoudangError
from shoudang.findings import Finding
from shoudang.holdings import Progress
from shoudang.packing.catalogue import read_catalogues
from shoudang.packing.entries import Entry, Place
from shoudang.packing.job import Job
from shoudang.packing.output import Output, staged
from shoudang.packing.problems import Problems, listed
from shoudang.packing.review import review
from shoudang.packing.sources import Sources
from shoudang.report import Report, ancestry
from shoudang.words import phrase, printable


class Outcome(NamedTuple):
    written: list[Path]
    """Empty if there was an error."""
    records: int
    problems: Problems


def pack(
    job: Job, catalogues: Sequence[Path], files: Path | None, target: Path, progress: Progress | None = None
) -> Outcome:
    """Without `files`, rows name their files from the first catalogue's folder."""
    sources = Sources(files or catalogues[0].parent, job.options.limits)
    entries = read_catalogues(catalogues, sources, job)
    if (
        files
        and not job.problems.errors
        and (unused := sources.unused(but={c.resolve() for c in catalogues}))
    ):
        job.problems.add(Place(str(files)), phrase("pack.unused", names=listed(unused)), severity="warning")
    return build(job, entries, target, progress)


def build(job: Job, entries: Sequence[Entry], target: Path, progress: Progress | None = None) -> Outcome:
    review(entries, job)
    if job.problems.errors:
        return Outcome([], 0, job.problems)
    meter = _Meter(progress, 2 * sum(document.size for entry in entries for document in entry.documents))
    with staged(target, meter.advance) as output:
        job.writer.write(entries, job, output)
        records = sum(_verify(drop, job, output, meter) for drop in output.drops)
        if job.problems.errors:
            return Outcome([], 0, job.problems)
        if records != len(entries):
            raise ShoudangError(f"{len(entries)} records were written, but {records} were read back")
        return Outcome(output.publish(), records, job.problems)


class _Meter:
    """Every byte counts twice: once copied, and once checked."""

    def __init__(self, progress: Progress | None, due: int) -> None:
        self._progress, self._due, self._done = progress, due, 0

    def advance(self, count: int) -> None:
        self._done += count
        self.show(0, 0)

    def show(self, read: int, _: int) -> None:
        if self._progress:
            self._progress(min(self._done + read, self._due) // 2, self._due // 2)


def _verify(drop: str, job: Job, output: Output, meter: _Meter) -> int:
    """Check a drop as the archive will, detection included. Returns how many records it holds."""
    report = check(output.at(drop), job.options, progress=meter.show)
    meter.advance(report.bytes)
    if report.spec != job.pack.id:
        job.problems.add(Place(drop), phrase("pack.other-spec", spec=report.spec or "?"))
        return 0
    for finding in report.findings:
        if finding.severity != "info":
            _tell(finding, report, job, output)
    records = [record for package in report.packages for record in package.records]
    for file in (file for record in records for file in record.files):
        origin = output.origins.get(file.path)
        if origin and origin.document and origin.sha256 != file.sha256:
            raise ShoudangError(f"{printable(origin.document.source)}: its copy does not read back the same")
    return len(records)


def _tell(finding: Finding, report: Report, job: Job, output: Output) -> None:
    """As a problem of the row or the source file that caused it."""
    message = phrase("pack.with-hint", message=finding.messages, hint=finding.hints)
    paths = (*ancestry(finding.path), finding.scope)
    origin = next(filter(None, map(output.origins.get, paths)), None)
    place, heading = origin.entry.values.place if origin else Place(finding.path), ""
    if origin and (document := origin.document):
        values = next(part.values for part in origin.entry.parts if document in part.documents)
        place, heading = values.place, document.column
        message = phrase("pack.in-file", name=document.source, message=message)
    elif origin and (name := finding.field):
        holders = [values for values in origin.entry.all_values if name in values.columns]
        if len(holders) == 1 or (holders and holders[0] is origin.entry.values):
            place, heading = holders[0].places.get(name, holders[0].place), holders[0].columns[name].heading
    job.problems.add(place, message, heading, "error" if report.rejects(finding) else "warning")
