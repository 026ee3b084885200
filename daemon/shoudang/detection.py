"""Which specification a drop follows, judged by what it holds."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from shoudang.checks.sidecars import sidecars_of
from shoudang.drop import Drop, head, top_folder
from shoudang.options import Options
from shoudang.reading.tree import File, Folder
from shoudang.reading.zips import starts_as_zip
from shoudang.specs import LIKELY, Match, Spec, chosen_specs


class Detection(NamedTuple):
    drop: Drop
    """The way of looking at it that fitted best."""
    nearest: Spec | None = None
    match: Match = Match(0)

    @property
    def spec(self) -> Spec | None:
        return self.nearest if self.match.score >= LIKELY else None


def is_zip(file: File) -> bool:
    return file.extension == "zip" or starts_as_zip(head(file))


def views(top: Folder, name: str, open_zip: Callable[[File], Folder | None]) -> list[Drop]:
    """The ways to look at the entry `name` of `top`, the likelier first. Empty for an unreadable zip."""
    if folder := top.folder(name):
        return [Drop(folder.name, "folder", folder)]
    file = top.file(name)
    if file is None:
        return []
    if len(top.files) + len(top.folders) > 1 + len(sidecars_of(file, top)):
        return [Drop(file.name, "loose", top, file)]
    if not is_zip(file):
        return [Drop(file.name, "file", top, file)]
    root = open_zip(file)
    return zip_views(file, root) if root else []


def zip_views(file: File, root: Folder) -> list[Drop]:
    """A zip's single folder may be the package's own, or the first folder inside a package with none."""
    return [Drop(file.name, "zip", folder, file) for folder in (top_folder(root), root) if folder]


def detect(drops: list[Drop], options: Options) -> Detection:
    specs = chosen_specs([options.spec] if options.spec else options.specs)
    found = [
        Detection(drop, spec, match) for drop in drops for spec in specs if (match := spec.recognise(drop))
    ]
    best = max(found, key=lambda detection: detection.match.score, default=Detection(drops[0]))
    return Detection(best.drop, specs[0], Match(LIKELY)) if options.spec else best
