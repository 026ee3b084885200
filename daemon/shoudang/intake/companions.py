"""Which entries of a folder belong together: a drop, its sidecars and its done file."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from shoudang.checks.sidecars import SIDECAR_EXTENSIONS, vouched_name
from shoudang.intake.listing import is_temporary
from shoudang.intake.naming import DONE, is_visible
from shoudang.ledger.jobs import Source
from shoudang.reading.names import fold, split_extension


class Companions:
    def __init__(self, base: Path) -> None:
        self._everything = set(os.listdir(base))
        names = sorted(filter(is_visible, self._everything))
        marks = {name for name in names if name.lower().endswith(DONE) and not os.path.isdir(base / name)}
        heads = {fold(name): name for name in names if name not in marks and not vouched_name(name)}
        # The sidecar of an upload that is still under a temporary name waits with it.
        coming = {split_extension(key)[0]: name for key, name in heads.items() if is_temporary(name)}
        stems = {split_extension(key)[0]: name for key, name in heads.items()}
        self._sidecars, self._done = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)
        self.leaders: list[str] = []
        """What goes with nothing else. A done file whose drop is not there is left out."""
        for name in names:
            if name in marks:
                stem = fold(name).removesuffix(DONE)
                self._done[heads.get(stem) or stems.get(stem, "")].append(name)
            elif (vouched := vouched_name(name)) and (head := heads.get(vouched) or coming.get(vouched)):
                self._sidecars[head].append(name)
            else:
                self.leaders.append(name)

    def source(self, folder: str, leaders: Sequence[str]) -> Source:
        members = [*leaders, *(name for leader in leaders for name in self._sidecars.get(leader, ()))]
        forks = [f"._{name}" for name in members if f"._{name}" in self._everything]
        return Source(
            folder, members, [name for leader in leaders for name in self._done.get(leader, ())] + forks
        )


def has_new_companion(base: Path, source: Source) -> bool:
    """Whether one has come since the scan. It asks by name, since the folder may hold many thousands."""
    endings = [spelling for ending in SIDECAR_EXTENSIONS for spelling in (ending, ending.upper())]
    vouchable = (name for name in source.members if "." in name and not vouched_name(name))
    names = [source.members[0] + DONE, *(f"{name}.{ending}" for name in vouchable for ending in endings)]
    known = set(map(fold, source.names))
    return any(fold(name) not in known and os.path.isfile(base / name) for name in names)
