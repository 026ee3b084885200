"""What lies in `accepted` and `rejected`, read without following a link."""

from __future__ import annotations

import os
import stat
from pathlib import Path

from shoudang.config import Config
from shoudang.intake.claim import WORK_PREFIX
from shoudang.intake.naming import is_receipt_id
from shoudang.intake.staging import STAGE_PREFIX
from shoudang.reading.nolinks import open_below


def is_folder(path: Path) -> bool:
    """False for a link to one. A failing disk is never taken for an absent folder."""
    try:
        return stat.S_ISDIR(path.lstat().st_mode)
    except FileNotFoundError:
        return False


def read_tag_file(bag: Path, name: str) -> bytes:
    """Raises `OSError` for a link, and gives nothing for a pipe or a device."""
    flags = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK | os.O_NOCTTY
    descriptor = open_below(str(bag.parent), f"{bag.name}/{name}", flags)
    try:
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            return b""
        with open(descriptor, "rb", closefd=False) as stream:
            return stream.read()
    finally:
        os.close(descriptor)


def parse_manifest(data: bytes) -> dict[str, str]:
    """Each path's digest. An editor's line ends are no reason to miss every file."""
    lines = (line.removesuffix("\r").partition("  ") for line in data.decode(errors="replace").split("\n"))
    return {name: digest for digest, _, name in lines if name}


def job_of(name: str) -> str | None:
    """The job whose work folder or stage has this name."""
    if name.startswith(STAGE_PREFIX):
        job = name.removeprefix(STAGE_PREFIX).rpartition(".")[0]
    else:
        job = name.removeprefix(WORK_PREFIX) if name.startswith(WORK_PREFIX) else ""
    return job if is_receipt_id(job) else None


def unfinished_work(config: Config) -> dict[Path, str]:
    """Every work folder and stage, with its job. A folder that cannot be listed shows none."""
    found: dict[Path, str] = {}
    for folder in (config.accepted, config.rejected, *(inbox.path for inbox in config.inboxes)):
        names = os.listdir(folder) if os.access(folder, os.R_OK | os.X_OK) and folder.is_dir() else []
        found |= {folder / n: job for n in sorted(names) if (job := job_of(n)) and is_folder(folder / n)}
    return found
