"""Whether a file's extension, and the format that its metadata states, agree with its bytes."""

from __future__ import annotations

import re
from functools import lru_cache

from shoudang.checks.formats.sniffing import BY_EXTENSION, KINDS

WORD = frozenset({"doc", "docx", "wps", "rtf"})
EXCEL = frozenset({"xls", "xlsx", "et"})
POWERPOINT = frozenset({"ppt", "pptx", "dps"})
OFFICE = WORD | EXCEL | POWERPOINT
_TEXT = frozenset({"text", "xml", "html"})
_MPEG4 = frozenset({"mp4", "mov", "m4a"})
_ZIPPED = frozenset(key for key, kind in KINDS.items() if kind.checker == "zips")

# What each format's extension may also stand on
_ALSO = {
    "doc": WORD,
    "wps": WORD,
    "docx": WORD - {"rtf"},
    **dict.fromkeys(EXCEL, EXCEL),
    **dict.fromkeys(POWERPOINT, POWERPOINT),
    **dict.fromkeys(_MPEG4, _MPEG4),
    "zip": _ZIPPED,
}

# Words in a stated format, beyond the extensions
_WORDS = {
    **dict.fromkeys(("word", "msword", "wordprocessingml"), WORD),
    **dict.fromkeys(("excel", "spreadsheetml"), EXCEL),
    **dict.fromkeys(("powerpoint", "presentationml"), POWERPOINT),
    **dict.fromkeys(("wps", "office"), OFFICE),
    **dict.fromkeys(("txt", "plain", "csv"), _TEXT),
    **dict.fromkeys(("xml", "html", "htm"), _TEXT - {"text"}),
    "mpeg": frozenset({"mpg", "mp3"}) | _MPEG4,
    "wave": frozenset({"wav"}),
    "gzip": frozenset({"gzip"}),
}


def fits_extension(found: str | None, promised: str) -> bool:
    return found == promised or found in _ALSO.get(promised, ())


@lru_cache(maxsize=256)
def formats_stated(text: str) -> frozenset[str]:
    """What free text such as `.PDF`, `image/jpeg` or `Word文档` may mean; nothing if it is unclear."""
    import unicodedata

    meant: set[str] = set()
    for word in re.findall("[a-z0-9]+", unicodedata.normalize("NFKC", text[:200]).lower()):
        if word not in _WORDS and word not in BY_EXTENSION:
            word = word.rstrip("0123456789")  # as in Word2003 and PDF1.7
        if word in _WORDS:
            meant |= _WORDS[word]
        elif promised := BY_EXTENSION.get(word):
            meant |= {promised, *_ALSO.get(promised, ())}
    return frozenset(meant)
