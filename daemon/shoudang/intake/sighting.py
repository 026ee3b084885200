"""Which entries of an inbox are drops, and which are plain folders above drops."""

from __future__ import annotations

import secrets
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from shoudang.checking import loose_batches, recognise
from shoudang.checks.sidecars import vouched_name
from shoudang.errors import CannotCheck, DropChanged
from shoudang.intake import headstart
from shoudang.intake.access import unlock_trees
from shoudang.intake.companions import Companions
from shoudang.intake.listing import is_temporary, signature
from shoudang.intake.naming import DONE, cause_of, joined
from shoudang.ledger.jobs import Source
from shoudang.options import Options
from shoudang.reading.disk import Entry, list_disk
from shoudang.reading.names import fold, split_extension
from shoudang.report import ancestry
from shoudang.specs import Spec

DEEPEST_PLAIN = 8
_CONTAINERS = ("zip", "eep")


@dataclass(frozen=True)
class Sighting:
    source: Source
    files: int = 0
    bytes: int = 0
    is_folder: bool = False
    done: bool = False
    """Its done file is there, and nothing has changed since that came."""
    spec: Spec | None = None
    """Looked for only where it decides what the drop is."""
    surroundings: str | None = None
    """The signature of a folder above it that may yet turn out to be the drop."""
    fault: str | None = None
    """Why it could not be looked at. Empty if it changed under our eyes."""

    @property
    def path(self) -> str:
        return joined(self.source.folder, self.source.members[0])

    @property
    def temporary(self) -> bool:
        return is_temporary(self.source.members[0])


