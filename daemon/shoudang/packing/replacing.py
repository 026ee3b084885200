"""The values that an export was told to put in the place of those that its format cannot hold."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from shoudang.errors import ConfigurationError
from shoudang.packing.cells import tidy
from shoudang.packing.entries import Entry, Values
from shoudang.packing.job import Job
from shoudang.packing.review import identity, title_of
from shoudang.words import phrase, printable

Replacements = Mapping[tuple[str, str], str]
"""By heading and value. An empty one takes the value out."""


def read_replacements(texts: Iterable[str], job: Job) -> Replacements:
    """Each is `FIELD:OLD=NEW`."""
    found = {}
    for text in texts:
        name, _, rest = text.replace("：", ":", ":" not in text).partition(":")
        old, equals, new = rest.rpartition("=")
        if not (equals and old.strip()):
            raise ConfigurationError(f"--map {printable(text)}: write it as FIELD:OLD=NEW")
        column = job.column(name, "--map")
        found[column.heading, tidy(column, old, job.form.spellings)] = tidy(column, new, job.form.spellings)
    return found


def replace_values(entry: Entry, replacements: Replacements, job: Job) -> None:
    for values in entry.all_values if replacements else ():
        for name in list(values):
            column, old = values.columns[name], values.each(name)
            new = [replacements.get((column.heading, text), text) for text in old]
            if new != old:
                _replace(entry, values, name, "\n".join(filter(None, new)), job)


def _replace(entry: Entry, values: Values, name: str, new: str, job: Job) -> None:
    """The value that was received stays on record."""
    old, remark = values.pop(name), job.writer.remark
    if new:
        values[name] = new
    if remark and name != remark:
        kept = f"原{values.columns[name].heading}：{' '.join(old.split())}"
        entry.values[remark] = "\n".join(dict.fromkeys([*entry.values.each(remark), kept]))


def suffix_repeats(entries: Sequence[Entry], job: Job, *, only: set[Entry] | None) -> None:
    """Number the later holders of a value that must be unique: all, or where both are among `only`."""
    for name, column in job.form.record.items():
        holders = [entry for entry in entries if column.line.unique and name in entry.values]
        taken, firsts = {identity(entry.values[name]) for entry in holders}, dict[str, Entry]()
        for entry in holders:
            old, count = entry.values[name], 2
            first = firsts.setdefault(identity(old), entry)
            if first is entry or not (only is None or only.issuperset((first, entry))):
                continue
            while identity(new := f"{old}-{count}") in taken:
                count += 1
            taken.add(identity(new))
            _replace(entry, entry.values, name, new, job)
            job.problems.warn(
                entry.values, name, phrase("export.suffixed", name=title_of(column), value=old, new=new)
            )
