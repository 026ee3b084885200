"""A tree that no bag can hold, as one tar file: links, devices, names that are not UTF-8."""

from __future__ import annotations

import os
import stat
import tarfile
from collections.abc import Sequence
from pathlib import Path

from shoudang.errors import DropChanged, ShoudangError
from shoudang.intake.storage import naming, opened, sha256_from
from shoudang.reading.disk import DiskFile, Entry

TAR_NAME = "shoudang-received.tar"

_SPECIAL = {stat.S_IFCHR: tarfile.CHRTYPE, stat.S_IFBLK: tarfile.BLKTYPE}


def write_tar(source: Path, entries: Sequence[Entry], target: Path) -> None:
    """GNU's format keeps each name's bytes as they are."""
    with naming(target), tarfile.open(target, "x", format=tarfile.GNU_FORMAT) as tar:
        for entry in entries:
            member = _member(source, entry)
            if entry.kind == "file":
                with DiskFile(str(source), entry).open() as stream:
                    tar.addfile(member, stream)
            else:
                tar.addfile(member)


def verify_tar(path: Path, digests: dict[str, str]) -> None:
    with tarfile.open(path) as tar:
        for member in tar:
            stream = tar.extractfile(member) if member.isfile() else None
            if stream and sha256_from(stream) != digests[member.name]:
                raise DropChanged(f"{member.name} changed while it was stored")


def unpack_tar(path: Path, target: Path) -> None:
    """Unpack a tar of our own, if it holds nothing but files and folders."""
    with tarfile.open(path) as tar:
        check_unpackable(tar)
        tar.extractall(target, filter="data")


def check_unpackable(tar: tarfile.TarFile) -> None:
    if not all(member.isfile() or member.isdir() for member in tar):
        raise ShoudangError("it holds a link or a device, which no rule can allow; have it sent again")


def _member(source: Path, entry: Entry) -> tarfile.TarInfo:
    member = tarfile.TarInfo(entry.path)
    member.size, member.mtime = entry.size, entry.mtime_ns // 10**9
    if entry.kind == "folder":
        member.type, member.mode = tarfile.DIRTYPE, 0o755
    elif entry.kind != "file":
        above, _, name = entry.path.rpartition("/")
        with opened(source, above) as folder:
            if entry.kind == "link":
                member.type, member.linkname = tarfile.SYMTYPE, os.readlink(name, dir_fd=folder)
            else:
                status = os.lstat(name, dir_fd=folder)
                member.type = _SPECIAL.get(stat.S_IFMT(status.st_mode), tarfile.FIFOTYPE)
                member.devmajor, member.devminor = os.major(status.st_rdev), os.minor(status.st_rdev)
    return member
