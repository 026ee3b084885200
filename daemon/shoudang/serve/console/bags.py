"""A receipt and its files. Only what a manifest lists is ever opened, and no link is followed."""

from __future__ import annotations

import os
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from shoudang.intake.bag import MANIFEST, REPORT, TAG_MANIFEST, read_manifest
from shoudang.intake.naming import shown
from shoudang.intake.tars import TAR_NAME
from shoudang.ledger import browsing
from shoudang.ledger.receipts import bags_of
from shoudang.reading.nolinks import open_below
from shoudang.report import Report
from shoudang.reports.files import load_report
from shoudang.serve.console.visit import Problem, Visit
from shoudang.words import printable

TAR_PATH = f"data/{TAR_NAME}"


@dataclass(frozen=True)
class Kept:
    """A file in one of a receipt's bags."""

    side: str
    path: str
    sha256: str | None
    member: int | None = None
    """Its position in the tar at `path`, whose names need not be text."""
    member_name: str = ""
    member_size: int = 0

    @property
    def name(self) -> str:
        return self.member_name or self.path.removeprefix("data/")


def find_row(visit: Visit) -> Any:
    """The row of the receipt that the address names, or None."""
    wanted = printable(visit.request.path_params["receipt"])
    with visit.desk.ledger.reading() as connection:
        return browsing.receipts_called(connection, [wanted]).get(wanted)


def row_of(visit: Visit) -> Any:
    if (row := find_row(visit)) is None:
        raise Problem(404, "no-receipt")
    return row


def present_bags(visit: Visit, row: Any) -> dict[str, Path]:
    """Another system may have taken them."""
    bags = {side: visit.desk.bag(side, row.id) for side in bags_of(row)}
    return {side: bag for side, bag in bags.items() if bag.is_dir()}


def report_of(visit: Visit, row: Any) -> Report:
    if not (bags := present_bags(visit, row)):
        raise Problem(410, "bag-gone")
    return load_report(next(iter(bags.values())) / REPORT, row.report_sha256)


def payload_of(side: str, bag: Path) -> list[Kept]:
    return [Kept(side, path, digest) for path, digest in read_manifest(bag / MANIFEST).items()]


def tags_of(side: str, bag: Path) -> list[Kept]:
    listed = [Kept(side, path, digest) for path, digest in read_manifest(bag / TAG_MANIFEST).items()]
    return [*listed, Kept(side, TAG_MANIFEST, None)]


def members_of(side: str, bag: Path) -> list[Kept]:
    """The plain files in the tar that stands for a tree which no bag can hold."""
    with opened(bag, Kept(side, TAR_PATH, None)) as stream:
        try:
            with tarfile.open(fileobj=stream, mode="r:") as tar:
                members = [(number, member) for number, member in enumerate(tar) if member.isfile()]
        except tarfile.TarError:  # a sender's own file of that name
            return []
    return [Kept(side, TAR_PATH, None, number, shown(m.name), m.size) for number, m in members]


def size_of(bag: Path, kept: Kept) -> int | None:
    """None if it is lost."""
    try:
        return kept.member_size if kept.member is not None else (bag / kept.path).lstat().st_size
    except FileNotFoundError:
        return None


@contextmanager
def opened(bag: Path, kept: Kept) -> Iterator[IO[bytes]]:
    if {"", ".."} & set(kept.path.split("/")):  # the manifest was tampered with
        raise Problem(404, "no-file")
    with open(open_below(str(bag), kept.path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as stream:
        if kept.member is None:
            yield stream
        else:
            with tarfile.open(fileobj=stream, mode="r:") as tar:
                yield tar.extractfile(tar.getmembers()[kept.member]) or stream
