"""What Henan's two writers share: names, the size limit, and the values that follow from files."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

from shoudang.errors import ConfigurationError
from shoudang.packing import markup
from shoudang.packing.entries import Document, Entry
from shoudang.packing.form import Column, computed
from shoudang.packing.job import Job
from shoudang.packing.output import Sink
from shoudang.reading.xml import Element
from shoudang.specs.henan.catalogue import ENTRY, ROOT
from shoudang.specs.henan.name import Name
from shoudang.words import phrase, printable

FONDS, YEAR = "全宗号", "年度"
SPELLINGS = ("YYYYMMDD", "YYYY-MM-DD hh:mm:ss")

_ZIP_ENTRY_BYTES = 160
"""More than a zip's two headers take beside the name."""


@dataclass(frozen=True)
class Bundle:
    """One record as it will be written."""

    entry: Entry
    folder: str
    listed: Element
    """Its entry in the package's catalogue."""
    files: Mapping[str, bytes | Document]
    """By their paths from its folder."""

    def weight(self, *, zipped: bool) -> int:
        """Never less than it adds to a package."""
        sizes = (len(file) if isinstance(file, bytes) else file.size for file in self.files.values())
        names = (len(f"{self.folder}/{path}".encode()) + 50 for path in self.files)
        headers = sum(_ZIP_ENTRY_BYTES + 2 * length for length in names) if zipped else 0
        return sum(sizes) + headers + len(catalogue([self.listed]))

    def write(self, sink: Sink) -> None:
        sink.own(self.folder, self.entry)
        for path, file in self.files.items():
            if isinstance(file, Document):
                sink.copy(f"{self.folder}/{path}", file, self.entry)
            else:
                sink.put(f"{self.folder}/{path}", file)


def catalogue(rows: Sequence[Element]) -> bytes:
    return markup.document(markup.node(ROOT, rows))


def entry_row(entry: Entry, names: Sequence[str]) -> Element:
    return markup.row(ENTRY, ((name, value) for name, value in entry.values.pairs() if name in names))


def record_columns(columns: dict[str, Column], fonds_length: int) -> dict[str, Column]:
    """The changes that both forms make to the table of a record."""
    pattern = re.compile(f"[0-9A-Z]{{1,{fonds_length}}}")
    fonds = columns[FONDS].but(need="required", case="upper", pattern=pattern, example="J0086")
    return columns | {
        FONDS: fonds,
        "收发文类别": replace(columns["收发文类别"], meanings={"1": "发文", "2": "收文"}),
        "文件大小": computed(columns["文件大小"], "pack.note-from-files"),
        "格式信息": computed(columns["格式信息"], "pack.note-from-files"),
        "保管期限": replace(
            columns["保管期限"],
            meanings={"Y": "永久", "D30": "30年", "D10": "10年", "C": "长期", "D": "短期"},
        ),
    }


def complete_record(entry: Entry, job: Job, main: Document | None) -> None:
    values, length = entry.values, job.pack.settings["fonds_length"]
    if found := re.fullmatch("([A-Z]*)([0-9]+)", values.get(FONDS, "")):
        values[FONDS] = found[1] + found[2].zfill(length - len(found[1]))  # appendix B, 3
    elif FONDS in values and len(values[FONDS]) != length:
        job.problems.refuse(values, FONDS, phrase("pack.fonds-length", value=values[FONDS], length=length))
    if entry.documents:
        values.offer("文件大小", size_text(sum(document.size for document in entry.documents)))
        values.offer("格式信息", (main or entry.documents[0]).extension.upper())


def size_text(size: int) -> str:
    """As the text's examples have it, in at most ten characters."""
    power = min((max(size, 1).bit_length() - 1) // 10, 3)
    return f"{size / 1024**power:.2f}{'KMG'[power - 1]}B" if power else f"{size}B"


def split(bundles: Sequence[Bundle], job: Job, *, fixed: int) -> Iterator[list[Bundle]]:
    """In their order, as many to a package as fit. `fixed` is what a package's own files may take."""
    limit, load, loaded = job.pack.settings["max_bytes"], list[Bundle](), fixed
    for bundle in bundles:
        weight = bundle.weight(zipped=job.zipped)
        if fixed + weight > limit:
            job.problems.add(
                bundle.entry.values.place, phrase("pack.too-big", size=fixed + weight, limit=limit)
            )
            continue
        if loaded + weight > limit:
            yield load
            load, loaded = [], fixed
        load.append(bundle)
        loaded += weight
    if load:
        yield load


def loads(
    bundles: Sequence[Bundle], job: Job, prefix: str, alike: Sequence[str], *, fixed: int
) -> list[tuple[str, list[Bundle]]]:
    """Each package's name and records, which agree in the fields `alike`. None if a record fits in none."""
    groups: dict[tuple[str, ...], list[Bundle]] = {}
    for bundle in bundles:
        groups.setdefault(tuple(bundle.entry.values.get(name, "") for name in alike), []).append(bundle)
    found = [load for group in groups.values() for load in split(group, job, fixed=fixed)]
    named = (
        (str(Name(prefix, load[0].entry.values[FONDS], load[0].entry.values[YEAR], serial)), load)
        for load, serial in zip(found, _serials(job), strict=False)
    )
    return [] if job.problems.errors else list(named)


def _serials(job: Job) -> Iterator[str]:
    """The text's examples use the time of day."""
    first = job.serial or f"{job.now:%Y%m%d%H%M%S}01"
    if not re.fullmatch("[0-9]{1,30}", first):
        raise ConfigurationError(f"--serial {printable(first)}: a 流水号 is at most 30 digits")
    return (f"{number:0{len(first)}}" for number in count(int(first)))
