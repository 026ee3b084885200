"""A receipt as a BagIt 1.0 bag (RFC 8493). `docs/receipts.md` describes it."""

from __future__ import annotations

import fcntl
import hashlib
import os
import re
import time
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

import shoudang
from shoudang.errors import ShoudangError
from shoudang.intake.storage import opened, replace_file
from shoudang.ledger.receipts import Receipt
from shoudang.reading.disk import Entry
from shoudang.report import Report
from shoudang.reports import json as report_json
from shoudang.words import printable

MANIFEST, TAG_MANIFEST = "manifest-sha256.txt", "tagmanifest-sha256.txt"
REPORT, PAGE, RECEIPT = "report.json", "report.html", "receipt.json"
DECLARATION = b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"

_FIXED = frozenset({"data", "bagit.txt", "bag-info.txt", MANIFEST, TAG_MANIFEST, REPORT, PAGE, RECEIPT})
# Bytes that are not UTF-8, whatever some reader takes for a line end, and a space that it would trim
_UNLISTABLE = re.compile(r"[\x00-\x1f\x85\u2028\u2029\ud800-\udfff]|%0[AaDd]|\s$")
_LONGEST_PATH_BYTES = 3000
_LOCK_SECONDS = 3


def can_hold(entries: Sequence[Entry]) -> bool:
    """Whether a manifest can name each of these so that other tools find it."""
    paths = [entry.path for entry in entries]
    together = "/".join([*paths, ""])
    doubtful = filter(_is_doubtful, paths) if _is_doubtful(together) or " /" in together else ()
    long = (path.encode() for path in paths if len(path) > _LONGEST_PATH_BYTES // 4)
    return (
        {entry.kind for entry in entries} <= {"file", "folder"}
        and not any(_UNLISTABLE.search(path) or os.path.expandvars(path) != path for path in doubtful)
        and max(map(len, long), default=0) <= _LONGEST_PATH_BYTES
        and (
            unicodedata.is_normalized("NFC", together)
            or len({unicodedata.normalize("NFC", path) for path in paths}) == len(paths)
        )
    )


def _is_doubtful(path: str) -> bool:
    return not path.isprintable() or "%" in path or "$" in path or path[-1:] == " "


def manifest_text(digests: Mapping[str, str], prefix: str = "") -> bytes:
    return "".join([f"{digests[path]}  {prefix}{path}\n" for path in sorted(digests)]).encode()


def read_manifest(path: Path) -> dict[str, str]:
    """Each path's digest, from a manifest of our own writing."""
    lines = (line.partition("  ") for line in path.read_bytes().decode(errors="replace").split("\n"))
    return {name: digest for digest, _, name in lines if name}


def bag_info(receipt: Receipt, report: Report, side: str, sizes: Sequence[int]) -> bytes:
    values = {
        "Bag-Software-Agent": f"shoudang {shoudang.__version__}",
        "Bagging-Date": receipt.delivered_at.astimezone().date().isoformat(),
        "External-Identifier": receipt.id,
        "Payload-Oxum": f"{sum(sizes)}.{len(sizes)}",
        "Shoudang-Inbox": receipt.inbox,
        "Shoudang-Path": receipt.path,
        "Shoudang-Specification": report.spec or "none",
        "Shoudang-Verdict": report.verdict,
        "Shoudang-Holds": side,
    }
    return "".join(f"{label}: {printable(value)}\n" for label, value in values.items()).encode()


def tag_manifest(files: Mapping[str, bytes]) -> bytes:
    return manifest_text({name: hashlib.sha256(data).hexdigest() for name, data in files.items()})


def read_receipt(bag: Path) -> tuple[Receipt, Report]:
    """All that `ledger.receipts.restore_receipt` needs. Both bags of a split batch give the same."""
    return Receipt.from_json((bag / RECEIPT).read_bytes()), report_json.loads((bag / REPORT).read_bytes())


def add_tag_file(bag: Path, name: str, data: bytes) -> None:
    """Add or replace a tag file. The bag is valid at every moment; after a crash, call it again."""
    if name in _FIXED or not re.fullmatch(r"\w[\w.-]*", name):
        raise ValueError(f"{name!r} cannot be added to a receipt")
    with opened(bag) as folder:
        _lock(folder, bag)
        listed, digest = read_manifest(bag / TAG_MANIFEST), hashlib.sha256(data).hexdigest()
        if listed.get(name) == digest:
            return
        if listed.pop(name, None):
            replace_file(bag / TAG_MANIFEST, manifest_text(listed))
        replace_file(bag / name, data)
        replace_file(bag / TAG_MANIFEST, manifest_text(listed | {name: digest}))


def _lock(folder: int, bag: Path) -> None:
    """Its holder may be frozen, so the wait has an end."""
    deadline = time.monotonic() + _LOCK_SECONDS
    while time.monotonic() < deadline:
        try:
            return fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.01)
        except OSError:  # some shares cannot lock a folder
            return None
    raise ShoudangError(f"{bag}: another process is still adding to it")
