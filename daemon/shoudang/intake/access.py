"""Letting the daemon into what a sender has made.

A folder cannot be moved without leave to write to it, and `cp -r`, `rsync` and SFTP set modes of their own
whatever the inbox's default ACL says. This takes the entry's ownership or CAP_FOWNER. Without either it does
nothing, and the drop is held until the operator steps in.
"""

from __future__ import annotations

import errno
import os
import stat
import struct
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from shoudang.reading.nolinks import open_below

_ALL = os.R_OK | os.W_OK | os.X_OK

# The kernel's form of an ACL: a version, then entries of tag, permissions and id, in order
_ACL, _VERSION, _ENTRY = "system.posix_acl_access", struct.pack("<I", 2), struct.Struct("<HHI")
_OWNER, _USER, _GROUP, _MASK, _OTHER, _NOBODY = 0x01, 0x02, 0x04, 0x10, 0x20, 0xFFFFFFFF


def unlock_folders(base: Path, folders: Iterable[str]) -> None:
    for folder in folders:
        _grant(base, folder, _ALL)


def unlock_trees(base: Path, paths: Iterable[str]) -> bool:
    """Returns whether anything was gained."""
    waiting, gained = list(paths), False
    while waiting:
        path = waiting.pop()
        with suppress(OSError):
            if stat.S_ISDIR((base / path).lstat().st_mode):
                gained |= _grant(base, path, _ALL)
                waiting += [f"{path}/{name}" for name in os.listdir(base / path)]
            else:
                gained |= _grant(base, path, os.R_OK)
    return gained


def _grant(base: Path, path: str, wanted: int) -> bool:
    whole = f"{base}/{path}"
    if os.access(whole, wanted) or not hasattr(os, "O_PATH"):
        return False
    with suppress(OSError):
        descriptor = open_below(str(base), path, os.O_PATH | os.O_NOFOLLOW)
        try:
            _add_permission(f"/proc/self/fd/{descriptor}", os.fstat(descriptor), wanted)
        finally:
            os.close(descriptor)
    return os.access(whole, wanted)


def _add_permission(handle: str, status: os.stat_result, wanted: int) -> None:
    if not stat.S_ISDIR(status.st_mode) and not stat.S_ISREG(status.st_mode):
        return
    if status.st_uid == os.geteuid():
        os.chmod(handle, stat.S_IMODE(status.st_mode) & 0o777 | wanted << 6)
        return
    entries = _acl_of(handle, status.st_mode)
    # The mask must rise to let us in, and must let nobody else further in than before.
    mask = status.st_mode >> 3 & 7
    entries = {key: bits if key[0] in (_OWNER, _OTHER) else bits & mask for key, bits in entries.items()}
    entries |= {(_USER, os.geteuid()): wanted, (_MASK, _NOBODY): mask | wanted}
    packed = (_ENTRY.pack(tag, bits, who) for (tag, who), bits in sorted(entries.items()))
    os.setxattr(handle, _ACL, _VERSION + b"".join(packed))


def _acl_of(handle: str, mode: int) -> dict[tuple[int, int], int]:
    try:
        stored = os.getxattr(handle, _ACL)
    except OSError as error:
        if error.errno != errno.ENODATA:
            raise
        return {(tag, _NOBODY): mode >> shift & 7 for tag, shift in ((_OWNER, 6), (_GROUP, 3), (_OTHER, 0))}
    return {(tag, who): bits for tag, bits, who in _ENTRY.iter_unpack(stored[len(_VERSION) :])}
