"""File names: which encoding they are in, and when two spellings are the same name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_LITTER = frozenset({"thumbs.db", "desktop.ini", ".ds_store", "__macosx"})
_UNDECODED = re.compile("[\udc80-\udcff]")
_DRIVE = re.compile(r"\s*[A-Za-z]:[/\\]")


@lru_cache(maxsize=256)
def fold(name: str) -> str:
    """What names are compared by: without regard to letter case, composition or surrounding space."""
    return unicodedata.normalize("NFC", name.strip()).lower()


def split_path(path: str) -> list[str]:
    """The parts of a path as a sender may write it: `\\` or `/`, a leading `/` or `./`, stray spaces."""
    return [part for part in map(str.strip, path.replace("\\", "/").split("/")) if part and part != "."]


def normal_path(path: str) -> str:
    """The same path with only its parts, and `/` between them."""
    if "/" in path or "\\" in path or "." in path:
        return "/".join(split_path(path))
    return path.strip()


def leaves_package(path: str) -> bool:
    return (".." in path and ".." in split_path(path)) or (":" in path and _DRIVE.match(path) is not None)


def split_extension(name: str) -> tuple[str, str]:
    """The stem, and the extension in lower case without its dot."""
    stem, dot, extension = name.rpartition(".")
    return (stem, extension.strip().lower()) if dot and stem else (name, "")


def is_litter(name: str) -> bool:
    """Whether a desktop left it behind."""
    return name.startswith(("._", "~$")) or name.lower() in _LITTER


def as_utf8(raw: bytes) -> str | None:
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return None


def may_be_gbk(text: str) -> bool:
    """Whether valid UTF-8 is more likely GBK by accident, as 目录 and 通知 are.

    Such bytes read as two-byte letters beyond Latin-1, and never as the three bytes of a real hanzi.
    """
    if text.isascii() or not "\xff" < max(text, default="") < "\u0800":
        return False
    try:
        text.encode().decode("gbk")
    except UnicodeError:
        return False
    return True


def encoding_of_names(names: Iterable[bytes]) -> str:
    """Decide once for all the unflagged names of a zip, since a short name can be valid in both."""
    text = as_utf8(b"/".join(names))
    return "gb18030" if text is None or may_be_gbk(text) else "utf-8"


def decode_name(raw: bytes, encoding: str) -> str:
    """Decode, writing each byte that has no meaning as %XX so that different names stay different."""
    text = raw.decode(encoding, "surrogateescape")
    return text if text.isascii() else _UNDECODED.sub(lambda found: f"%{ord(found[0]) - 0xDC00:02X}", text)


def decode_disk_name(raw: bytes, *, beside_gbk: bool = False) -> str:
    """A name on disk. One tree can mix encodings, as when a GBK folder is put into a new one."""
    text = as_utf8(raw)
    if text is None or (beside_gbk and may_be_gbk(text)):
        return decode_name(raw, "gb18030")
    return text
