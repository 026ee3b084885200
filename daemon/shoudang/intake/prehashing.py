"""`run --once` hashes large files on the core that would idle while the configuration is loaded.

A digest is filed under the file's whole listing entry, so it is of no use once the file has been written to,
replaced or moved. A wrong guess at the inboxes therefore costs only the reading.
"""

from __future__ import annotations

import hashlib
import mmap
import os
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from shoudang import defaults
from shoudang.errors import ShoudangError
from shoudang.intake.aside import Aside
from shoudang.intake.linux import is_local
from shoudang.intake.listing import FEW_ENTRIES, first_names, is_temporary, last_change, open_for_writing
from shoudang.limits import Limits
from shoudang.reading.disk import DiskFile, list_disk
from shoudang.reading.tomlfile import read_toml
from shoudang.reading.tree import Source

LEAST_BYTES = 1 << 20
LEAST_QUIET_SECONDS = 0.05
"""Several ticks of the kernel's clock, so that any later write gets another ctime."""
_PIECE = 256 << 10


class Prehashing:
    """Runs until its digests are asked for. Close it."""

    def __init__(self, config_file: Path, settle: float | None) -> None:
        """`settle` overrides the file's, which need not exist."""
        self._stop = mmap.mmap(-1, 1)
        self._fork = Aside(partial(self._digests, config_file, settle))

    def digests(self) -> dict[Source, str]:
        """The SHA-256 of each file that it has got through."""
        self._stop[0] = 1
        return self._fork.answer() or {}

    def close(self) -> None:
        self._fork.close()

    def _digests(self, config_file: Path, settle: float | None) -> dict[Source, str]:
        found: dict[Source, str] = {}
        with suppress(OSError, ShoudangError):  # the scan says why
            for inbox, seconds in inboxes_at_a_glance(config_file):
                for file in self._quiet_files(inbox, seconds if settle is None else settle):
                    if digest := self._sha256(file):
                        found[file] = digest
        return found

    def _quiet_files(self, inbox: Path, settle: float) -> Iterator[DiskFile]:
        for name in first_names(inbox) if is_local(inbox) else ():
            if self._stop[0]:
                return
            quiet_since = time.time() - max(settle, LEAST_QUIET_SECONDS)
            entries = list_disk(inbox, [name], Limits(entries=FEW_ENTRIES))
            if len(entries) > FEW_ENTRIES:
                return  # such a drop is listed ahead, and not checked
            large = [entry for entry in entries if entry.size >= LEAST_BYTES and not is_temporary(entry.path)]
            quiet = last_change(entries) <= quiet_since
            if large and quiet and not open_for_writing(inbox, entries):
                yield from (DiskFile(str(inbox), entry) for entry in large)

    def _sha256(self, file: DiskFile) -> str | None:
        digest = hashlib.sha256()
        with closing(file.chunks(_PIECE)) as pieces:
            while not self._stop[0]:
                if (piece := next(pieces, None)) is None:
                    return digest.hexdigest()
                digest.update(piece)
        return None


def inboxes_at_a_glance(config_file: Path) -> list[tuple[Path, float]]:
    """Each inbox's folder and `settle`, unvalidated. With PostgreSQL there are none to begin on."""
    if os.path.lexists(config_file) and not config_file.is_file():
        return []  # a pipe can be read only once
    top = read_toml(config_file) if config_file.exists() else {}
    settle = top.get("settle", defaults.SETTLE_SECONDS)
    return [
        (
            Path(os.path.abspath(config_file.parent / keys.get("path", defaults.INBOX))),
            keys.get("settle", settle),
        )
        for keys in (() if "database" in top else top.get("inbox", [{}]))
    ]
