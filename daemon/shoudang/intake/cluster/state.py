"""The state folder, which the watchers and workers of one machine may share."""

from __future__ import annotations

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from shoudang.config import SCRATCH
from shoudang.errors import ShoudangError
from shoudang.intake.lock import LOCK_NAME
from shoudang.intake.storage import remove_tree

_TURN_NAME = "starting.lock"


@contextmanager
def sharing_state(state: Path) -> Iterator[None]:
    """Never beside a daemon on SQLite: each would take the other's work folders for orphans."""
    state.mkdir(parents=True, exist_ok=True)
    with (state / LOCK_NAME).open("a+b") as lock:
        # Without turns, one of us who is clearing up would look like such a daemon.
        with (state / _TURN_NAME).open("ab") as turn:
            fcntl.flock(turn, fcntl.LOCK_EX)
            with suppress(OSError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                remove_tree(state / SCRATCH)
            try:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError as error:
                raise ShoudangError(
                    f"a daemon on SQLite or a ledger command is running on {state}"
                ) from error
        yield
