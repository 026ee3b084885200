"""The files of a retry. They are copied, so that the rejected receipt stays a whole bag."""

from __future__ import annotations

import json
import os
from contextlib import suppress
from pathlib import Path

from shoudang.errors import ShoudangError
from shoudang.intake.bag import MANIFEST, add_tag_file, read_manifest
from shoudang.intake.claim import DATA
from shoudang.intake.listing import list_whole
from shoudang.intake.naming import DONE, is_visible, shown
from shoudang.intake.storage import copy_entries, move, remove_tree, sha256_of, sync
from shoudang.intake.tars import TAR_NAME, unpack_tar
from shoudang.ledger.jobs import Job

SUCCESSOR = "retried.json"
_FETCH = "fetch-"


class Altered(ShoudangError):
    """A receipt's files are not those that were received."""


def refetch(bag: Path, work: Path, attempt: int) -> None:
    entries = list_whole(bag / DATA)
    found = {f"{DATA}/{e.path}": sha256_of(bag / DATA, e) for e in entries if e.kind == "file"}
    if found != read_manifest(bag / MANIFEST) or any(e.kind not in ("file", "folder") for e in entries):
        raise Altered(f"{bag}: its files no longer match its manifest; put mended files into an inbox")
    work.mkdir(mode=0o700, exist_ok=True)
    # Each attempt copies into a folder of its own, so that `data` is whole from the moment it is there.
    own = work / f"{_FETCH}{attempt}"
    try:
        own.mkdir()
        if os.listdir(bag / DATA) == [TAR_NAME]:
            unpack_tar(bag / DATA / TAR_NAME, own)
        else:
            copy_entries(bag / DATA, entries, own)
        sync(own, ["", *(entry.path for entry in list_whole(own))])
        with suppress(FileExistsError):
            move(work, own.name, work, DATA)
    finally:
        remove_tree(own)
    sync(work.parent, [work.name, ""])


def discard_fetches(work: Path) -> None:
    """What attempts that crashed have left."""
    for folder in work.glob(f"{_FETCH}*"):
        remove_tree(folder)


def members_among(names: list[str], drop: str) -> list[str]:
    """The drop, which its report names only as text, and then what is checked with it."""
    members = [name for name in names if is_visible(name) and not name.lower().endswith(DONE)]
    return sorted(members or names, key=lambda name: (shown(name).strip() != shown(drop), name))


def note_successor(bag: Path, job: Job, verdict: str) -> None:
    note = {
        "receipt": job.id,
        "verdict": verdict,
        "by": job.source.requested_by,
        "at": job.arrived_at.isoformat(),
    }
    with suppress(FileNotFoundError):  # the operator has cleared it away
        add_tag_file(bag, SUCCESSOR, f"{json.dumps(note, ensure_ascii=False)}\n".encode())