class Lookout:
    """Remembers what it recognised for as long as that does not change."""

    def __init__(self, root: Path, options: Options) -> None:
        self._root, self._options = root, options
        self._specs: dict[tuple[str, str], Spec | None] = {}
        self._earlier: dict[tuple[str, str], Spec | None] = {}
        self._proven: dict[str, int] = {}
        self._taken: Collection[str] = ()
        self.folders: dict[str, int] = {}
        """The inode of each plain or empty folder that the last look went into."""

    def look(self, taken: Collection[str], only: Collection[str] | None = None) -> list[Sighting]:
        """Every drop, but for the paths that workers have `taken`; or those under `only` these names."""
        self._earlier, self._specs, self._taken, self.folders = self._specs, {}, taken, {}
        groups = (g for g in self._groups("") if only is None or any(name in only for name in g.members))
        found = [sighting for group in groups for sighting in self._sightings(group)]
        self._proven = {
            path: inode for path, inode in self._proven.items() if self.folders.get(path) == inode
        }
        return found

    def prove_plain(self, sighting: Sighting) -> None:
        """Folders that have yielded a package are plain from then on, whatever else is left in them."""
        if sighting.spec:
            self._proven |= {
                p: self.folders[p] for p in ancestry(sighting.source.folder) if p in self.folders
            }

    def is_proven(self, folder: str) -> bool:
        return folder in self._proven

    def learn_plain(self, folder: str) -> None:
        """Watchers that disagreed on what the drop is would withdraw each other's jobs for ever."""
        for path in ancestry(folder):
            with suppress(OSError):
                self._proven[path] = (self._root / path).lstat().st_ino

    def _groups(self, folder: str) -> Iterator[Source]:
        """Each entry with its sidecars and done file, and each loose batch."""
        companions = Companions(self._root / folder)
        leaders = [name for name in companions.leaders if joined(folder, name) not in self._taken]
        batches = self._loose_batches(folder, leaders)
        batched = {name for batch in batches for name in batch}
        for heads in (*batches, *([name] for name in leaders if name not in batched)):
            yield companions.source(folder, heads)

    def _loose_batches(self, folder: str, names: Sequence[str]) -> list[list[str]]:
        if all(split_extension(name)[1] in _CONTAINERS for name in names):
            return []
        try:
            return loose_batches(
                self._root / folder, [n for n in names if not is_temporary(n)], self._options
            )
        except PermissionError:
            return []  # the file is held on its own account, and must not hold up its neighbours

    def _sightings(self, group: Source) -> list[Sighting]:
        try:
            return [Sighting(group)] if is_temporary(group.members[0]) else self._examine(group)
        except (DropChanged, FileNotFoundError, NotADirectoryError):
            # Workers keep taking drops out of a busy plain folder, and that must not hide the others.
            if inode := self._proven.get(Sighting(group).path):
                with suppress(DropChanged, OSError):
                    return self._look_inside(Sighting(group), inode)
            return [Sighting(replace(group, signature=secrets.token_hex()), fault="")]
        except (CannotCheck, OSError) as error:
            gained = unlock_trees(self._root, (joined(group.folder, name) for name in group.names))
            return [Sighting(group, fault="" if gained else cause_of(error))]

    def _examine(self, group: Source) -> list[Sighting]:
        base, limits = self._root / group.folder, self._options.limits
        entries = headstart.listing_of(base, group.members, self._options) or list_disk(
            base, group.members, limits
        )
        extras = list_disk(base, group.extras, limits)
        top = next(entry for entry in entries if entry.path == group.members[0])
        sighting = Sighting(
            replace(group, signature=signature(entries + extras)),
            files=sum(entry.kind != "folder" for entry in entries),
            bytes=sum(entry.size for entry in entries),
            is_folder=top.kind == "folder",
            done=_is_done(top, entries, extras),
        )
        if sighting.is_folder and not sighting.files and len(entries) <= limits.entries:
            self.folders |= {joined(group.folder, entry.path): entry.inode for entry in entries}
            if all(entry.path.count("/") < limits.folder_depth for entry in entries):
                return []
        if sighting.is_folder or group.folder:
            sighting = replace(sighting, spec=self._spec(sighting, entries))
        if not sighting.is_folder or sighting.spec or sighting.path.count("/") >= DEEPEST_PLAIN:
            return [sighting]
        return self._look_inside(sighting, top.inode)

    def _spec(self, sighting: Sighting, entries: list[Entry]) -> Spec | None:
        key, source = (sighting.path, sighting.source.signature), sighting.source
        if key in self._earlier:
            self._specs[key] = self._earlier[key]
        else:
            detection = recognise(self._root / source.folder, entries, source.members[0], self._options)
            self._specs[key] = detection.spec if detection else None
        return self._specs[key]

    def _look_inside(self, folder: Sighting, inode: int) -> list[Sighting]:
        """The drops in a folder that nothing recognises, or else the folder itself."""
        self.folders[folder.path] = inode
        below = [sighting for group in self._groups(folder.path) for sighting in self._sightings(group)]
        if self._proven.get(folder.path) == inode:
            return below
        if not any(sighting.spec for sighting in below) and not all(map(_is_parcel, below)):
            return [replace(folder, fault=next((s.fault for s in below if s.fault is not None), None))]
        around = folder.source.signature
        return [replace(s, surroundings=around) if _may_be_part(s) else s for s in below]


def _is_done(top: Entry, entries: list[Entry], extras: list[Entry]) -> bool:
    """Both times come from the file system's clock, and no sender can set them."""
    stems = {fold(top.path), fold(split_extension(top.path)[0])}
    marks = [entry.ctime_ns for entry in extras if fold(entry.path).removesuffix(DONE) in stems]
    return bool(marks) and max(marks) >= max(entry.ctime_ns for entry in entries)


def _is_parcel(sighting: Sighting) -> bool:
    """Whether it is meant as a drop of its own, however broken or unfinished."""
    name = sighting.source.members[0]
    return sighting.temporary or split_extension(vouched_name(name) or name)[1] in _CONTAINERS


def _may_be_part(sighting: Sighting) -> bool:
    return sighting.is_folder or sighting.spec is None or sighting.spec.gather is not None
