"""What a probe does to itself: it ends with its parent, and takes only so much memory."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from mmap import PAGESIZE
from typing import BinaryIO

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def detach() -> tuple[BinaryIO, BinaryIO]:
    """Returns the pipes from and to the parent. Whatever a parser prints is thrown away."""
    # The parent decides when we stop: it may want to finish a drop first.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    _end_with_reader(os.dup(2))
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):
        os.dup2(nowhere, descriptor)
    _keep_freed_memory()
    os.chdir(os.path.abspath(os.sep))  # so that we keep no share from being unmounted
    return pipes


def _keep_freed_memory() -> None:
    """Otherwise glibc hands each chunk's pages back to the kernel, and faults them in again for the next."""
    with suppress(ImportError, AttributeError, OSError):
        if sys.platform == "linux":
            import ctypes

            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, 16 << 20)
            mallopt(_M_TRIM_THRESHOLD, 48 << 20)


@cache
def _can_confine() -> bool:
    try:
        return all(map(import_module, ("fcntl", "resource")))
    except ImportError:
        return False


def _end_with_reader(pipe: int) -> None:
    """Have the kernel end us when the pipe's other end is closed, even if a parser hangs in C code."""
    if sys.platform == "linux" and _can_confine():
        import fcntl
        import resource

        signal.signal(signal.SIGIO, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGIO])
        fcntl.fcntl(pipe, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(pipe, fcntl.F_SETFL, fcntl.fcntl(pipe, fcntl.F_GETFL) | os.O_ASYNC)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a core dump would hold a sender's records
        # If the machine runs out of memory, the kernel should choose us and not the daemon.
        with suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
            score.write("800")


@cache
def _statm() -> int | None:
    try:
        return os.open("/proc/self/statm", os.O_RDONLY)
    except OSError:
        return None


def _memory(column: int) -> int:
    if sys.platform != "linux" or (statm := _statm()) is None:
        return 0
    return int(os.pread(statm, 200, 0).split()[column]) * PAGESIZE


def resident_bytes() -> int:
    return _memory(1)


def limit_memory(more_bytes: int) -> None:
    """Until `lift_memory_limit`, allocations beyond so many more bytes fail. Only Linux enforces it."""
    if rlimit := _data_limit():
        set_limit, soft, hard = rlimit
        set_limit((min(_memory(5) + more_bytes, sys.maxsize if soft < 0 else soft), hard))


def lift_memory_limit() -> None:
    if rlimit := _data_limit():
        set_limit, soft, hard = rlimit
        set_limit((soft, hard))


@cache
def _data_limit() -> tuple[Callable[[tuple[int, int]], None], int, int] | None:
    """How to set it, and the soft and hard limits that we were started with."""
    if sys.platform != "linux" or not _can_confine():
        return None
    import resource

    return partial(resource.setrlimit, resource.RLIMIT_DATA), *resource.getrlimit(resource.RLIMIT_DATA)
