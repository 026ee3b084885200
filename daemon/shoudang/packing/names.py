"""Names that Windows, Linux and our own readers all take as they are."""

from __future__ import annotations

import re
import unicodedata

from shoudang.reading.names import fold, is_litter, split_extension

LONGEST_BYTES = 255

_LONGEST_EXTENSION = 16
_FULL_WIDTH = str.maketrans('<>:"/\\|?*', "＜＞：＂／＼｜？＊")
_UNSEEN = re.compile("[\x00-\x1f\x7f-\x9f\u200b\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufeff\ufffe\uffff]+")
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]) *(\..*)?", re.IGNORECASE)
_ENDING = re.compile(r"[\s.]+$")


def legal(name: str, *, suffix: str = "", is_file: bool = False, most: int = LONGEST_BYTES) -> str:
    """`suffix` goes before a file's extension, and both survive the cut to `most` characters."""
    name = unicodedata.normalize("NFC", _UNSEEN.sub(" ", name)).translate(_FULL_WIDTH)
    name = _ENDING.sub("", name).strip() or "_"
    stem, extension = split_extension(name)
    if not (is_file and extension and len(extension) <= _LONGEST_EXTENSION):
        stem = name
    ending = suffix + name[len(stem) :]
    # An inbox takes a name that begins with a dot for unfinished work.
    if name.startswith(".") or is_litter(name) or _DEVICE.fullmatch(name):
        stem = f"_{stem}"
    stem = (
        stem[: max(most - len(ending), 1)]
        .encode()[: LONGEST_BYTES - len(ending.encode())]
        .decode(errors="ignore")
    )
    return _ENDING.sub("", stem + ending)


class Names:
    """The names in one folder. One that is taken, in any letter case, gets a suffix."""

    def __init__(self, *reserved: str) -> None:
        self._taken = set(map(_key, reserved))
        self._counts: dict[str, int] = {}

    def take(self, name: str, *, is_file: bool = False, most: int = LONGEST_BYTES) -> str:
        free = legal(name, is_file=is_file, most=most)
        first = _key(free)
        while _key(free) in self._taken:
            self._counts[first] = count = self._counts.get(first, 1) + 1
            free = legal(name, suffix=f"({count})", is_file=is_file, most=most)
        self._taken.add(_key(free))
        return free


def _key(name: str) -> str:
    return fold(name).upper()
