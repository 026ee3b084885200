"""Taking a drop into a work folder on the inbox's own file system, and giving it back."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from shoudang.intake.desk import Desk
from shoudang.intake.naming import is_receipt_id, joined
from shoudang.intake.storage import exists, move, opened, sync
from shoudang.ledger import jobs
from shoudang.ledger.jobs import Job, Source
from shoudang.log import log

WORK_PREFIX = ".shoudang-"
DATA = "data"


def work_folder(desk: Desk, job: Job) -> Path:
    """Its `data` holds the claimed files."""
    home = desk.config.rejected if job.source.retry_of else desk.config.inbox(job.inbox).path
    return home / f"{WORK_PREFIX}{job.id}"


def claim(work: Path, source: Source) -> None:
    """The drop goes first and comes back last, so that the inbox never shows it without its sidecars."""
    work.mkdir(mode=0o700)
    (work / DATA).mkdir()
    for name in source.names:
        move(work.parent, joined(source.folder, name), work, f"{DATA}/{name}")
    sync(work.parent, [f"{work.name}/{DATA}", work.name, *{source.folder, ""}])


def claimed_names(work: Path) -> list[str]:
    if not exists(work / DATA):
        work.parent.stat()  # an inbox that has vanished says nothing of what was claimed
        return []
    with opened(work.parent, f"{work.name}/{DATA}") as data:
        return os.listdir(data)


def can_give_back(work: Path, source: Source) -> bool:
    """False if its folder has gone, or the sender has used one of its names again."""
    folder = work.parent / source.folder
    return exists(folder) and not any(exists(folder / name) for name in claimed_names(work))


def give_back(work: Path, source: Source) -> None:
    """Return what was claimed to its place, or else to a plain folder that is named after the receipt."""
    names = claimed_names(work)
    if names and can_give_back(work, source):
        for name in sorted(names, key=lambda name: name in source.members[:1]):
            move(work.parent, f"{work.name}/{DATA}/{name}", work.parent, joined(source.folder, name))
        sync(work.parent, [source.folder])
    elif names:
        move(work.parent, f"{work.name}/{DATA}", work.parent, work.name.removeprefix(WORK_PREFIX))
        sync(work.parent)
    remove_empty(work)


def remove_empty(work: Path) -> None:
    """It cannot remove a file, so it cannot lose one."""
    with suppress(FileNotFoundError):
        with opened(work.parent, work.name) as folder:
            for name in os.listdir(folder):
                os.rmdir(name, dir_fd=folder)
        work.rmdir()


def give_back_orphans(desk: Desk, inbox: str) -> None:
    """Work folders that no job owns, as after the loss of the ledger."""
    root = desk.config.inbox(inbox).path
    found = [name.removeprefix(WORK_PREFIX) for name in os.listdir(root) if name.startswith(WORK_PREFIX)]
    with desk.ledger.reading() as connection:
        owned = jobs.job_ids(connection)
    for receipt in found:
        if is_receipt_id(receipt) and receipt not in owned:
            with suppress(OSError):
                give_back(root / f"{WORK_PREFIX}{receipt}", Source())
                log.warning("drop.returned", inbox=inbox, receipt=receipt, reason="no job owns it")
