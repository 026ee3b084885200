"""Names: of receipts, of the files that go with a drop, and as people read them."""

from __future__ import annotations

import os
import re
import secrets
from datetime import datetime

from shoudang.errors import ShoudangError
from shoudang.reading.names import decode_disk_name, is_litter
from shoudang.words import printable

DONE = ".done"

_LONGEST_NAME_BYTES = 120
_AWKWARD = re.compile(r"[^\w.·-]+")
_STAMP = re.compile(r"[0-9]{8}T[0-9]{6}-[0-9a-f]{6}-")


def shown(path: str) -> str:
    """A path on disk as valid text, GBK names decoded."""
    return printable("/".join(decode_disk_name(os.fsencode(part)) for part in path.split("/")))


def is_visible(name: str) -> bool:
    return not name.startswith(".") and not is_litter(name)


def joined(folder: str, name: str) -> str:
    return f"{folder}/{name}" if folder else name


def new_receipt_id(name: str) -> str:
    """Such as `20261221T103000-7f3a9c-028`, in local time. It is safe in a path, a URL and a shell."""
    cut = _AWKWARD.sub("_", name).encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore").rstrip(".")
    return f"{datetime.now():%Y%m%dT%H%M%S}-{secrets.token_hex(3)}-{cut or '_'}"


def is_receipt_id(name: str) -> bool:
    return _STAMP.match(name) is not None


def cause_of(error: BaseException) -> str:
    """`place: what went wrong`, on one line."""
    if isinstance(error, OSError):
        place = f"{shown(os.fsdecode(error.filename))}: " if isinstance(error.filename, str | bytes) else ""
        return f"{place}{error.strerror or error}"
    return printable(str(error) if isinstance(error, ShoudangError) else f"a fault in shoudang: {error!r}")
