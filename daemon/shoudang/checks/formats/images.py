"""JPEG, GIF, BMP and WebP, each decoded to its last row."""

from __future__ import annotations

import io
import re
import warnings

from PIL import Image, ImageSequence, UnidentifiedImageError

from shoudang.checks.formats.subject import Subject
from shoudang.reading.zipmember import CHUNK

# `Subject.measure` applies the site's own limit.
Image.MAX_IMAGE_PIXELS = None
warnings.filterwarnings("ignore", module="PIL")

_END_OF_IMAGE = b"\xff\xd9"
_MARKER = re.compile(rb"\xff[^\0\x01\xd0-\xd7\xff]")
# Without these, the block is only what an editor adds to say which way is up.
_EXIF_FOLDER, _MAKE, _MODEL, _DATE_TIME = 0x8769, 0x010F, 0x0110, 0x0132


def check(subject: Subject) -> None:
    if subject.format == "jpeg" and not _reaches_end_marker(subject):
        raise subject.truncated()
    with subject.parsing(), subject.source.open() as stream:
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
        image = Image.open(io.BytesIO(data.rstrip(b"\0") + bytes(16)), formats=["JPEG"])
        image.draft(None, (1, 1))
        image.load()
    except (OSError, SyntaxError, ValueError):
        return False
    return True


def _reaches_end_marker(subject: Subject) -> bool:
    """Walk the segments, since a thumbnail has an end marker too, and a decoder takes zeros for a picture."""
    with subject.source.open() as stream:
        start, block, at = 0, b"", 2
        while True:
            found = _MARKER.search(block, at - start)
            if found and found[0] == _END_OF_IMAGE:
                return True
            if found and found.end() + 2 <= len(block):
                at = start + found.end() + int.from_bytes(block[found.end() : found.end() + 2], "big")
            elif start + len(block) >= subject.source.size or at >= subject.source.size:
                return False
            else:
                start = at = stream.seek(max(at, start + len(block) - 3))
                block = stream.read(CHUNK)
