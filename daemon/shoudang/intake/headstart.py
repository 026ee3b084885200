"""`run --once` begins on a large drop at once, on the core that would idle while the ledger is loaded.

Nothing is decided here. The scan still offers the drop, and a worker uses what was found only if that
describes the very listing that settled. Workers inherit this module's state by being forked.
"""

from __future__ import annotations

import os
import time
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from shoudang.checking import Checked, check_members, members_of, recognise
from shoudang.checks.probes.pool import handing_down
from shoudang.collector import collect_rarely, end_importing
from shoudang.config import Config, Inbox
from shoudang.errors import ShoudangError
from shoudang.intake.aside import Aside
from shoudang.intake.halves import Halves
from shoudang.intake.linux import is_local
from shoudang.intake.listing import FEW_ENTRIES, first_names, last_change, open_for_writing, signature
from shoudang.options import Options
from shoudang.reading.disk import DiskTree, Entry, disk_tree, list_disk
from shoudang.reading.tree import Source

LEAST_BYTES = 32 << 20
FRESH_SECONDS = 2


class Prepared(NamedTuple):
    signature: str
    tree: DiskTree


@dataclass
class _Ahead:
    """A drop of few files is checked. One of many is only listed: its report would be slow to pass on."""

    base: Path
    members: list[str]
    options: Options
    check: Aside[Checked | None] | None = None
    listing: Halves | None = None
    entries: list[Entry] | None = None
    listed_at: float = 0
    prepared: tuple[list[Entry], Prepared] | None = None

    def is_about(self, base: Path, members: Sequence[str], options: Options) -> bool:
        return (self.base, self.members, self.options) == (base, list(members), options)


_ahead: _Ahead | None = None


def begin(config: Config, sha256: Mapping[Source, str] | None = None) -> None:
    """With PostgreSQL the drop may go to another machine, so nothing is begun."""
    global _ahead
    for inbox in config.inboxes if config.database is None else ():
        with suppress(OSError, ShoudangError):  # its scan says why
            _ahead = _ahead or _begin_in(inbox, config.intake_options(inbox.name), sha256)


def is_checking() -> bool:
    """If so, it has the probes that were started early, and uses the scratch folder."""
    return bool(_ahead and _ahead.check)


def await_listing() -> None:
    """Before the workers are forked, so that they and the scan all have it."""
    if _ahead and _ahead.listing:
        with closing(_ahead.listing) as listing, suppress(OSError, ShoudangError):  # its scan says why
            _ahead.entries, _ahead.listed_at = listing.whole(), time.monotonic()


def prepare() -> None:
    """The first worker does this while the scan is still making its offer."""
    if _ahead and (entries := _ahead.entries):
        collect_rarely(len(entries))
        tree = disk_tree(_ahead.base, entries, _ahead.options.limits)
        _ahead.prepared = entries, Prepared(signature(entries), tree)


def prepared_for(entries: list[Entry]) -> Prepared | None:
    """It is kept for one job only."""
    if _ahead is None or _ahead.prepared is None:
        return None
    (listed, prepared), _ahead.prepared = _ahead.prepared, None
    return prepared if listed is entries else None


def listing_of(base: Path, members: Sequence[str], options: Options) -> list[Entry] | None:
    """Given once in each process, and only while it is fresh."""
    if _ahead is None:
        return None
    if time.monotonic() - _ahead.listed_at > FRESH_SECONDS:
        _ahead.entries = None
    elif _ahead.is_about(base, members, options):
        entries, _ahead.entries = _ahead.entries, None
        return entries
    return None


def check_of(base: Path, members: Sequence[str], options: Options) -> Checked | None:
    """Waits for it. The caller must compare its entries with those that settled."""
    return (
        _ahead.check.answer() if _ahead and _ahead.check and _ahead.is_about(base, members, options) else None
    )


def end() -> None:
    global _ahead
    if _ahead and (aside := _ahead.check or _ahead.listing):
        aside.close()
    _ahead = None


def _begin_in(inbox: Inbox, options: Options, sha256: Mapping[Source, str] | None) -> _Ahead | None:
    base, few = inbox.path, replace(options.limits, entries=FEW_ENTRIES)
    for name in first_names(base) if is_local(base) else ():
        members = members_of(base / name, options)
        entries, ahead = list_disk(base, members, few), _Ahead(base, members, options)
        if len(entries) > FEW_ENTRIES:
            ahead.listing = Halves(base, members, options.limits, max(e.path.count("/") for e in entries))
            return ahead
        if sum(entry.size for entry in entries) >= LEAST_BYTES and _may_check(entries, inbox, options):
            with handing_down():
                ahead.check = Aside(partial(_check, ahead, entries, sha256))
            return ahead
    return None


def _may_check(entries: list[Entry], inbox: Inbox, options: Options) -> bool:
    """As any other, it is read only after `settle` seconds of quiet."""
    quiet = time.time() - last_change(entries) >= inbox.settle
    # What an earlier run has left in the scratch folder is about to be cleared away, and the folder with it.
    return quiet and not (options.scratch and options.scratch.exists() and os.listdir(options.scratch))


def _check(ahead: _Ahead, entries: list[Entry], sha256: Mapping[Source, str] | None) -> Checked | None:
    end_importing()
    base, members, options = ahead.base, ahead.members, ahead.options
    if open_for_writing(base, entries):
        return None
    # A folder that nothing recognises may be a plain one, with the drops further down.
    if (base / members[0]).is_dir() and not (
        (found := recognise(base, entries, members[0], options)) and found.spec
    ):
        return None
    if options.scratch:
        options.scratch.mkdir(parents=True, exist_ok=True)
    checked = check_members(base, members, options, manifest=True, sha256=sha256)
    return checked if checked.entries == entries else None
