"""PDF: it ends as it should, every object can be read, and every compressed stream matches its checksum."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import islice
from typing import Any

import pikepdf
from pikepdf import Array, Dictionary, Object, Pdf, Stream

from shoudang.checks.formats.pdf_remarks import remark_on
from shoudang.checks.formats.pdf_streams import Streams
from shoudang.checks.formats.subject import Subject
from shoudang.checks.spools import view_of
from shoudang.findings import refusal
from shoudang.limits import Limits
from shoudang.reading.memory import InMemory

_TAIL = 1 << 20
_PADDING = b"\0\t\n\f\r \x1a"
_MORE_PDF = re.compile(rb"\d\s+\d+\s+obj|endobj|endstream|xref")
_NO_MARKER = re.compile(rb"startxref\s+\d+\s+(?:%|%%|%%E|%%EO)?\Z")
_TABLE = re.compile(rb"(?<!start)xref([\s\dnf]++)trailer")
_TABLE_LINE = re.compile(rb"(\d{1,19}) +(\d{1,19}) *([nf]?)")
_NOTABLE = re.compile(rb"/S /(?:JavaScript|Launch)\b|/ByteRange\b")
# What qpdf says when it has had to give up part of an object
_LOSS = re.compile(
    r"unknown token|unexpected|unable to recover|EOF|parse error|too many errors|error (reading|decoding)"
    r"|treating (object )?as null|not a stream|expected dictionary key|not found in file"
)
# So many producers do these that no reader minds
_COMMONPLACE = re.compile("reported number of objects|object has offset 0|entry for itself")

_open_stream = partial(pikepdf.open, inherit_page_attributes=False)


class _NeedsRepair(Exception):
    pass


class _TooLarge(Exception):
    pass


@dataclass
class _Survey:
    """What one walk over the objects came across."""

    repaired: bool
    notable: list[Object] = field(default_factory=list)
    """Objects that hold an action or a signature."""


def check(subject: Subject) -> None:
    _check_ending(subject)
    # Never less than the default: qpdf does not always say that this limit is why it gave up.
    _limit_inflation(limit := max(subject.settings.limits.metadata_bytes, Limits.metadata_bytes))
    with subject.parsing():
        try:
            try:
                _open(subject, repair=False)
            except _NeedsRepair:
                _open(subject, repair=True)
        except _TooLarge as error:
            raise refusal(
                "content.part-limit", part="ObjStm", setting="metadata_bytes", limit=limit
            ) from error


@lru_cache(maxsize=1)
def _limit_inflation(limit: int) -> None:
    """This binds what qpdf inflates into memory: the streams that hold the file's structure."""
    limit = min(limit, 0xFFFFFFFF)
    pikepdf.settings.set_qpdf_limits(flate_max_memory=limit, png_max_memory=limit, tiff_max_memory=limit)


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
    # Through a stream, qpdf calls back into Python for every few bytes.
    mapped = not isinstance(subject.source, InMemory) and view_of(subject.source) is not None
    mode = pikepdf.AccessMode.mmap if mapped else pikepdf.AccessMode.stream
    with subject.source.open() as stream:
        try:
            with _open_stream(stream, access_mode=mode, attempt_recovery=repair) as pdf:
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
    objects = _listed(pdf.objects)
    stated_pages = _stated_pages(pdf)
    pages = [page.obj for page in _listed(pdf.pages)]
    warnings = _warnings(subject, pdf, survey)
    if any("reconstruct" in warning for warning in warnings) and _has_lost_objects(subject, pdf):
        raise subject.damaged("objects-lost")
    if not pages:
        raise subject.damaged("no-pages")
    if len(pages) < stated_pages and (survey.repaired or warnings):
        raise subject.damaged("pages-lost", found=len(pages), stated=stated_pages)
    streams = Streams(subject, pdf, repaired=survey.repaired)
    for item in objects:
        if isinstance(item, Stream):
            streams.check(item)
        elif isinstance(item, (Dictionary, Array)) and _NOTABLE.search(item.unparse(resolved=True)):
            survey.notable.append(item)
    if warnings := warnings + _warnings(subject, pdf, survey):
        subject.flaw("repairable", detail=warnings[min(1, len(warnings) - 1)])
    remark_on(subject, pdf, pages, survey.notable)
    if survey.notable and (
        signed := [o for o in survey.notable if b"/ByteRange" in o.unparse(resolved=True)]
    ):
        from shoudang.checks.seals.pdf import check_signatures

        check_signatures(subject, pdf, signed)


def _listed(items: Any) -> list[Any]:
    """It stops short of the end, which pikepdf signals by a costly exception."""
    return list(islice(items, len(items)))


def _stated_pages(pdf: Pdf) -> int:
    tree = pdf.Root.get("/Pages")
    count = tree.get("/Count") if isinstance(tree, Dictionary) else None
    return count if isinstance(count, int) else 0


def _warnings(subject: Subject, pdf: Pdf, survey: _Survey) -> list[str]:
    """qpdf's complaints since it was last asked, if none of them tells of a loss."""
    if not (said := pdf.get_warnings()):
        return []
    warnings = [warning for warning in map(_detail, map(str, said)) if not _COMMONPLACE.search(warning)]
    if warnings and not survey.repaired:
        raise _NeedsRepair
    if loss := next(filter(_LOSS.search, warnings), None):
        raise subject.damaged("parser", detail=loss)
    return warnings


def _detail(message: str) -> str:
    if "bad_alloc" in message or "MemoryError" in message:
        raise MemoryError
    if "memory limit exceeded" in message:
        raise _TooLarge
    return re.sub(r"stream <[^>]*>+[:,]? ?", "", message)


def _has_lost_objects(subject: Subject, pdf: Pdf) -> bool:
    """Whether the file's own tables list an object that a search of the whole file did not find."""
    in_use: dict[int, bool] = {}
    for table in _TABLE.finditer(subject.read(0, subject.source.size)):
        number = 0
        for first, _, state in _TABLE_LINE.findall(table[1]):
            if state:
                # macOS lists the objects that it left out as in use at offset 0.
                in_use[number] = state == b"n" and int(first) > 0
            number = number + 1 if state else int(first)
    # By their count, since some producers number the table's lines from 1.
    return sum(in_use.values()) > len(pdf.get_xref_table())
