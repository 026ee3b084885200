"""Checking one drop: a pure function from what lies on disk to a report."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from heapq import nsmallest
from pathlib import Path
from typing import Any, NamedTuple

from shoudang.checks.sidecars import check_sidecars, sidecars_of, vouched_name
from shoudang.conclusion import conclude
from shoudang.detection import Detection, detect, views
from shoudang.errors import CannotCheck, ShoudangError
from shoudang.findings import Fault, Refused
from shoudang.holdings import Holdings, Progress
from shoudang.inspection import Inspection, Noted, TooManyErrors
from shoudang.options import Options
from shoudang.reading.disk import DiskTree, Entry, decoded_paths, disk_tree, list_disk, shown_paths
from shoudang.reading.names import fold, normal_path
from shoudang.reading.tree import File, Folder, Source, Tree
from shoudang.report import Report
from shoudang.rulepacks import Pack, Title, load_pack
from shoudang.specs import SURE, WRAPPED, Spec, chosen_specs
from shoudang.words import printable

_NO_PACK = Pack(id="", title=Title(zh="", en=""))
_GLANCE_ENTRIES = 2000


class Checked(NamedTuple):
    report: Report
    entries: list[Entry]
    """The listing that the report describes. It is cut short if the drop passed the limit on entries."""
    sha256: dict[str, str]
    """By `Entry.path`, if a manifest was asked for. A drop that was refused unread has none."""


def check(
    path: str | os.PathLike[str],
    options: Options | None = None,
    *,
    progress: Progress | None = None,
    **changes: Any,
) -> Report:
    """Judge a folder, a zip or a file as one drop, with the sidecars beside it. Nothing is moved.

    Keywords change single options, as in `check(path, strict=True)`. What is wrong with the drop is in
    the report. `CannotCheck` is raised when the fault is ours, and `ConfigurationError` for bad options.
    """
    options = replace(options or Options(), **changes)
    with _our_faults(os.fspath(path)):
        # The path is the caller's own, so a link to the drop is followed. Links inside it never are.
        target = Path(os.path.realpath(path, strict=True))
        members = members_of(target, options)
    return check_members(target.parent, members, options, progress=progress).report


def members_of(path: Path, options: Options) -> list[str]:
    """The names that make one drop with this one: its sidecars, or the packages of its loose batch."""
    if path.is_dir():
        return [path.name]
    names = sorted(os.listdir(path.parent)) if os.access(path.parent, os.R_OK) else []
    if path.suffix.lower() != ".zip":
        for members in loose_batches(path.parent, names, options):
            if members[0] == path.name:
                return members
    return [path.name, *(name for name in names if vouched_name(name) == fold(path.name))]


def loose_batches(base: Path, names: Sequence[str], options: Options) -> list[list[str]]:
    """The batches that lie loose among these entries of `base`, each with its catalogue first."""
    gatherers = [spec.gather for spec in chosen_specs(options.specs) if spec.gather]
    entries = list_disk(base, names, options.limits, descend=False) if gatherers else []
    top = disk_tree(base, entries, options.limits)[0].root
    on_disk = {fold(shown): entry.path for shown, entry in zip(shown_paths(entries), entries, strict=True)}
    return [[on_disk[fold(name)] for name in batch] for gather in gatherers for batch in gather(top)]


def recognise(base: Path, entries: list[Entry], name: str, options: Options) -> Detection | None:
    """Detect without checking. None for a zip that cannot be read, and for what is no file or folder."""
    with _our_faults(name), closing(Holdings(options)) as holdings:

        def open_zip(file: File) -> Folder | None:
            try:
                return holdings.open_zip(file).root
            except Refused:
                return None

        def look(some: list[Entry]) -> Detection | None:
            drops = views(disk_tree(base, some, options.limits)[0].root, _shown(some, name), open_zip)
            return detect(drops, options) if drops else None

        if len(entries) > _GLANCE_ENTRIES:
            # The marks of a specification lie near the top, and more files cannot take them away.
            top = look(sorted(nsmallest(_GLANCE_ENTRIES, entries, key=_depth_with_files_first)))
            if top and top.match.score >= SURE:
                return top
        return look(entries)


def _depth_with_files_first(entry: Entry) -> int:
    return 2 * entry.path.count("/") + (entry.kind == "folder")


def list_members(base: Path, members: Sequence[str], options: Options) -> list[Entry]:
    with _our_faults(members[0]):
        return list_disk(base, members, options.limits)


def check_members(
    base: Path,
    members: Sequence[str],
    options: Options,
    *,
    manifest: bool = False,
    progress: Progress | None = None,
    entries: list[Entry] | None = None,
    built: DiskTree | None = None,
    sha256: Mapping[Source, str] | None = None,
    on_read: Callable[[], None] = lambda: None,
) -> Checked:
    """Judge these entries of `base` as one drop, which is named after the first.

    `entries` is their listing and `built` its tree, if the caller has them. `sha256` has digests that are
    known already.
    `on_read` may be called once every file has been read.
    """
    with _our_faults(members[0]), closing(Holdings(options, progress, sha256)) as holdings:
        entries = entries or list_members(base, members, options)
        name = _shown(entries, members[0])
        inspection = Inspection(_NO_PACK, options, holdings)
        if len(entries) > options.limits.entries:
            inspection.report("limit.entries", name, limit=options.limits.entries)
            inspection.package(name, Folder(name, name))
            return Checked(conclude(inspection, name, [], whole=True, read=False), entries, {})
        tree, files = built or disk_tree(base, entries, options.limits)
        holdings.add(files)
        for file in files if manifest else ():
            holdings.want_digest(file, "sha256")
        report = _judge(inspection, tree, name, files, on_read)
        paths = [entry.path for entry in entries if entry.kind == "file"] if manifest else []
        digests = {path: holdings.digest(file) for path, file in zip(paths, files, strict=False)}
        return Checked(report, entries, {path: digest for path, digest in digests.items() if digest})


def pack_for(spec: Spec, options: Options) -> Pack:
    """The site's pack for this specification, else its own."""
    return next((pack for pack in options.packs if pack.id == spec.id), None) or load_pack(spec.pack_file)


