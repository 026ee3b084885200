"""A receipt's received files against its manifest, and the manifest against the ledger."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from shoudang.custody.expected import Expected
from shoudang.custody.problems import Problem
from shoudang.custody.shelves import parse_manifest, read_tag_file
from shoudang.errors import DropChanged, ShoudangError
from shoudang.intake.bag import MANIFEST, REPORT, manifest_text
from shoudang.intake.claim import DATA
from shoudang.intake.listing import list_whole
from shoudang.intake.storage import exists, sha256_of
from shoudang.reading.disk import Entry
from shoudang.reports.json import loads

_BATCH_BYTES, _BATCH_FILES = 8 << 20, 200
_NO_FILE = "not a file"


class Reading(NamedTuple):
    problems: list[Problem]
    files: int = 0
    bytes: int = 0


def read_payload(bag: Path, side: str, expected: Expected, readers: Executor) -> Reading:
    entries = [e for e in list_whole(bag, [DATA] if exists(bag / DATA) else []) if e.kind != "folder"]
    found: dict[str, str | OSError] = {}
    for digests in readers.map(partial(_digests, bag), _batches(entries)):
        found |= digests
    problems = list(_problems(bag, side, expected, found))
    return Reading(problems, len(entries), sum(entry.size for entry in entries))


def _batches(entries: Sequence[Entry]) -> Iterator[list[Entry]]:
    batch, size = list[Entry](), 0
    for entry in entries:
        batch.append(entry)
        size += entry.size
        if size >= _BATCH_BYTES or len(batch) >= _BATCH_FILES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _digests(bag: Path, entries: list[Entry]) -> dict[str, str | OSError]:
    found: dict[str, str | OSError] = {}
    for entry in entries:
        try:
            found[entry.path] = sha256_of(bag, entry) if entry.kind == "file" else _NO_FILE
        except DropChanged:
            found[entry.path] = _NO_FILE
        except OSError as error:
            found[entry.path] = error
    return found


def _problems(bag: Path, side: str, expected: Expected, found: dict[str, str | OSError]) -> Iterator[Problem]:
    read = {path: digest for path, digest in found.items() if isinstance(digest, str)}
    if len(read) == len(found) and _is_manifest(read, expected.manifests[side]):
        return
    text = b""
    with suppress(OSError):  # the tag files' check says why
        text = read_tag_file(bag, MANIFEST)
    listed = parse_manifest(text) or dict(read)
    genuine = _is_manifest(listed, expected.manifests[side])
    if not genuine:
        listed = _mended(listed, _reported(bag, side, expected))
    for path in sorted(listed.keys() | found.keys()):
        if isinstance(error := found.get(path), OSError) and (path in listed or not genuine):
            yield Problem("unreadable", bag.name, side, path, error.strerror)
        elif path not in found:
            yield Problem("file-missing", bag.name, side, path)
        elif listed.get(path) != found[path]:
            yield Problem("file-changed" if path in listed else "file-added", bag.name, side, path)
    if not _is_manifest(listed, expected.manifests[side]):
        yield Problem("payload-changed", bag.name, side, DATA)


def _is_manifest(digests: dict[str, str], digest: str) -> bool:
    try:
        return hashlib.sha256(manifest_text(digests)).hexdigest() == digest
    except UnicodeError:  # no name that we stored
        return False


def _mended(listed: dict[str, str], reported: dict[str, str]) -> dict[str, str]:
    """A rewritten manifest, with the report's digests back in it. Those within a zip have no line there."""

    def within_a_file(path: str) -> bool:
        return any(path[:at] in listed for at, mark in enumerate(path) if mark == "/")

    folders = {path.rpartition("/")[0] for path in listed}
    return listed | {
        path: digest
        for path, digest in reported.items()
        if path in listed or (path.rpartition("/")[0] in folders and not within_a_file(path))
    }


def _reported(bag: Path, side: str, expected: Expected) -> dict[str, str]:
    """The digests of the content files, if the report is still the one that was written."""
    try:
        text = read_tag_file(bag, REPORT)
        packages = loads(text).packages if hashlib.sha256(text).hexdigest() == expected.tags[REPORT] else ()
    except (OSError, ShoudangError):
        return {}
    whole = len(expected.manifests) == 1
    files = (f for p in packages if whole or p.verdict == side for record in p.records for f in record.files)
    return {f"{DATA}/{file.path}": file.sha256 for file in files if file.sha256}
