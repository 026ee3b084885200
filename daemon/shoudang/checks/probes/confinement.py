"""What a probe does to itself: it ends with its parent, and takes only so much memory."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from typing import BinaryIO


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
    os.chdir(os.path.abspath(os.sep))  # so that we keep no share from being unmounted
    return pipes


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
    return int(os.pread(statm, 200, 0).split()[column]) * os.sysconf("SC_PAGE_SIZE")


def resident_bytes() -> int:
    return _memory(1)


@contextmanager
def memory_limit(more_bytes: int) -> Iterator[None]:
    """Allocations beyond so many more bytes fail meanwhile. Only Linux enforces it."""
    if sys.platform != "linux" or not _can_confine():
        yield
        return
    import resource

    before = resource.getrlimit(resource.RLIMIT_DATA)
    limits = [_memory(5) + more_bytes, sys.maxsize, *(limit for limit in before if limit >= 0)]
    resource.setrlimit(resource.RLIMIT_DATA, (min(limits), before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, before)
