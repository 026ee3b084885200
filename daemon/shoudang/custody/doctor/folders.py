"""The folders: whether they are there, open to us and closed to others, roomy, and on one file system."""

from __future__ import annotations

import os
import pwd
import re
import shlex
import stat
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from shoudang.config import Config
from shoudang.custody.doctor.diagnosis import Diagnosis, Outcome, found
from shoudang.intake.naming import is_visible
from shoudang.limits import GIB, MIB

LEAST_BYTES, LOW_BYTES = 64 * MIB, GIB
LEAST_INODES, LOW_INODES = 100, 10_000

_MOST_ENTRIES_TRIED = 10_000
_ALL = os.R_OK | os.W_OK | os.X_OK


def user_name() -> str:
    try:
        return pwd.getpwuid(os.geteuid()).pw_name
    except KeyError:
        return str(os.geteuid())


def presence(config: Config) -> Iterator[Diagnosis]:
    for key, path in _folders(config).items():
        about = {"key": key, "path": path, "quoted": shlex.quote(str(path)), "user": user_name()}
        above = _nearest(path)
        if os.path.isdir(path):
            yield found("folders", "passed", "present", **about)
        elif not os.path.isdir(above):
            yield found("folders", "failed", "no-folder", **about, above=above)
        elif os.access(above, _ALL) and (key != "scratch" or above == path.parent):
            yield found("folders", "warning", "absent", **about)
        else:
            yield found("folders", "failed", "unmakeable", **about, above=above)


def permissions(config: Config) -> Iterator[Diagnosis]:
    inboxes = {inbox.path for inbox in config.inboxes}
    for key, path in _folders(config).items():
        if not os.path.isdir(path):
            continue
        about = {"key": key, "path": path, "quoted": shlex.quote(str(path)), "user": user_name()}
        status = path.stat()
        if os.statvfs(path).f_flag & os.ST_RDONLY:
            yield found("permissions", "failed", "read-only", **about)
        elif not os.access(path, _ALL):
            yield found("permissions", "failed", "closed", **about)
        elif path in inboxes and status.st_mode & stat.S_ISVTX and os.geteuid() not in (0, status.st_uid):
            yield found("permissions", "failed", "sticky", **about)
        elif path in inboxes and (entry := _out_of_reach(path)):
            yield found("permissions", "failed", "foreign-drop", **about, entry=entry)
        elif path not in inboxes and status.st_mode & stat.S_IWOTH and key != "scratch":
            yield found("permissions", "warning", "open-to-all", **about)
        else:
            yield found("permissions", "passed", "usable", **about)
    if os.geteuid() == 0:
        yield found("permissions", "warning", "root")


def space(config: Config) -> Iterator[Diagnosis]:
    by_device: dict[int, tuple[Path, list[str]]] = {}
    for key, path in _folders(config).items():
        with suppress(OSError):  # `presence` has said why
            by_device.setdefault(_nearest(path).stat().st_dev, (_nearest(path), []))[1].append(key)
    for path, keys in by_device.values():
        status = os.statvfs(path)
        free = status.f_bavail * status.f_frsize
        inodes = status.f_favail if status.f_files else LOW_INODES  # some file systems do not count them
        outcome = _grade(free, LEAST_BYTES, LOW_BYTES)
        yield found("space", outcome, "space", keys=keys, megabytes=f"{free // MIB:,}")
        if inodes < LOW_INODES:
            yield found("space", _grade(inodes, LEAST_INODES, LOW_INODES), "inodes", keys=keys, count=inodes)


def file_systems(config: Config) -> Iterator[Diagnosis]:
    for inbox in config.inboxes:
        own = _mount(inbox.path)
        if apart := [key for key in ("accepted", "rejected") if _mount(config.shelf(key)) != own]:
            yield found("file-system", "warning", "apart", inbox=inbox.name, keys=apart)
        else:
            yield found("file-system", "passed", "together", inbox=inbox.name)


def _folders(config: Config) -> dict[str, Path]:
    inboxes = {f"inbox[{number}].path": inbox.path for number, inbox in enumerate(config.inboxes, 1)}
    own = {"accepted": config.accepted, "rejected": config.rejected, "state": config.state}
    return inboxes | own | ({"scratch": config.scratch} if config.scratch else {})


def _nearest(path: Path) -> Path:
    """The path, or what lies nearest above it."""
    return next(place for place in (path, *path.parents) if os.path.lexists(place))


def _grade(free: int, least: int, low: int) -> Outcome:
    return "failed" if free < least else "warning" if free < low else "passed"


def _mount(path: Path) -> tuple[int, list[str]]:
    """Two mounts of one device refuse a rename between them too."""
    place = next(place for place in (path, *path.parents) if os.path.exists(place))
    mount_id = []
    with suppress(OSError, AttributeError):
        descriptor = os.open(place, os.O_PATH)
        try:
            mount_id = re.findall(r"mnt_id:\s*(\d+)", Path(f"/proc/self/fdinfo/{descriptor}").read_text())
        finally:
            os.close(descriptor)
    return place.stat().st_dev, mount_id


def _out_of_reach(inbox: Path) -> str | None:
    """Something of a sender's that we could not read or move. Moving a folder takes the right to write it."""
    for path, needs in islice(_needs(inbox), _MOST_ENTRIES_TRIED):
        if not os.path.islink(path) and not os.access(path, needs) and os.path.lexists(path):
            return path
    return None


def _needs(inbox: Path) -> Iterator[tuple[str, int]]:
    for folder, folders, files in os.walk(inbox):
        folders[:] = [name for name in folders if is_visible(name) and name != "lost+found"]
        yield from ((os.path.join(folder, name), _ALL) for name in folders)
        yield from ((os.path.join(folder, name), os.R_OK) for name in files if is_visible(name))
