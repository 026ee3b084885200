"""Plain text, which has no structure to prove. What can be seen is a cut through a character, or a hole."""

from __future__ import annotations

import codecs

from shoudang.checks.formats.subject import Subject
from shoudang.reading.text import decode, encoding_name
from shoudang.reading.zipmember import chunks_of

_HOLE = bytes(512)


def check(subject: Subject) -> None:
    decoder, codec, readable = None, "utf-8", True
    for chunk in chunks_of(subject.source):
        if _HOLE in chunk:
            raise subject.damaged("zeros")
        if decoder is None and not chunk.isascii():
            is_utf8 = b"\0" not in chunk[:200] and _decodes(codecs.getincrementaldecoder(codec)(), chunk)
            codec = codec if is_utf8 else decode(chunk).encoding
            decoder = codecs.getincrementaldecoder(codec)()
        if decoder and readable:
            readable = _decodes(decoder, chunk)
    if not readable:
        subject.flaw("encoding", encoding=encoding_name(codec))
    elif decoder and not _decodes(decoder, b"", final=True):
        if codec.startswith("utf"):
            raise subject.truncated()
        # A Western text that ends in an accented letter looks the same.
        subject.flaw("encoding", encoding=encoding_name(codec))


def _decodes(decoder: codecs.IncrementalDecoder, chunk: bytes, *, final: bool = False) -> bool:
    try:
        decoder.decode(chunk, final)
    except UnicodeError:
        return False
    return True
