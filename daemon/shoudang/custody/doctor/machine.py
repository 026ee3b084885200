"""What the daemon needs from the machine: watches, a scanner, a font and SM3."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from shoudang.checks.examination import new_hash
from shoudang.checks.viruses import ping
from shoudang.config import Config
from shoudang.custody.doctor.diagnosis import Diagnosis, found
from shoudang.errors import ShoudangError
from shoudang.intake.linux import is_local
from shoudang.reports.typesetting import find_font

INOTIFY = Path("/proc/sys/fs/inotify")
WATCHES_AN_INBOX = 17
"""The inbox and its first plain folders. Each also takes an instance of its own."""

# The first example of GB/T 32905
_SM3_OF_ABC = "66c7f0f462eeedd9d1f2d46bdc10e4e24167c4875cf2f7a2297da02b8f4ba8e0"


def watches(config: Config) -> Iterator[Diagnosis]:
    watched = [inbox for inbox in config.inboxes if not inbox.schedule]
    needed = WATCHES_AN_INBOX * len(watched)
    for name in ("max_user_instances", "max_user_watches"):
        limit = None
        with suppress(OSError, ValueError):
            limit = int((INOTIFY / name).read_text())
        if limit is None:
            yield found("watches", "not-run", "no-limit", name=name)
        else:
            about = {"name": name, "limit": limit, "needed": needed, "advised": needed + 1024}
            yield found("watches", "passed" if limit >= needed else "warning", "watch-limit", **about)
    for inbox in watched:
        if inbox.path.is_dir() and not is_local(inbox.path):
            yield found("watches", "passed", "share", inbox=inbox.name, seconds=f"{inbox.rescan:g}")


def scanner(config: Config) -> Iterator[Diagnosis]:
    if config.clamd is None:
        yield found("scanner", "warning", "no-scanner")
        return
    try:
        yield found("scanner", "passed", "scanner", version=ping(config.clamd), address=config.clamd)
    except ShoudangError as error:
        yield found("scanner", "failed", "dead-scanner", cause=str(error))


def font() -> Diagnosis:
    try:
        chosen = find_font()
    except ShoudangError as error:
        return found("font", "warning", "no-font", cause=str(error))
    return found("font", "passed", "font", family=chosen.family, path=chosen.path)


def sm3() -> Diagnosis:
    with suppress(ShoudangError):
        state = new_hash("sm3")
        state.update(b"abc")
        if state.hexdigest() == _SM3_OF_ABC:
            return found("sm3", "passed", "sm3")
    return found("sm3", "failed", "no-sm3")
