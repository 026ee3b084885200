"""Entries against their form, before a byte is written."""

from __future__ import annotations

from collections.abc import Sequence

from shoudang.checks.values import mask, narrow, value_faults
from shoudang.findings import Fault
from shoudang.packing.cells import unwritable
from shoudang.packing.entries import Entry, Place, Values
from shoudang.packing.form import FILES, Column
from shoudang.packing.job import Job
from shoudang.reading.names import fold
from shoudang.rules import find_rule
from shoudang.words import Words, phrase


def review(entries: Sequence[Entry], job: Job) -> None:
    """Fill in what can be, and refuse what the check would. Warnings are left to the check."""
    for entry in entries:
        _fill_defaults(entry, job)
        _check_values(entry, job)
    job.writer.complete(entries, job)
    for entry in entries:
        _check_demanded(entry, job)
        _check_values(entry, job)
    _check_unique(entries, job)


def _fill_defaults(entry: Entry, job: Job) -> None:
    form = job.form
    if not entry.steps and (form.needs_steps or any(c.heading in job.defaults for c in form.step.values())):
        entry.add_step()
    for values in entry.all_values:
        for name, column in values.columns.items():
            if default := job.defaults.get(column.heading) or column.line.default:
                values.offer(name, default)


def _check_values(entry: Entry, job: Job) -> None:
    for values in entry.all_values:
        for name in list(values):
            flaws = (_flaw(values.columns[name], text, job) for text in values.each(name))
            if flaw := next(filter(None, flaws), None):
                job.problems.refuse(values, name, flaw)


def _flaw(column: Column, text: str, job: Job) -> Words | None:
    if flaw := unwritable(text):
        return flaw
    shown = mask(text) if column.line.personal else text
    for fault in value_faults(column.line, text):
        if _is_error(fault.rule, column, job):
            values = {"name": title_of(column), "value": shown} | fault.values
            words = job.words(Fault(fault.rule, values), column.heading)
            return (
                phrase("export.map", problem=words, field=column.name, value=shown)
                if job.exporting
                else words
            )
    return None


def _is_error(rule_id: str, column: Column, job: Job) -> bool:
    rule = find_rule(rule_id)
    return rule is not None and job.pack.severity_of(rule, column.name) == "error"


def title_of(column: Column) -> str:
    return f"{column.heading} ({column.name})" if column.name not in column.heading else column.heading


def _check_demanded(entry: Entry, job: Job) -> None:
    if job.form.needs_files and not entry.documents and not any(p.values.refused for p in entry.parts):
        message = phrase("export.no-files" if job.exporting else "pack.no-files", heading=FILES.heading)
        job.problems.refuse(entry.add_part().values, FILES.name, message)
    # A value that could not be computed lacks only because of another, unless nothing else is wrong.
    for computed in (False, True):
        for values in () if computed and entry.broken else entry.all_values:
            for name, column in values.columns.items():
                lacks = column.line.need == "required" and name not in values and name not in values.refused
                if lacks and column.computed == computed and _is_error("field.empty", column, job):
                    job.problems.refuse(values, name, _lacking(values, column, job))


def _lacking(values: Values, column: Column, job: Job) -> Words:
    name, choices = title_of(column), phrase("pack.one-of", choices=column.choices) if column.choices else ""
    if job.exporting:
        return phrase("export.set", name=name, field=column.name, choices=choices)
    has_column = (values.place.source, values.place.sheet, column.heading) in job.problems.letters
    key = "pack.empty" if has_column else "pack.no-column"
    return phrase(key, name=name, heading=column.heading, choices=choices)


def identity(text: str) -> str:
    """Two identifiers that any of our readers would take for one have the same."""
    return " ".join(fold(narrow(text)).split())


def _check_unique(entries: Sequence[Entry], job: Job) -> None:
    for name in (name for name, column in job.form.record.items() if column.line.unique):
        seen: dict[str, Place] = {}
        for values in (entry.values for entry in entries if name in entry.values):
            if first := seen.get(key := identity(values[name])):
                where = (
                    phrase("pack.row", source=first.sheet or first.source, rows=first.row)
                    if first.row
                    else first.source
                )
                words = {"name": title_of(values.columns[name]), "value": values[name], "first": where}
                job.problems.refuse(
                    values, name, phrase("export.repeated" if job.exporting else "pack.repeated", **words)
                )
            seen.setdefault(key, values.place)
