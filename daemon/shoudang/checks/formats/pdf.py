"""PDF: it ends as it should, every object can be read, and every compressed stream matches its checksum."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import pikepdf
from pikepdf import Array, Dictionary, Name, Object, Pdf, Stream

from shoudang.checks.formats.inflating import Inflater
from shoudang.checks.formats.pdf_remarks import remark_on
from shoudang.checks.formats.subject import Subject

_TAIL = 1 << 20
_PADDING = b"\0\t\n\f\r \x1a"
_MORE_PDF = re.compile(rb"\d\s+\d+\s+obj|endobj|endstream|xref")
_NO_MARKER = re.compile(rb"startxref\s+\d+\s+(?:%|%%|%%E|%%EO)?\Z")
_NOTABLE = re.compile(rb"/S /(?:JavaScript|Launch)\b|/ByteRange\b")
# What qpdf says when it has had to give up part of an object
_LOSS = re.compile(
    r"unknown token|unexpected|unable to recover|EOF|parse error|too many errors|error (reading|decoding)"
    r"|treating (object )?as null|not a stream|expected dictionary key"
)
# A stated length may be out by a line end or two without anything being lost.
_LENGTH_SLACK = 16


class _NeedsRepair(Exception):
    pass


@dataclass
class _Survey:
    """What one walk over the objects came across."""

    repaired: bool
    notable: list[Object] = field(default_factory=list)
    """Objects that hold an action or a signature."""


def check(subject: Subject) -> None:
    _check_ending(subject)
    with subject.parsing():
        try:
            _open(subject, repair=False)
        except _NeedsRepair:
            _open(subject, repair=True)


def _check_ending(subject: Subject) -> None:
    tail = subject.read(-1024, 1024).rstrip(_PADDING)
    if tail.endswith(b"%%EOF"):
        return
    tail = subject.read(-_TAIL, _TAIL)
    if _NO_MARKER.search(tail[-100:]):
        subject.flaw("no-end-marker")
        return
    _, marker, after = tail.rpartition(b"%%EOF")
    # The first part of a linearized file, and each earlier revision, ends in a marker of its own.
    if not marker or _MORE_PDF.search(after):
        raise subject.truncated()
    if after.strip(_PADDING):
        subject.flaw("trailing-bytes", count=len(after))


def _open(subject: Subject, *, repair: bool) -> None:
    survey = _Survey(repair)
    with subject.source.open() as stream:
        try:
            with pikepdf.open(stream, attempt_recovery=repair, inherit_page_attributes=False) as pdf:
                _check_document(subject, pdf, survey)
        except pikepdf.PasswordError as error:
            raise subject.encrypted() from error
        except pikepdf.PikepdfError as error:
            detail = _detail(str(error))
            if "encrypt" in detail.lower():
                raise subject.encrypted("own-scheme") from error
            if not repair:
                raise _NeedsRepair from error
            raise subject.damaged("parser", detail=detail) from error


def _check_document(subject: Subject, pdf: Pdf, survey: _Survey) -> None:
    if pdf.is_encrypted:
        raise subject.encrypted("owner-password")
    objects = list(pdf.objects)
    stated_pages = _stated_pages(pdf)
    pages = [page.obj for page in pdf.pages]
    warnings = _warnings(subject, pdf, survey)
    if survey.repaired and _has_lost_objects(pdf, objects):
        raise subject.damaged("objects-lost")
    if not pages:
        raise subject.damaged("no-pages")
    if len(pages) < stated_pages and (survey.repaired or warnings):
        raise subject.damaged("pages-lost", found=len(pages), stated=stated_pages)
    for item in objects:
        if isinstance(item, Stream):
            _check_stream(subject, item, survey)
        elif isinstance(item, Dictionary | Array) and _NOTABLE.search(item.unparse(resolved=True)):
            survey.notable.append(item)
    if warnings := warnings + _warnings(subject, pdf, survey):
        subject.flaw("repairable", detail=warnings[min(1, len(warnings) - 1)])
    remark_on(subject, pdf, pages, survey.notable)
    if survey.notable and (
        signed := [o for o in survey.notable if b"/ByteRange" in o.unparse(resolved=True)]
    ):
        from shoudang.checks.seals.pdf import check_signatures

        check_signatures(subject, pdf, signed)


def _stated_pages(pdf: Pdf) -> int:
    tree = pdf.Root.get("/Pages")
    count = tree.get("/Count") if isinstance(tree, Dictionary) else None
    return count if isinstance(count, int) else 0


def _warnings(subject: Subject, pdf: Pdf, survey: _Survey) -> list[str]:
    """qpdf's complaints since it was last asked, if none of them tells of a loss."""
    warnings = [_detail(str(warning)) for warning in pdf.get_warnings()]
    if warnings and not survey.repaired:
        raise _NeedsRepair
    if loss := next(filter(_LOSS.search, warnings), None):
        raise subject.damaged("parser", detail=loss)
    return warnings


