"""System calls that Python does not wrap. Where one is absent, each has a slower or weaker way."""

from __future__ import annotations

import ctypes
import errno
import os
import signal
import sys
from pathlib import Path

_libc = ctypes.CDLL(None, use_errno=True)

_RENAME_NOREPLACE = _PR_SET_PDEATHSIG = 1
_SYNC_FILE_RANGE_WRITE = 2
# ext2 to ext4, XFS, Btrfs, ZFS, F2FS, tmpfs, overlayfs
_LOCAL = frozenset({0xEF53, 0x58465342, 0x9123683E, 0x2FC12FC1, 0xF2F52010, 0x01021994, 0x794C7630})


def is_local(path: Path) -> bool:
    """Whether the file system is one on which leases and `syncfs` mean what they say."""
    status = (ctypes.c_ulong * 32)()
    return sys.platform == "linux" and _libc.statfs(bytes(path), status) == 0 and status[0] in _LOCAL


def sync_file_system(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        if _libc.syncfs(descriptor):
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()), str(path))
    finally:
        os.close(descriptor)


def start_writing(descriptor: int) -> None:
    """Only a hint. It promises nothing, and leaves any error for `fsync` to report."""
    if hasattr(_libc, "sync_file_range"):
        _libc.sync_file_range(descriptor, ctypes.c_int64(0), ctypes.c_int64(0), _SYNC_FILE_RANGE_WRITE)


def rename_new(source: str, target: str, source_folder: int, target_folder: int) -> None:
    """Rename between two open folders, but never over something that is there."""
    if hasattr(_libc, "renameat2"):
        names = (source_folder, os.fsencode(source), target_folder, os.fsencode(target))
        if _libc.renameat2(*names, _RENAME_NOREPLACE) == 0:
            return
        if (code := ctypes.get_errno()) not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
            raise OSError(code, os.strerror(code), source)
    try:
        os.lstat(target, dir_fd=target_folder)
    except FileNotFoundError:
        os.rename(source, target, src_dir_fd=source_folder, dst_dir_fd=target_folder)
    else:
        raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), target)


def die_with_parent(parent: int) -> None:
    if sys.platform == "linux":
        _libc.prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(1)
