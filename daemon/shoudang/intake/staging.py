"""Building a receipt's bags out of sight, with all that can fail for want of room.

The claimed files stay whole in the work folder meanwhile, so a stage can always be thrown away.
"""

from __future__ import annotations

import hashlib
import json
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path

from shoudang.intake import bag
from shoudang.intake.claim import DATA
from shoudang.intake.desk import Desk
from shoudang.intake.listing import fingerprint, list_whole
from shoudang.intake.split import SIDES, divide, parting
from shoudang.intake.storage import (
    can_rename,
    copy_entries,
    remove_tree,
    sha256_of,
    sync,
    verify_copies,
    write_file,
)
from shoudang.intake.tars import TAR_NAME, verify_tar, write_tar
from shoudang.ledger.jobs import Job
from shoudang.ledger.receipts import Receipt
from shoudang.ledger.tables import now
from shoudang.reading.disk import Entry
from shoudang.report import Report
from shoudang.reports.html import render_html
from shoudang.reports.json import encoded

STAGE_PREFIX = ".staging-"


@dataclass(frozen=True)
class Plan:
    """What is left to do once the verdict is fixed. The job keeps it."""

    attempt: int
    """Whose stages these are. No two attempts share one."""
    sides: list[str]
    copied: bool
    """The stages hold copies. Otherwise the claimed files are still to be renamed into them."""
    moves: list[str]
    """What leaves a split batch for the rejected side, before the rest goes to the accepted one."""
    fingerprint: str
    page_sha256: str
    tags: dict[str, str] = field(default_factory=dict)
    """Tag files for the accepted bag that were decided with the verdict."""
    returning: bool = False
    """The files have changed, and are on their way back to the work folder."""

    @property
    def tag_digests(self) -> dict[str, str]:
        return {name: hashlib.sha256(text.encode()).hexdigest() for name, text in self.tags.items()}


@dataclass(frozen=True)
class Claimed:
    work: Path
    entries: list[Entry]
    sha256: dict[str, str]
    """As far as the check has read them."""

    @property
    def data(self) -> Path:
        return self.work / DATA

    def digests(self, entries: list[Entry]) -> dict[str, str]:
        files = (entry for entry in entries if entry.kind == "file")
        return {entry.path: self.sha256.get(entry.path) or sha256_of(self.data, entry) for entry in files}


@dataclass(frozen=True)
class _Payload:
    digests: dict[str, str]
    sizes: list[int]


def stage_folder(desk: Desk, side: str, receipt: str, attempt: int) -> Path:
    return desk.config.shelf(side) / f"{STAGE_PREFIX}{receipt}.{attempt}"


def discard_stages(desk: Desk, receipt: str, attempts: range) -> None:
    for attempt in attempts:
        for side in SIDES:
            remove_tree(stage_folder(desk, side, receipt, attempt))


def stage(
    desk: Desk, job: Job, claimed: Claimed, report: Report, began: float, on_synced: Callable[[], None]
) -> tuple[Plan, Receipt]:
    """When this returns, the stages and the claimed files are on the disk.

    Unless they are copied, `on_synced` is called as soon as the claimed files are, and have all been read.
    """
    sides = divide(report, claimed.entries)
    stages = {side: stage_folder(desk, side, job.id, job.attempt) for side in sides}
    for folder in stages.values():
        folder.mkdir()
    renamable = (bag.can_hold(sides[side]) and can_rename(claimed.work, stages[side]) for side in sides)
    copied = not all(renamable)
    shared, moves = ([], []) if copied else parting(sides)
    if copied:
        payloads = {side: _copy(claimed, sides[side], stages[side]) for side in sides}
    else:
        payloads = {side: _payload(claimed, sides[side]) for side in sides}
        if len(sides) > 1:
            _copy(claimed, shared, stages["rejected"])
        sync(claimed.data, [entry.path for entry in claimed.entries])
        on_synced()
    page = render_html(report, desk.config.policy(job.inbox).lang).encode(errors="replace")
    receipt = _write_tags(job, report, page, stages, payloads, began)
    checked = fingerprint(claimed.entries, set(moves))
    return Plan(job.attempt, list(sides), copied, moves, checked, hashlib.sha256(page).hexdigest()), receipt


def _payload(claimed: Claimed, entries: list[Entry]) -> _Payload:
    return _Payload(claimed.digests(entries), [entry.size for entry in entries if entry.kind == "file"])


def _copy(claimed: Claimed, entries: list[Entry], folder: Path) -> _Payload:
    data, payload = folder / DATA, _payload(claimed, entries)
    data.mkdir()
    if bag.can_hold(entries):
        copy_entries(claimed.data, entries, data)
        sync(data, ["", *(entry.path for entry in entries)])
        verify_copies(data, payload.digests)
        return payload
    write_tar(claimed.data, entries, data / TAR_NAME)
    sync(data, ["", TAR_NAME])
    verify_tar(data / TAR_NAME, payload.digests)
    [tar] = list_whole(data)
    return _Payload({TAR_NAME: sha256_of(data, tar)}, [tar.size])


def _write_tags(
    job: Job,
    report: Report,
    page: bytes,
    stages: dict[str, Path],
    payloads: dict[str, _Payload],
    began: float,
) -> Receipt:
    files = {
        "bagit.txt": bag.DECLARATION,
        bag.REPORT: encoded(report, b"\n"),
        bag.PAGE: page,
    }
    if report.waiver:
        files["waiver.json"] = f"{json.dumps(asdict(report.waiver), ensure_ascii=False)}\n".encode()
    manifests = {side: bag.manifest_text(payload.digests, f"{DATA}/") for side, payload in payloads.items()}
    receipt = Receipt(
        id=job.id,
        inbox=job.inbox,
        path=job.path,
        arrived_at=job.arrived_at,
        delivered_at=now(),
        duration_ms=round((time.monotonic() - began) * 1000),
        report_sha256=hashlib.sha256(files[bag.REPORT]).hexdigest(),
        manifests={side: hashlib.sha256(text).hexdigest() for side, text in manifests.items()},
        retry_of=job.source.retry_of,
        requested_by=job.source.requested_by,
    )
    for side, folder in stages.items():
        own = files | {
            bag.MANIFEST: manifests[side],
            bag.RECEIPT: receipt.to_json().encode(),
            "bag-info.txt": bag.bag_info(receipt, report, side, payloads[side].sizes),
        }
        own[bag.TAG_MANIFEST] = bag.tag_manifest(own)
        for name, data in own.items():
            write_file(folder / name, data)
        sync(folder.parent, [*(f"{folder.name}/{name}" for name in own), folder.name, ""])
    return receipt
