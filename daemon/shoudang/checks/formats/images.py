"""JPEG, GIF, BMP and WebP, each decoded to its last row."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from typing import BinaryIO

from PIL import Image, ImageSequence, UnidentifiedImageError

from shoudang.checks.formats.subject import Subject
from shoudang.reading.zipmember import CHUNK

# `Subject.measure` applies the site's own limit.
Image.MAX_IMAGE_PIXELS = None
warnings.filterwarnings("ignore", module="PIL")

_END_OF_IMAGE, _SCAN, _SEQUENTIAL = 0xD9, 0xDA, frozenset({0xC0, 0xC1})
_LOOK_AHEAD = bytes(16)
_LARGEST_HELD = 64 << 20
_MARKER = re.compile(rb"\xff[^\0\x01\xd0-\xd7\xff]")
# Without these, the block is only what an editor adds to say which way is up.
_EXIF_FOLDER, _MAKE, _MODEL, _DATE_TIME = 0x8769, 0x010F, 0x0110, 0x0132


def check(subject: Subject) -> None:
    stream = _jpeg_to_decode(subject) if subject.format == "jpeg" else subject.source.open()
    with subject.parsing(), stream:
        try:
            image = Image.open(stream, formats=[subject.format.upper()])
            subject.measure(*image.size)
            subject.exif = has_exif(image)
            # At an eighth of its size, a JPEG is still read whole.
            image.draft(None, (1, 1))
            for frame in [image] if subject.format == "jpeg" else ImageSequence.Iterator(image):
                subject.measure(*frame.size)
                frame.load()
        except UnidentifiedImageError as error:
            raise subject.damaged("header") from error
        except OSError as error:
            if "truncated" in str(error).lower():
                raise subject.truncated() from error
            raise_if_out_of_memory(error)
            raise


def has_exif(image: Image.Image) -> bool:
    try:
        tags = image.getexif()
    except (SyntaxError, ValueError, OSError):
        return False
    return any(tag in tags for tag in (_EXIF_FOLDER, _MAKE, _MODEL, _DATE_TIME))


def raise_if_out_of_memory(error: OSError) -> None:
    if "out of memory" in str(error) or "error -9" in str(error):
        raise MemoryError from error


def decodes_to_last_row(data: bytes) -> bool:
    """For a JPEG whose end marker is missing or out of place. Zeros would pass for rows."""
    try:
        image = Image.open(io.BytesIO(data.rstrip(b"\0") + _LOOK_AHEAD), formats=["JPEG"])
        image.draft(None, (1, 1))
        image.load()
    except (OSError, SyntaxError, ValueError):
        return False
    return True


def _jpeg_to_decode(subject: Subject) -> BinaryIO:
    """A decoder paints grey the rows that are missing before an end marker. Without it, it stops."""
    markers = list(_markers(subject))
    kinds = [kind for kind, _ in markers]
    if kinds[-1:] != [_END_OF_IMAGE]:
        raise subject.truncated()
    # Any other kind of JPEG is not decoded until its end marker has been seen.
    is_plain = kinds.count(_SCAN) == 1 and not _SEQUENTIAL.isdisjoint(kinds)
    if is_plain and (end := markers[-1][1]) <= _LARGEST_HELD:
        return io.BytesIO(subject.read(0, end) + _LOOK_AHEAD)
    return subject.source.open()


def _markers(subject: Subject) -> Iterator[tuple[int, int]]:
    """Each marker and its offset, up to the picture's end. A thumbnail's lie within a segment."""
    with subject.source.open() as stream:
        start, block, at = 0, b"", 2
        while True:
            found = _MARKER.search(block, at - start)
            if found and found[0][1] == _END_OF_IMAGE:
                yield _END_OF_IMAGE, start + found.start()
                return
            if found and found.end() + 2 <= len(block):
                yield found[0][1], start + found.start()
                at = start + found.end() + int.from_bytes(block[found.end() : found.end() + 2], "big")
            elif start + len(block) >= subject.source.size or at >= subject.source.size:
                return
            else:
                start = at = stream.seek(max(at, start + len(block) - 3))
                block = stream.read(CHUNK)
