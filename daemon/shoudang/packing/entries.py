"""What is to be packed: records with their history and their files, each knowing where it came from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from shoudang.packing.form import Column, Form
from shoudang.reading.names import split_extension


class Place(NamedTuple):
    source: str
    """A catalogue's name, or what a record is known by."""
    sheet: str = ""
    row: int | None = None


class Values(dict[str, str]):
    """By the fields' names. Empty values are left out, and so are those that were refused."""

    def __init__(self, columns: Mapping[str, Column], place: Place) -> None:
        super().__init__()
        self.columns, self.place = columns, place
        self.places: dict[str, Place] = {}
        """Of the values that came from another row than the first."""
        self.refused: set[str] = set()

    def offer(self, name: str, value: object) -> None:
        """Fill in a computed value, unless the sender gave one."""
        if value and name not in self.refused:
            self.setdefault(name, str(value))

    def each(self, name: str) -> list[str]:
        """A field that may repeat has one value a line."""
        text = self.get(name, "")
        lines = text.split("\n") if self.columns[name].line.repeat else [text]
        return [line.strip() for line in lines if line.strip()]

    def pairs(self) -> list[tuple[str, str]]:
        """Each value under its field's name, in the order of the table."""
        return [(name, value) for name in self.columns if name in self for value in self.each(name)]


@dataclass(frozen=True, eq=False)
class Document:
    """One content file."""

    name: str
    size: int
    chunks: Callable[[], Iterator[bytes]]
    source: str
    """Where it lies, as messages tell it."""
    modified: datetime | None = None
    folders: tuple[str, ...] = ()
    """Between the folder that the row named and the file."""
    column: str = ""
    """The name of the column that named it."""
    sha256: str | None = None
    """What its copy must come to, if that is known."""

    @property
    def stem(self) -> str:
        return split_extension(self.name)[0]

    @property
    def extension(self) -> str:
        return split_extension(self.name)[1]


@dataclass(eq=False)
class Part:
    """The files that one row names, and what the row says of them."""

    values: Values
    documents: list[Document] = field(default_factory=list)


@dataclass(eq=False)
class Entry:
    form: Form
    values: Values
    steps: list[Values] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)

    @classmethod
    def empty(cls, form: Form, place: Place) -> Entry:
        return cls(form, Values(form.record, place))

    @property
    def documents(self) -> list[Document]:
        return [document for part in self.parts for document in part.documents]

    @property
    def all_values(self) -> list[Values]:
        return [self.values, *self.steps, *(part.values for part in self.parts)]

    @property
    def broken(self) -> bool:
        return any(values.refused for values in self.all_values)

    @property
    def files_known(self) -> bool:
        """Whether it has files, and all that its rows name were found."""
        refused = (part.values.columns[name] for part in self.parts for name in part.values.refused)
        return bool(self.documents) and not any(column.names_files for column in refused)

    def add_step(self, place: Place | None = None) -> Values:
        self.steps.append(Values(self.form.step, place or self.values.place))
        return self.steps[-1]

    def add_part(self, place: Place | None = None) -> Part:
        self.parts.append(Part(Values(self.form.part, place or self.values.place)))
        return self.parts[-1]
