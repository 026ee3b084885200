"""One daemon to a state folder. The kernel frees the lock however its holder ends."""

from __future__ import annotations

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from shoudang.errors import ShoudangError

LOCK_NAME = "daemon.lock"
_TRIES, _PAUSE = 20, 0.05


@contextmanager
def only_daemon(state: Path) -> Iterator[None]:
    state.mkdir(parents=True, exist_ok=True)
    with (state / LOCK_NAME).open("a+b", buffering=0) as file:
        for _ in range(_TRIES):  # `running_daemon` holds it for a moment
            if _try(file, fcntl.LOCK_EX):
                break
            time.sleep(_PAUSE)
        else:
            raise ShoudangError(
                f"another daemon (process {running_daemon(state)}) is already running on {state}"
            )
        with suppress(OSError):  # a full disk
            file.truncate(0)
            file.write(b"%d\n" % os.getpid())
        yield


def running_daemon(state: Path) -> int | None:
    """The process id of the daemon that runs on this machine; 0 if it could not note it."""
    with suppress(FileNotFoundError), (state / LOCK_NAME).open("rb") as file:
        if not _try(file, fcntl.LOCK_SH):
            text = file.read(20).strip()
            return int(text) if text.isdigit() else 0
    return None


def _try(file: IO[bytes], kind: int) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