def _detail(message: str) -> str:
    if "bad_alloc" in message or "MemoryError" in message:
        raise MemoryError
    return re.sub(r"stream <[^>]*>+[:,]? ?", "", message)


def _has_lost_objects(pdf: Pdf, objects: list[Any]) -> bool:
    """Whether something refers to an object that a search of the whole file did not find.

    qpdf lists such an object as a null. Sound files have them too, so only a rebuilt table tells.
    """
    found = pdf.get_xref_table()
    return sum(item is None for item in objects) > sum(pdf.get_object(key) is None for key in found)


def _check_stream(subject: Subject, stream: Stream, survey: _Survey) -> None:
    filters = stream.get("/Filter")
    first = filters[0] if isinstance(filters, Array) and len(filters) else filters
    if first == Name.FlateDecode:
        whole = _inflates(subject, stream)
    elif first == Name.DCTDecode:
        whole = _is_whole_jpeg(subject, stream)
    elif first in (Name.ASCII85Decode, Name.ASCIIHexDecode, Name.LZWDecode):
        whole = _decodes(stream)
    else:
        whole = True
    if whole and survey.repaired and first != Name.FlateDecode:
        whole = not _lost_bytes(subject, stream)
    if not whole:
        raise subject.damaged("stream", number=stream.objgen[0])


def _inflates(subject: Subject, stream: Stream) -> bool:
    data = memoryview(stream.get_raw_stream_buffer())  # type: ignore[arg-type]
    inflater = Inflater()
    inflater.feed(data)
    if inflater.ended or (len(data) < 8 and not inflater.size):
        return True
    # Some producers leave the checksum out, or end with a flush. One that is there must be right.
    inflater = Inflater(raw=True)
    inflater.feed(data[2:])
    rest = inflater.left_over.rstrip(b"\0\r\n")
    flushed = not inflater.failed and bytes(data[-6:]).rstrip(b"\r\n").endswith(b"\0\0\xff\xff")
    if flushed or (inflater.ended and len(rest) < 4):
        subject.flaw("no-checksum", number=stream.objgen[0])
        return True
    return False


def _is_whole_jpeg(subject: Subject, stream: Stream) -> bool:
    data = stream.read_raw_bytes()
    if b"\xff\xd8" not in data[:1024]:
        return False
    if data.rfind(b"\xff\xd9") > data.rfind(b"\xff\xda") or b"\xff\xd9" in data[len(data) // 2 :]:
        return True
    from shoudang.checks.formats.images import decodes_without_end_marker

    return decodes_without_end_marker(data)


def _decodes(stream: Stream) -> bool:
    try:
        stream.get_stream_buffer()
    except pikepdf.PikepdfError as error:
        return "unfilterable" in _detail(str(error)) and "/DCTDecode" in str(stream.get("/Filter"))
    return True


def _lost_bytes(subject: Subject, stream: Stream) -> bool:
    """A stream that is shorter than stated, in a file that is shorter than its own offsets say."""
    stated = stream.get("/Length")
    if not isinstance(stated, int) or len(stream.read_raw_bytes()) >= stated - _LENGTH_SLACK:
        return False
    offsets = re.findall(rb"startxref\s+(\d{1,19})", subject.read(-1024, 1024))
    return bool(offsets) and not re.match(rb"\s*(xref|\d+\s+\d+\s+obj)", subject.read(int(offsets[-1]), 40))
