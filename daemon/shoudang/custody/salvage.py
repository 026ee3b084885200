"""Work in dot folders whose jobs were lost with the ledger. Only a proven copy is ever removed."""

from __future__ import annotations

import errno
import os
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from shoudang.config import Config
from shoudang.custody.problems import Problem
from shoudang.custody.shelves import is_folder, read_tag_file, unfinished_work
from shoudang.errors import ShoudangError
from shoudang.intake.bag import RECEIPT
from shoudang.intake.claim import DATA, WORK_PREFIX, give_back
from shoudang.intake.listing import list_whole
from shoudang.intake.naming import cause_of
from shoudang.intake.split import SIDES
from shoudang.intake.staging import STAGE_PREFIX
from shoudang.intake.storage import exists, move, remove_tree, sha256_of, sync
from shoudang.intake.tars import TAR_NAME
from shoudang.ledger.jobs import Source
from shoudang.ledger.receipts import Receipt


@dataclass
class Salvaged:
    published: list[str] = field(default_factory=list)
    returned: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def salvage(config: Config) -> Salvaged:
    """Finish each delivery that somebody may have seen, and return every other drop to its inbox."""
    salvaged, folders, causes = Salvaged(), defaultdict[str, list[Path]](list), dict[str, str]()
    for folder, job in unfinished_work(config).items():
        folders[job].append(folder)
    for job, own in folders.items():
        try:
            _salvage(config, job, own, salvaged)
        except (OSError, ShoudangError) as error:
            causes[job] = cause_of(error)
    for folder, job in unfinished_work(config).items():
        salvaged.problems.append(Problem("leftover", path=str(folder), detail=causes.get(job)))
    return salvaged


def _salvage(config: Config, job: str, folders: list[Path], salvaged: Salvaged) -> None:
    """`folders` has the stages in `accepted` first, which hold the originals of what is on both sides."""
    stages = {folder: _receipt_in(folder) for folder in folders if folder.name.startswith(STAGE_PREFIX)}
    work = next((f for f in folders if f.name.startswith(WORK_PREFIX) and f.parent != config.rejected), None)
    bags = [config.shelf(side) / job for side in SIDES]
    published = next(filter(None, map(_receipt_in, bags)), None)
    if published:
        for stage in (
            s for s, receipt in stages.items() if receipt == published and not exists(s.parent / job)
        ):
            move(stage.parent, stage.name, stage.parent, job)
            sync(stage.parent)
            salvaged.published.append(job)
    if work is None:
        return  # a retry, whose files are still in the rejected receipt
    if not any(map(exists, bags)):
        for stage, receipt in stages.items():
            if receipt:  # nothing is moved into a stage until it is complete
                _take_back(stage, work)
        for stage in stages:
            _discard_copies(stage, work)
    if is_folder(work / DATA) and os.listdir(work / DATA):
        salvaged.returned.append(job)
    known = published or next(filter(None, stages.values()), None)
    give_back(work, Source(folder=_plain_folder(known)))


def _plain_folder(receipt: Receipt | None) -> str:
    above = receipt.path.rpartition("/")[0] if receipt else ""
    return above if all(part and part[0] != "." for part in above.split("/")) else ""


def _receipt_in(folder: Path) -> Receipt | None:
    with suppress(OSError, ShoudangError, RecursionError):
        return Receipt.from_json(read_tag_file(folder, RECEIPT))
    return None


def _take_back(stage: Path, work: Path) -> None:
    """Move into the work folder whatever it lacks."""
    if not is_folder(stage / DATA) or (exists(work / DATA) and os.listdir(stage / DATA) == [TAR_NAME]):
        return
    waiting, touched = [DATA], {""}
    for path in waiting:  # grows as folders turn out to be on both sides
        if not exists(work / path):
            try:
                move(stage, path, work, path)
            except OSError as error:
                if error.errno == errno.EXDEV:
                    return  # nothing was moved here either, so these are copies
                raise
            touched.add(path.rpartition("/")[0])
        elif is_folder(stage / path) and is_folder(work / path):
            waiting += [f"{path}/{name}" for name in os.listdir(stage / path)]
    sync(work, sorted(touched))


def _discard_copies(stage: Path, work: Path) -> None:
    rest = [e for e in list_whole(stage, [DATA] if exists(stage / DATA) else []) if e.kind != "folder"]
    originals = {e.path: e for e in list_whole(work) if e.kind == "file"} if rest else {}
    if all(
        e.kind == "file" and e.path in originals and sha256_of(stage, e) == sha256_of(work, originals[e.path])
        for e in rest
    ):
        remove_tree(stage)
