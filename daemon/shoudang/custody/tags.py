"""A receipt's tag files against its tag manifest and the ledger."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

from shoudang.custody.expected import Expected
from shoudang.custody.problems import Kind, Problem
from shoudang.custody.shelves import parse_manifest, read_tag_file
from shoudang.errors import ShoudangError
from shoudang.intake.bag import MANIFEST, PAGE, RECEIPT, REPORT, TAG_MANIFEST, manifest_text
from shoudang.intake.claim import DATA
from shoudang.intake.refetch import SUCCESSOR
from shoudang.intake.storage import sha256_of
from shoudang.ledger.receipts import Receipt
from shoudang.ledger.trail import DAEMON
from shoudang.limits import Limits
from shoudang.reading.disk import list_disk
from shoudang.register.tags import AMENDMENT, REGISTER
from shoudang.words import printable

INFO, WAIVER = "bag-info.txt", "waiver.json"

_DRAFT = re.compile(r"\.(.+)\.new")


def is_late(name: str) -> bool:
    """Whether a tag file may be written after its receipt was published."""
    return name in (SUCCESSOR, TAG_MANIFEST) or AMENDMENT.fullmatch(name) is not None


def tag_problems(bag: Path, side: str, expected: Expected) -> list[Problem]:
    return [Problem(kind, bag.name, side, name) for kind, name in sorted(_faults(bag, side, expected))]


def _faults(bag: Path, side: str, expected: Expected) -> Iterator[tuple[Kind, str]]:
    entries = {e.path: e for e in list_disk(bag, os.listdir(bag), Limits(), descend=False) if e.path != DATA}
    known = _known(side, expected)
    optional = {SUCCESSOR} if side == "rejected" and expected.asked_again else set()
    for name in entries.keys() - known.keys() - optional - {TAG_MANIFEST}:
        if not (draft := _DRAFT.fullmatch(name)) or not is_late(draft[1]):
            yield "file-added", name
        elif not expected.in_motion:
            yield "leftover", name
    has_list = TAG_MANIFEST in entries and entries[TAG_MANIFEST].kind == "file"
    text = read_tag_file(bag, TAG_MANIFEST) if has_list else b""
    listed, intact, wrong = parse_manifest(text), {}, set()
    for name in (known.keys() - expected.unfiled) | ((known.keys() | optional) & entries.keys()):
        digest = sha256_of(bag, entries[name]) if name in entries and entries[name].kind == "file" else None
        wanted = known.get(name) or listed.get(name, digest)
        if digest and digest == wanted and _tells_the_truth(bag, side, name, expected):
            intact[name] = digest
        else:
            wrong.add(name)
            yield ("file-changed" if name in entries else "file-missing"), name
    # A crash may have left a late file that is not listed yet.
    due = {name: digest for name, digest in intact.items() if name in listed or not is_late(name)}
    if TAG_MANIFEST not in entries:
        yield "file-missing", TAG_MANIFEST
    elif text != manifest_text(listed) or not _lists(listed, due, wrong, known):
        yield "file-changed", TAG_MANIFEST


def _lists(
    listed: dict[str, str], due: dict[str, str], wrong: set[str], known: dict[str, str | None]
) -> bool:
    """A line that was made to fit a changed file is a change of its own."""
    as_written = all(listed.get(name, digest) == digest for name, digest in known.items() if digest)
    return as_written and {name: digest for name, digest in listed.items() if name not in wrong} == due


def _known(side: str, expected: Expected) -> dict[str, str | None]:
    """The tag files that this bag must have, each with its digest if the ledger has that."""
    names = [INFO, PAGE, RECEIPT, *([WAIVER] if expected.waiver or expected.row.waived else [])]
    names += [REGISTER] if side == "accepted" else [SUCCESSOR] if expected.successor else []
    tags = {
        name: digest
        for name, digest in expected.tags.items()
        if side == "accepted" or not (name == REGISTER or is_late(name))
    }
    return {**dict.fromkeys(names), **tags, MANIFEST: expected.manifests[side]}


def _tells_the_truth(bag: Path, side: str, name: str, expected: Expected) -> bool:
    """For the files whose content the ledger has, though not their digests."""
    try:
        if name == RECEIPT:
            return _is_receipt_of(Receipt.from_json(read_tag_file(bag, name)), expected)
        if name == WAIVER and expected.waiver:
            return bool(json.loads(read_tag_file(bag, name)) == expected.waiver)
        if name == SUCCESSOR:
            return json.loads(read_tag_file(bag, name))["receipt"] in {
                *expected.asked_again,
                expected.successor,
            }
        if name == INFO:
            return _info_lines(side, expected) <= set(read_tag_file(bag, name).decode().split("\n"))
    except (ShoudangError, ValueError, LookupError, TypeError, RecursionError):
        return False
    return True


def _is_receipt_of(receipt: Receipt, expected: Expected) -> bool:
    row, entry = expected.row, expected.verdict
    keys = ("id", "inbox", "arrived_at", "duration_ms", "retry_of")
    return (
        all(getattr(receipt, key) == getattr(row, key) for key in keys)
        and receipt.path.startswith(row.path)  # the row may have only its beginning
        and receipt.delivered_at == (entry.at if entry else row.delivered_at)
        and (entry is None or printable(receipt.requested_by or DAEMON) == entry.actor)
        and (receipt.manifests, receipt.report_sha256) == (expected.manifests, expected.tags[REPORT])
    )


def _info_lines(side: str, expected: Expected) -> set[str]:
    row = expected.row
    verdict = expected.verdict.action.removeprefix("drop.") if expected.verdict else row.verdict
    return {f"External-Identifier: {row.id}", f"Shoudang-Verdict: {verdict}", f"Shoudang-Holds: {side}"}
