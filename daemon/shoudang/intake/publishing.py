"""Carrying out a plan. Every step may be repeated, by any worker, and has its effect once."""

from __future__ import annotations

import os
from pathlib import Path

from shoudang.errors import CannotCheck
from shoudang.intake.bag import TAG_MANIFEST, manifest_text, read_manifest
from shoudang.intake.claim import DATA, give_back, remove_empty
from shoudang.intake.desk import Desk
from shoudang.intake.listing import fingerprint, list_whole
from shoudang.intake.refetch import discard_fetches
from shoudang.intake.staging import Plan, stage_folder
from shoudang.intake.storage import exists, move, remove_tree, sync, write_file
from shoudang.ledger.jobs import Job
from shoudang.log import log

_SPENT = "spent"


class Publication:
    def __init__(self, desk: Desk, job: Job, work: Path, plan: Plan) -> None:
        self._job, self._work, self._plan = job, work, plan
        self._stages = {side: stage_folder(desk, side, job.id, plan.attempt) for side in plan.sides}
        self.bags = {side: desk.bag(side, job.id) for side in plan.sides}
        self._main = self._stages[plan.sides[0]]

    @property
    def begun(self) -> bool:
        """Whether anyone may have seen one of its bags."""
        return not all(map(exists, self._stages.values()))

    def fill(self) -> None:
        """Rename the claimed files into the stages."""
        if self._plan.copied or self.begun:
            return
        if not exists(self._main / DATA):
            for path in self._plan.moves:
                _move_once(self._work / DATA, self._stages["rejected"] / DATA, path)
            _move_once(self._work, self._main, DATA)
        folders = sorted({f"{DATA}/{path}".rpartition("/")[0] for path in self._plan.moves})
        for folder in self._stages.values():
            sync(folder, ["", *folders])

    def is_as_checked(self) -> bool:
        """After `fill`: whether the stages hold what the report describes."""
        if self._plan.copied:
            return True
        # The accepted side has the originals of what is on both.
        found = {e.path: e for folder in reversed(self._stages.values()) for e in list_whole(folder / DATA)}
        return fingerprint(sorted(found.values()), set(self._plan.moves)) == self._plan.fingerprint

    def empty(self) -> None:
        """Undo `fill`."""
        _move_once(self._main, self._work, DATA)
        for path in self._plan.moves:
            _move_once(self._stages["rejected"] / DATA, self._work / DATA, path)
        sync(self._work, ["", *{f"{DATA}/{path}".rpartition("/")[0] for path in self._plan.moves}])

    def publish(self) -> None:
        if self._plan.tags and not self.begun:
            self._add_tags(self._stages["accepted"])
        for side, bag in self.bags.items():
            if exists(self._stages[side]):
                move(bag.parent, self._stages[side].name, bag.parent, bag.name)
            elif not exists(bag):
                raise CannotCheck(f"{self._stages[side]}: the staged receipt has vanished")
            sync(bag.parent)

    def _add_tags(self, stage: Path) -> None:
        """Every attempt wants the same bytes, so none needs a lock that a frozen one could keep."""
        files = {name: text.encode() for name, text in self._plan.tags.items()}
        files[TAG_MANIFEST] = manifest_text(read_manifest(stage / TAG_MANIFEST) | self._plan.tag_digests)
        attempts = range(self._plan.attempt, self._job.attempt + 1)
        drafts = [stage.with_suffix(f".tag{attempt}") for attempt in attempts]
        try:
            for name, data in files.items():
                write_file(drafts[-1], data)
                sync(stage.parent, [drafts[-1].name])
                os.replace(drafts[-1], stage / name)
        finally:
            for draft in filter(exists, drafts):
                draft.unlink(missing_ok=True)
        sync(stage)

    def clear(self) -> None:
        """Remove the work folder. A source that was copied goes only if it is still what was copied."""
        work, job = self._work, self._job
        if exists(work / DATA):
            if job.source.retry_of or fingerprint(list_whole(work / DATA)) == self._plan.fingerprint:
                # So that what a crash leaves half removed is not taken for a changed drop
                move(work, DATA, work, _SPENT)
            else:
                give_back(work, job.source)
                log.warning(
                    "drop.returned", inbox=job.inbox, receipt=job.id, reason="it changed after its copy"
                )
        remove_tree(work / _SPENT)
        if job.source.retry_of:
            discard_fetches(work)
        remove_empty(work)


def _move_once(source: Path, target: Path, path: str) -> None:
    try:
        move(source, path, target, path)
    except (FileNotFoundError, FileExistsError):
        if not exists(target / path):
            raise
