"""The daemon's log: one JSON object a line on standard output, or a readable form on a terminal."""

from __future__ import annotations

import json
import logging
import os
import sys
from collections.abc import MutableMapping
from contextlib import suppress
from typing import Any

from shoudang.words import printable

# structlog would load rich, for tracebacks that we never have it draw. That takes thrice as long as the rest.
_hidden = sys.modules.setdefault("rich", None) is None  # type: ignore[arg-type]
try:
    import structlog
finally:
    if _hidden:
        del sys.modules["rich"]

log: structlog.typing.FilteringBoundLogger = structlog.get_logger()

_LINE_ENDS = {ord(end): f"\\u{ord(end):04x}" for end in "\x85\u2028\u2029"}

Event = MutableMapping[str, Any]


class _Writer:
    """One write a line, so that the lines of several processes never mix."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def _write(self, line: str) -> None:
        data = f"{line}\n".encode(errors="replace")
        with suppress(OSError):  # a log that cannot be written must not stop a delivery
            while data:
                data = data[os.write(self._descriptor, data) :]

    debug = info = warning = error = critical = _write


class _Libraries(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        more = {"exc_info": record.exc_info} if record.exc_info else {}
        level = logging.ERROR if record.levelno >= logging.ERROR else logging.WARNING
        log.log(level, "library.message", logger=record.name, message=record.getMessage(), **more)


def start_log(descriptor: int = 1) -> None:
    """Send this process's events, and its libraries' warnings, to the descriptor."""
    readable = [_printable, structlog.dev.ConsoleRenderer(colors=not os.environ.get("NO_COLOR"))]
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            *(readable if os.isatty(descriptor) else [_json]),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
        logger_factory=lambda *_: _Writer(descriptor),
    )
    logging.basicConfig(handlers=[_Libraries()], level=logging.WARNING, force=True)
    logging.captureWarnings(True)


def _json(logger: object, method: str, event: Event) -> str:
    ordered = {key: event[key] for key in ("timestamp", "level", "event")} | dict(event)
    return json.dumps(ordered, ensure_ascii=False, default=str).translate(_LINE_ENDS)


def _printable(logger: object, method: str, event: Event) -> Event:
    return {k: printable(v) if isinstance(v, str) and k != "exception" else v for k, v in event.items()}
