"""One run of a writer, and what a specification must offer to have one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from shoudang.checking import pack_for
from shoudang.errors import ConfigurationError
from shoudang.findings import Fault, make_finding
from shoudang.options import Options
from shoudang.packing.cells import spell, tidy
from shoudang.packing.entries import Document, Entry, Place
from shoudang.packing.form import KEY, Column, Form
from shoudang.packing.problems import Problems
from shoudang.reading.dates import Moment
from shoudang.records import Record
from shoudang.rulepacks import Pack
from shoudang.specs import chosen_specs, known_specs
from shoudang.words import Words, phrase, printable

if TYPE_CHECKING:
    from shoudang.packing.output import Output


class Held(NamedTuple):
    """An accepted record, on its way out again."""

    record: Record
    spec: str | None
    place: Place
    package: str
    """The path of its package in the receipt."""
    documents: Sequence[Document]
    """One for each of its files."""
    read: Callable[[str], bytes | None]
    """A metadata file of the receipt by its path, if it is there."""


@dataclass(frozen=True)
class Writer:
    form: Callable[[Pack], Form]
    complete: Callable[[Sequence[Entry], Job], None]
    """Computes values and compares them. Any value may be absent, since all problems are told at once."""
    write: Callable[[Sequence[Entry], Job, Output], None]
    """Gets only entries that nothing is wrong with."""
    zipped: bool = False
    """Whether its packages are zips unless the user says otherwise."""
    adopt: Callable[[Held, Job], Entry] | None = None
    """Makes an entry of an accepted record, for `export`."""
    remark: str = ""
    """The field in which `export` keeps the values that it was told to replace."""


@dataclass
class Job:
    writer: Writer
    pack: Pack
    form: Form
    options: Options
    """What the output is checked with."""
    zipped: bool
    serial: str | None = None
    """The 流水号 of the first package, where names have one."""
    exporting: bool = False
    defaults: Mapping[str, str] = field(default_factory=dict)
    """By heading, for where there is no value."""
    problems: Problems = field(default_factory=Problems)
    now: datetime = field(default_factory=datetime.now)

    def words(self, fault: Fault, name: str | None = None) -> Words:
        finding = make_finding(fault, path="", scope="", lang="en", pack=self.pack, field=name)
        return phrase("pack.with-hint", message=finding.messages, hint=finding.hints)

    def time(self, spellings: Sequence[str] = (), at: datetime | None = None) -> str:
        at = at or self.now
        moment = Moment(at.year, at.month, at.day, (at.hour, at.minute, at.second))
        return spell(moment, spellings or self.form.spellings)

    def column(self, name: str, option: str) -> Column:
        """The column that a command-line option names."""
        column = self.form.column(name)
        if column is None or column is KEY or column.names_files:
            raise ConfigurationError(
                f"{option}: {self.pack.id} has no field called {printable(name)!r};"
                f" `shoudang template --spec {self.pack.id}` shows them all"
            )
        return column


def new_job(
    spec_id: str, options: Options, *, zipped: bool | None = None, defaults: Iterable[str] = ()
) -> Job:
    """Each of `defaults` is `FIELD=VALUE`."""
    [spec] = chosen_specs([spec_id])
    if spec.writer is None:
        able = ", ".join(other.id for other in known_specs().values() if other.writer)
        raise ConfigurationError(f"{spec_id} can only be checked; these can be written: {able}")
    writer: Writer = import_module(spec.writer).WRITER
    pack = pack_for(spec, options)
    job = Job(writer, pack, writer.form(pack), options, writer.zipped if zipped is None else zipped)
    job.defaults = dict(_default(job, text) for text in defaults)
    return job


def _default(job: Job, text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not value.strip():
        raise ConfigurationError(f"--set {printable(text)}: write it as FIELD=VALUE")
    column = job.column(name, "--set")
    return column.heading, tidy(column, value, job.form.spellings)