def _judge(
    inspection: Inspection, tree: Tree, name: str, files: list[File], on_read: Callable[[], None]
) -> Report:
    try:
        inspection.report_tree(tree)
        whole = _inspect(inspection, tree.root, name)
        if not inspection.drafts:
            inspection.package(name, tree.root.find(name) or Folder(name, name))
        inspection.finish()
    except TooManyErrors:
        inspection.noted.append(Noted(Fault("limit.findings", {"limit": inspection.limits.findings}), name))
        inspection.drafts.clear()
        inspection.package(name, Folder(name, name))
        return conclude(inspection, name, files, whole=True, read=False)
    on_read()
    return conclude(inspection, name, files, whole=whole, read=True)


def _inspect(inspection: Inspection, top: Folder, name: str) -> bool:
    """Detect and inspect. Returns whether the drop must move whole."""
    drops = views(top, name, inspection.open_zip)
    if not drops:
        if not any(inspection.severity(noted.fault.rule) == "error" for noted in inspection.noted):
            inspection.report("detect.unknown", name)
        return True
    detection = detect(drops, inspection.options)
    drop, spec = detection.drop, detection.nearest if detection.match.score >= WRAPPED else None
    if spec is None:
        _report_unknown(inspection, detection)
        return True
    inspection.use(pack_for(spec, inspection.options))
    sidecars = sidecars_of(drop.file, top) if drop.file else []
    if drop.file:
        check_sidecars(inspection, drop.file, sidecars)
    if drop.kind == "zip" and drop.file:
        inspection.holdings.examine_if_wanted(drop.file)
        if fold(drop.root.name) != fold(drop.file.stem):
            inspection.report("zip.top-folder", drop.root, folder=drop.root.name, name=drop.name)
    spec.inspect(drop, inspection)
    for draft in inspection.drafts:
        if draft.path == drop.name:
            draft.sidecars = tuple(sidecar.path for sidecar in sidecars)
    return drop.kind in ("zip", "file")


def _report_unknown(inspection: Inspection, detection: Detection) -> None:
    if detection.nearest is None:
        inspection.report("detect.unknown", detection.drop.name)
    else:
        title = pack_for(detection.nearest, inspection.options).titles
        spec, lacks = detection.nearest.id, detection.match.lacks
        inspection.report("detect.near", detection.drop.name, spec=spec, title=title, lacks=lacks)


def _shown(entries: list[Entry], name: str) -> str:
    if name.isascii():
        return normal_path(name) or name
    paths = zip(entries, decoded_paths(entries), strict=True)
    return next((normal_path(path) or path for entry, path in paths if entry.path == name), name)


@contextmanager
def _our_faults(name: str) -> Iterator[None]:
    """Whatever stops a check is our fault, a bug included, and must never read as a verdict."""
    try:
        yield
    except ShoudangError:
        raise
    except OSError as error:
        place = os.fsdecode(error.filename) if isinstance(error.filename, str | bytes) else name
        raise CannotCheck(printable(f"{place}: {error.strerror or error}")) from error
    except Exception as error:
        raise CannotCheck(printable(f"{name}: the check failed inside shoudang: {error!r}")) from error
