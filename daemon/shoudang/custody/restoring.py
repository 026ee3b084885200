"""Filling an empty ledger from the receipt folders. A damaged receipt costs no other."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from sqlalchemy import Connection
from sqlalchemy.exc import DataError, DBAPIError, IntegrityError, StatementError

from shoudang.config import Config
from shoudang.custody.problems import Kind, Problem
from shoudang.custody.shelves import is_folder, parse_manifest, read_tag_file
from shoudang.errors import ShoudangError
from shoudang.intake.bag import MANIFEST, PAGE, RECEIPT, REPORT, TAG_MANIFEST
from shoudang.intake.naming import cause_of, is_receipt_id
from shoudang.intake.refetch import SUCCESSOR, note_successor
from shoudang.intake.register import restore_register
from shoudang.intake.split import SIDES
from shoudang.ledger import trail
from shoudang.ledger.jobs import Job, Source
from shoudang.ledger.receipts import Receipt, restore_receipt
from shoudang.register.tags import REGISTER
from shoudang.report import Report
from shoudang.reports.json import loads

# What a tag file that was edited into nonsense can raise on its way into the database
_DAMAGE = (
    OSError,
    ShoudangError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    OverflowError,
    RecursionError,
)


@dataclass
class Restored:
    receipts: dict[str, Receipt] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)


def restore_all(connection: Connection, config: Config) -> Restored:
    restored, found = Restored(), []
    for name, bags in sorted(_folders(config).items()):
        try:
            found.append((_receipt(name, bags), bags))
        except _DAMAGE as error:
            restored.problems.append(Problem("not-restored", name, detail=_cause(error)))
    ids = {receipt.id for receipt, _ in found}
    for receipt, bags in sorted(found, key=lambda pair: pair[0].delivered_at):
        try:
            with connection.begin_nested():
                report = _report(receipt, bags)
                problems = _restore(connection, receipt, report, bags, ids)
        except (*_DAMAGE, StatementError) as error:
            if isinstance(error, DBAPIError) and not isinstance(error, DataError | IntegrityError):
                raise
            restored.problems.append(Problem("not-restored", receipt.id, detail=_cause(error)))
        else:
            restored.receipts[receipt.id] = receipt
            restored.problems += problems
            _note_in_earlier(config, receipt, report.verdict)
    return restored


def _folders(config: Config) -> dict[str, dict[str, Path]]:
    found: dict[str, dict[str, Path]] = {}
    for side in SIDES:
        for name in filter(is_receipt_id, os.listdir(config.shelf(side))):
            if is_folder(bag := config.shelf(side) / name):
                found.setdefault(name, {})[side] = bag
    return found


def _receipt(name: str, bags: dict[str, Path]) -> Receipt:
    """Both folders of a split batch have it. One that its tag manifest vouches for comes first."""
    errors = []
    for bag in sorted(bags.values(), key=lambda bag: not _is_as_listed(bag, RECEIPT)):
        try:
            receipt = Receipt.from_json(read_tag_file(bag, RECEIPT))
            if receipt.id != name or receipt.delivered_at.tzinfo is None:
                raise ShoudangError(f"{bag / RECEIPT}: it is not that of this folder")
        except _DAMAGE as error:
            errors.append(error)
        else:
            return receipt
    raise errors[0]


def _report(receipt: Receipt, bags: dict[str, Path]) -> Report:
    for bag in bags.values():
        with suppress(OSError):
            if hashlib.sha256(text := read_tag_file(bag, REPORT)).hexdigest() == receipt.report_sha256:
                return loads(text)
    raise ShoudangError(f"{REPORT} is unreadable, or not the one that {RECEIPT} names")


def _restore(
    connection: Connection, receipt: Receipt, report: Report, bags: dict[str, Path], ids: set[str]
) -> list[Problem]:
    problems = list(_damage(receipt, bags))
    if receipt.retry_of:
        reason = report.waiver.reason if report.waiver else None
        _request(connection, receipt.retry_of, receipt.id, receipt.requested_by, receipt.arrived_at, reason)
    restore_receipt(connection, receipt, report, _listed_tags(bags))
    if "accepted" in bags.keys() & receipt.manifests.keys():
        try:
            restore_register(connection, bags["accepted"], receipt, report)
        except (OSError, ShoudangError) as error:
            problems.append(Problem("register-lost", receipt.id, "accepted", detail=cause_of(error)))
    if "rejected" in bags:
        problems += _lost_successor(connection, bags["rejected"], ids)
    return problems


def _note_in_earlier(config: Config, receipt: Receipt, verdict: str) -> None:
    """The last step of a retry, which the lost job may not have taken. If it fails, an audit says so."""
    earlier = config.rejected / Path(receipt.retry_of or "").name
    if receipt.retry_of and not os.path.lexists(earlier / SUCCESSOR):
        source, at = Source(requested_by=receipt.requested_by), receipt.arrived_at
        with suppress(OSError, ShoudangError):
            note_successor(
                earlier, Job(receipt.id, receipt.inbox, receipt.path, None, source, 0, 0, at, None), verdict
            )


def _request(
    connection: Connection, earlier: str, successor: str, by: str | None, at: datetime, reason: str | None
) -> None:
    action, actor = "receipt.retry" if reason is None else "receipt.accept", by or trail.DAEMON
    trail.append(connection, action, actor=actor, receipt=earlier, at=at, successor=successor, reason=reason)


def _lost_successor(connection: Connection, bag: Path, ids: set[str]) -> list[Problem]:
    """A retry whose own receipt is gone is known only from the note in the earlier one."""
    try:
        note = json.loads(read_tag_file(bag, SUCCESSOR))
        successor, by, at = str(note["receipt"]), str(note["by"]), datetime.fromisoformat(note["at"])
    except FileNotFoundError:
        return []
    except _DAMAGE:
        return [Problem("file-changed", bag.name, "rejected", SUCCESSOR)]
    if successor not in ids:
        _request(connection, bag.name, successor, by, at, None)
    return []


def _damage(receipt: Receipt, bags: dict[str, Path]) -> Iterator[Problem]:
    """In the files that a rebuild rests on. The others are left to an audit."""
    for side in SIDES:
        if side not in bags or side not in receipt.manifests:
            if side in bags or side in receipt.manifests:
                yield Problem("receipt-added" if side in bags else "receipt-missing", receipt.id, side)
            continue
        wanted = {MANIFEST: receipt.manifests[side], REPORT: receipt.report_sha256}
        wrong = [name for name, digest in wanted.items() if _digest(bags[side], name) != digest]
        if not _is_as_listed(bags[side], RECEIPT):
            wrong.append(RECEIPT if _digest(bags[side], TAG_MANIFEST) else TAG_MANIFEST)
        for name in wrong:
            kind: Kind = "file-changed" if os.path.lexists(bags[side] / name) else "file-missing"
            yield Problem(kind, receipt.id, side, name)


def _listed_tags(bags: dict[str, Path]) -> dict[str, str]:
    lists = map(_listed, reversed(bags.values()))
    return {name: listed[name] for listed in lists for name in (PAGE, REGISTER) if name in listed}


def _is_as_listed(bag: Path, name: str) -> bool:
    return _listed(bag).get(name, "") == _digest(bag, name)


def _listed(bag: Path) -> dict[str, str]:
    with suppress(OSError):
        return parse_manifest(read_tag_file(bag, TAG_MANIFEST))
    return {}


def _digest(bag: Path, name: str) -> str | None:
    with suppress(OSError):
        return hashlib.sha256(read_tag_file(bag, name)).hexdigest()
    return None


def _cause(error: BaseException) -> str:
    if isinstance(error, OSError | ShoudangError):
        return cause_of(error)
    return f"{RECEIPT}: {getattr(error, 'orig', error)!r}"
