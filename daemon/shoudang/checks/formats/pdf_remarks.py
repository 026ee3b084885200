"""What DA/T 47 asks of a PDF: that it is self-contained, and looks the same everywhere."""

from __future__ import annotations

import re
from collections.abc import Iterator

import pikepdf
from pikepdf import Array, Dictionary, Name, Object, Pdf, Stream

from shoudang.checks.formats.subject import Subject, some
from shoudang.reading.names import as_utf8, decode_name
from shoudang.words import phrase

_FONT_FILES = ("/FontFile", "/FontFile2", "/FontFile3")
_CLAIM = rb"""%s:%s(?:\s*=\s*["']|(?:\s[^<>]{0,200})?>)\s*(\w)"""
_CLAIM_PREFIX = re.compile(rb"""xmlns:(\w{1,40})\s*=\s*["']http://www.aiim.org/pdfa/ns/id/""")


def remark_on(subject: Subject, pdf: Pdf, pages: list[Dictionary], notable: list[Object]) -> None:
    if fonts := {_name_of(font) for font in _fonts(pages) if not _is_embedded(font)}:
        subject.note("content.fonts", fonts=some(sorted(fonts)))
    text = b" ".join([item.unparse(resolved=True) for item in notable])
    if actions := text and [name for name in ("JavaScript", "Launch") if f"/S /{name}".encode() in text]:
        subject.note("content.script", kinds=[phrase(f"content.{name.lower()}") for name in actions])
    if level := _claimed_level(pdf):
        subject.note("content.pdfa-claim", level=level)


def entry_of(item: Object, key: str) -> Object | None:
    """For a key that is often absent, which `get` finds out by a costly exception."""
    return item.get(key) if key in item else None


def _fonts(pages: list[Dictionary]) -> Iterator[Dictionary]:
    """The fonts that the pages, and the forms drawn on them, have at hand."""
    seen: set[tuple[int, int]] = set()

    def is_new(item: Object) -> bool:
        if not item.is_indirect:
            return True
        known = (number := item.objgen) in seen
        seen.add(number)
        return not known

    waiting: list[Object] = list(pages)
    while waiting:
        owner = waiting.pop()
        resources = entry_of(owner, "/Resources")
        if not isinstance(resources, Dictionary):
            if isinstance(parent := entry_of(owner, "/Parent"), Dictionary) and is_new(parent):
                waiting.append(parent)
        elif is_new(resources):
            yield from [f for f in _values(resources, "/Font") if isinstance(f, Dictionary) and is_new(f)]
            waiting += [x for x in _values(resources, "/XObject") if isinstance(x, Stream) and is_new(x)]


def _values(resources: Dictionary, key: str) -> list[Object]:
    item = entry_of(resources, key)
    return [value for _, value in item.items()] if isinstance(item, Dictionary) else []


def _is_embedded(font: Dictionary) -> bool:
    if font.get("/Subtype") == Name.Type3:
        return True
    below = entry_of(font, "/DescendantFonts")
    inner = below[0] if isinstance(below, Array) and len(below) else font
    descriptor = inner.get("/FontDescriptor") if isinstance(inner, Dictionary) else None
    return isinstance(descriptor, Dictionary) and any(key in descriptor for key in _FONT_FILES)


def _name_of(font: Dictionary) -> str:
    name = font.get("/BaseFont")
    if not isinstance(name, Name):
        return "?"
    raw = re.sub(rb"#([0-9a-fA-F]{2})", lambda found: bytes.fromhex(found[1].decode()), name.unparse()[1:])
    return as_utf8(raw) or decode_name(raw, "gb18030")


def _claimed_level(pdf: Pdf) -> str | None:
    metadata = entry_of(pdf.Root, "/Metadata")
    if not isinstance(metadata, Stream):
        return None
    try:
        xmp = metadata.read_bytes()
    except pikepdf.PikepdfError:
        return None
    prefix = found[1] if (found := _CLAIM_PREFIX.search(xmp)) else b"pdfaid"
    part, conformance = (re.search(_CLAIM % (prefix, key), xmp) for key in (b"part", b"conformance"))
    return (part[1] + (conformance[1] if conformance else b"")).decode().lower() if part else None
