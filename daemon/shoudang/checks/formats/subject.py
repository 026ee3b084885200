"""A content file while a checker has it open, and the faults that every checker can raise."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from shoudang.checks.formats.sniffing import KINDS
from shoudang.checks.jobs import Settings
from shoudang.errors import ShoudangError
from shoudang.findings import Fault, Refused, refusal
from shoudang.reading.memory import InMemory
from shoudang.reading.tree import Source
from shoudang.words import Words, phrase

MOST_NAMED = 5


@dataclass(slots=True)
class Unpacking:
    """What one content file has unpacked to so far, through all its levels."""

    packed: int
    entries: int = 0
    bytes: int = 0


@dataclass(slots=True)
class Subject:
    source: Source
    """Its streams can seek."""
    path: str
    format: str
    """A checker corrects it once it has seen the inside."""
    promised: str | None
    """The format that its extension names."""
    settings: Settings
    unpacking: Unpacking
    depth: int = 0
    """How many zips it lies in."""
    faults: list[Fault] = field(default_factory=list)
    first_flaw: str | None = None
    pixels: tuple[int, int] | None = None
    exif: bool = False
    sample_rate: int | None = None
    bit_rate: int | None = None

    @property
    def title(self) -> str:
        return KINDS[self.format].title

    def note(self, rule: str, /, **values: Any) -> None:
        self.faults.append(Fault(rule, values))

    def flaw(self, key: str, /, **values: object) -> None:
        """Note something amiss that loses no content. One such remark is enough for a file."""
        if self.first_flaw is None:
            self.first_flaw = key
            self.note("content.flaw", format=self.title, what=phrase(f"content.{key}", **values))

    def withdraw_flaw(self, key: str) -> None:
        """For a cause that another finding describes better."""
        if self.first_flaw == key:
            self.faults = [fault for fault in self.faults if fault.rule != "content.flaw"]

    def truncated(self) -> Refused:
        return refusal("content.truncated", format=self.title)

    def damaged(self, key: str, /, **values: object) -> Refused:
        return refusal("content.damaged", format=self.title, what=phrase(f"content.{key}", **values))

    def encrypted(self, key: str = "password", /, **values: object) -> Refused:
        return refusal("content.encrypted", format=self.title, how=phrase(f"content.{key}", **values))

    def not_opened(self, key: str, /, **values: object) -> None:
        self.note("content.not-opened", why=phrase(f"content.{key}", **values))

    def measure(self, width: int, height: int) -> None:
        """Call it for each picture before decoding it. The first one's size is the file's."""
        if width * height > (limit := self.settings.limits.pixels):
            raise refusal("content.pixel-limit", width=width, height=height, limit=limit)
        self.pixels = self.pixels or (width, height)

    def read(self, offset: int, length: int) -> bytes:
        """A negative offset counts from the end."""
        start = max(0, self.source.size + offset) if offset < 0 else offset
        if isinstance(self.source, InMemory):
            return self.source.data[start : start + length]
        with self.source.open() as stream:
            stream.seek(start)
            return stream.read(length)

    @contextmanager
    def parsing(self) -> Iterator[None]:
        """Around a library that may raise anything at all for a malformed file."""
        try:
            yield
        except (Refused, ShoudangError, MemoryError, ImportError):
            raise
        except Exception as error:
            raise self.damaged("parser", detail=str(error) or type(error).__name__) from error


def some(names: list[str]) -> Words:
    """The first few of a list, for a message."""
    if len(names) <= MOST_NAMED:
        return phrase("content.all", names=names)
    return phrase("content.some", names=names[:MOST_NAMED], count=len(names))
