"""Opening a path below a folder without following a link in any of its parts."""

from __future__ import annotations

import errno
import os
import struct
import sys
from collections.abc import Callable
from functools import cache

# Windows has neither these flags nor `dir_fd`; there a file's identity alone guards against a swap.
BY_DESCRIPTOR = os.open in os.supports_dir_fd and os.scandir in os.supports_fd
FILE_FLAGS = os.O_RDONLY | sum(getattr(os, f, 0) for f in ("O_NOFOLLOW", "O_NONBLOCK", "O_BINARY"))
FOLDER_FLAGS = os.O_RDONLY | sum(getattr(os, f, 0) for f in ("O_NOFOLLOW", "O_DIRECTORY"))

_NO_ACCESS_TIME = getattr(os, "O_NOATIME", 0)
_OPENAT2, _AT_FDCWD, _RESOLVE_NO_SYMLINKS = 437, -100, 0x04
_HOW = struct.Struct("=3Q")
_ENCODING = (sys.getfilesystemencoding(), sys.getfilesystemencodeerrors())
_OPENAT2_MACHINES = ("x86_64", "aarch64", "loongarch64", "riscv64")


def open_below(base: str, path: str, flags: int) -> int:
    """A descriptor for `base/path`. Links are followed in `base`, which is ours, but not in `path`."""
    if not BY_DESCRIPTOR:
        return os.open(os.path.join(base, path), flags)
    # Whatever stops the quick way, such as a link in `base` or a very long path, the slow one decides.
    if not flags & os.O_CREAT and (openat2 := _openat2()) and "\0" not in (named := f"{base}/{path}"):
        whole = named.encode(*_ENCODING)
        sys.audit("open", named, None, flags)  # as `os.open` would
        for how in _ways(flags):
            if (descriptor := openat2(_OPENAT2, _AT_FDCWD, whole, how, _HOW.size)) >= 0:
                return descriptor
    return _part_by_part(base, path, flags)


def open_folder_in(parent: int, base: str, path: str) -> int:
    """The same for a folder whose parent is open, which is quicker."""
    try:
        return os.open(path.rpartition("/")[2], FOLDER_FLAGS | _NO_ACCESS_TIME, dir_fd=parent)
    except OSError:
        return open_below(base, path, FOLDER_FLAGS)


def _part_by_part(base: str, path: str, flags: int) -> int:
    *above, name = path.split("/")
    folder = os.open(base, os.O_RDONLY)
    try:
        for part in above:
            outer, folder = folder, os.open(part, FOLDER_FLAGS, dir_fd=folder)
            os.close(outer)
        return os.open(name, flags, dir_fd=folder)
    except OSError as error:
        error.filename = os.path.join(base, path)
        raise
    finally:
        os.close(folder)


@cache
def _ways(flags: int) -> list[bytes]:
    """Noting each file's time of access costs as much as reading it, but only its owner may forgo that."""
    return [_HOW.pack(flags | os.O_CLOEXEC | more, 0, _RESOLVE_NO_SYMLINKS) for more in (_NO_ACCESS_TIME, 0)]


@cache
def _openat2() -> Callable[[int, int, bytes, bytes, int], int] | None:
    """Linux 5.6 can refuse every link of a path in one call."""
    if sys.platform != "linux" or not hasattr(os, "uname") or os.uname().machine not in _OPENAT2_MACHINES:
        return None
    try:
        import ctypes
    except ImportError:
        return None
    call = ctypes.CDLL(None, use_errno=True).syscall
    call.argtypes = (ctypes.c_long, ctypes.c_long, ctypes.c_char_p, ctypes.c_char_p, ctypes.c_size_t)
    refused = call(_OPENAT2, _AT_FDCWD, b"", _ways(os.O_RDONLY)[-1], _HOW.size) < 0
    return call if refused and ctypes.get_errno() == errno.ENOENT else None
