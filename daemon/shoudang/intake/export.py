"""A fonds' accepted records, from the ledger and the receipts to a writer."""

from __future__ import annotations

import os
import posixpath
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from sqlalchemy import func

from shoudang.errors import ConfigurationError
from shoudang.holdings import Progress
from shoudang.intake.desk import Desk
from shoudang.intake.payload import Payload
from shoudang.packing.building import Outcome, build
from shoudang.packing.entries import Document, Entry, Place
from shoudang.packing.job import Held, Job
from shoudang.packing.replacing import Replacements, replace_values, suffix_repeats
from shoudang.reading.names import fold
from shoudang.register import entries as register
from shoudang.words import phrase, printable


@dataclass(frozen=True)
class Request:
    fonds: str
    years: tuple[int, ...]
    replacements: Replacements
    left_out: Sequence[str]
    """Identifiers, 档号, receipts or places."""
    suffix_repeats: bool


class _Shelf:
    """Keeps one receipt open at a time."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._open: Payload | None = None

    def close(self) -> None:
        if self._open:
            self._open.close()

    def chunks(self, receipt: _Receipt, path: str) -> Iterator[bytes]:
        return self._payload(*receipt).chunks(path)

    def read(self, receipt: _Receipt, path: str) -> bytes | None:
        return self._payload(*receipt).read(path)

    def _payload(self, receipt: str, inbox: str, spec: str | None) -> Payload:
        bag = self._desk.bag("accepted", receipt)
        if self._open is None or self._open.bag != bag:
            self.close()
            # The daemon's own scratch folder is its to clear.
            options = replace(self._desk.options(inbox), scratch=self._desk.config.scratch, clamd=None)
            self._open = Payload(bag, spec, options)
        return self._open


_Receipt = tuple[str, str, str | None]
"""Its id, its inbox and its specification."""


def export(desk: Desk, job: Job, request: Request, target: Path, progress: Progress | None = None) -> Outcome:
    if job.writer.adopt is None:
        raise ConfigurationError(f"records cannot be exported as {job.pack.id}")
    _check_target(desk, target)
    with closing(_Shelf(desk)) as shelf:
        entries, native = list[Entry](), set[Entry]()
        for accepted in _chosen(desk, job, request):
            entries.append(entry := job.writer.adopt(_held(accepted, shelf, job), job))
            replace_values(entry, request.replacements, job)
            if accepted.spec == job.pack.id:
                native.add(entry)
        if not entries:
            return Outcome([], 0, job.problems)
        # What the archive accepted in this very format must come out again without more ado.
        suffix_repeats(entries, job, only=None if request.suffix_repeats else native)
        return build(job, entries, target, progress)


def _check_target(desk: Desk, target: Path) -> None:
    config, real = desk.config, Path(os.path.realpath(target))
    for folder in (*config.guarded_folders(), config.state):
        if real.is_relative_to(os.path.realpath(folder)):
            raise ConfigurationError(f"--to {printable(str(target))}: it must lie outside {folder}")


def _chosen(desk: Desk, job: Job, request: Request) -> list[register.Entry]:
    """In the order of acceptance: each receipt is opened once, and earlier records keep their names."""
    with desk.ledger.reading() as connection:
        query = register.selected(register.Selection(), register.FONDS, func.count().label("count")).group_by(
            register.FONDS
        )
        counts: dict[str | None, int] = {row[0]: row._mapping["count"] for row in connection.execute(query)}
        spellings = [fonds for fonds in counts if fonds and fold(fonds) == fold(request.fonds)]
        selections = (register.Selection(fonds=fonds, years=request.years) for fonds in spellings)
        found = [entry for selection in selections for entry in register.entries(connection, selection)]
    whole = Place(request.fonds)
    if None in counts:
        job.problems.add(whole, phrase("export.no-fonds", count=counts[None]), severity="warning")
    kept = _without(found, request.left_out, job)
    if not kept:
        job.problems.add(
            whole, phrase("export.nothing", fonds=request.fonds, known=sorted(filter(None, counts)) or "-")
        )
    return sorted(kept, key=lambda entry: (entry.accepted_at, entry.place.receipt))


def _without(found: list[register.Entry], names: Sequence[str], job: Job) -> list[register.Entry]:
    kept, unmet = [], set(names)
    for entry in found:
        called = {entry.record.identifier, entry.record.reference, entry.place.receipt, str(entry.place)}
        if called.isdisjoint(names):
            kept.append(entry)
        else:
            unmet -= called
            job.problems.add(_place(entry, job), phrase("export.left-out"), severity="warning")
    if unmet:
        raise ConfigurationError(
            f"--leave-out {printable(min(unmet))}: no record of this export is called so"
        )
    return kept


def _place(entry: register.Entry, job: Job) -> Place:
    name = entry.record.identifier or entry.record.reference or entry.record.title or ""
    return Place(phrase("export.label", name=name, receipt=str(entry.place)).say(job.options.lang))


def _held(entry: register.Entry, shelf: _Shelf, job: Job) -> Held:
    receipt, files = (entry.place.receipt, entry.inbox, entry.spec), entry.record.files
    top = posixpath.commonpath([posixpath.dirname(file.path) for file in files]) if files else ""
    documents = []
    for file in files:
        *folders, name = file.path[len(top) :].lstrip("/").split("/")
        source, chunks = f"{entry.place.receipt}/data/{file.path}", partial(shelf.chunks, receipt, file.path)
        # A file that could not be read when it came has no digest, and no copy of it can be vouched for.
        documents.append(
            Document(name, file.size, chunks, source, None, tuple(folders), sha256=file.sha256 or "none")
        )
    return Held(
        entry.record,
        entry.spec,
        _place(entry, job),
        entry.package_path,
        documents,
        partial(shelf.read, receipt),
    )
