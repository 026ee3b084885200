"""The compound files of Word, Excel, PowerPoint and WPS Office, and OOXML encrypted into one."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import Any

import olefile

from shoudang.checks.formats.naming import OFFICE
from shoudang.checks.formats.subject import Subject

_WORD_ENCRYPTED, _WORD_SECOND_TABLE = 0x0100, 0x0200
_BOF, _EOF, _FILE_PASS = 0x0809, 0x000A, 0x002F
_POWERPOINT_ENCRYPTED = 0xF3D1C4DF
_SIGNATURES = ("_signatures", "_xmlsignatures")


def check(subject: Subject) -> None:
    # Until the directory has been read, the name is the best guess at what a damaged file was.
    if subject.promised in OFFICE and subject.promised != "rtf":
        subject.format = subject.promised
    with subject.parsing(), subject.source.open() as stream:
        _check_length(subject)
        document = olefile.OleFileIO(stream)
        _check_streams(subject, document)
        if document.exists("EncryptedPackage"):
            raise subject.encrypted()
        if document.exists("WordDocument"):
            _check_word(subject, document)
        elif workbook := _stream(document, "Workbook") or _stream(document, "Book"):
            _check_excel(subject, workbook)
        elif document.exists("PowerPoint Document"):
            _check_powerpoint(subject, document)
        elif any("directory" in str(issue) for _, issue in document.parsing_issues):
            raise subject.damaged("directory")
        else:
            # Early versions of WPS Office had streams of their own.
            subject.format = subject.promised if subject.promised in ("wps", "et", "dps") else "ole"
            subject.not_opened("no-checker", format=subject.title)
        if subject.source.size % 512:
            subject.flaw("length")
        if any(map(document.exists, _SIGNATURES)):
            subject.note("seal.office")


def _check_length(subject: Subject) -> None:
    """The file must reach the last sector that its allocation table uses. olefile does not ask."""
    header, size = subject.read(0, 512), subject.source.size
    if len(header) < 512:
        raise subject.truncated()
    if header[30] not in (9, 12):
        raise subject.damaged("header")
    sector = 1 << header[30]
    count, directory = struct.unpack_from("<2L", header, 44)
    tables = [n for n in struct.unpack_from("<109L", header, 76)[:count] if n <= olefile.MAXREGSECT]
    if not tables:
        raise subject.damaged("header")
    last_table = subject.read((tables[-1] + 1) * sector, sector).rstrip(b"\xff")
    in_use = (len(tables) - 1) * (sector // 4) + (len(last_table) + 3) // 4
    # Some writers leave zeros, not the mark of a free sector, beyond the end.
    last = in_use - 1 if last_table.strip(b"\0") and not last_table.endswith(bytes(8)) else 0
    if (max(*tables, directory, last) + 1) * sector >= size:
        raise subject.truncated()


def _check_streams(subject: Subject, document: Any) -> None:
    """Follow each stream's chain of sectors, which costs no memory even for a film in a presentation."""
    for entry in document.direntries:
        if entry is None or entry.entry_type not in (olefile.STGTY_STREAM, olefile.STGTY_ROOT):
            continue
        if entry.is_minifat and document.minifat is None:
            document.loadminifat()
        table = document.minifat if entry.is_minifat else document.fat
        step = document.minisectorsize if entry.is_minifat else document.sectorsize
        room = document.root.size if entry.is_minifat else subject.source.size - step
        if entry.size > room:
            raise subject.damaged("part", part=entry.name)
        sector = entry.isectStart
        for left in range(entry.size, 0, -step):
            if sector >= len(table):
                raise subject.damaged("part", part=entry.name)
            if sector * step + min(left, step) > room:
                raise subject.truncated()
            sector = table[sector]


def _stream(document: Any, name: str) -> bytes:
    return bytes(document.openstream(name).getvalue()) if document.exists(name) else b""


def _settle_format(subject: Subject, microsoft: str, kingsoft: str) -> None:
    """Kingsoft's formats are Microsoft's under another extension."""
    subject.format = kingsoft if subject.promised == kingsoft else microsoft


def _check_word(subject: Subject, document: Any) -> None:
    _settle_format(subject, "doc", "wps")
    main = _stream(document, "WordDocument")
    if len(main) < 68 or main[1] != 0xA5:
        raise subject.damaged("part", part="WordDocument")
    version, flags = struct.unpack_from("<H6xH", main, 2)
    if flags & _WORD_ENCRYPTED:
        raise subject.encrypted()
    table = "1Table" if flags & _WORD_SECOND_TABLE else "0Table"
    if version < 0xC0:  # Word 95 and earlier keep everything in one stream
        return
    if not document.exists(table):
        raise subject.damaged("part-missing", part=table)
    # The piece table says where the text is.
    start, length = struct.unpack_from("<2L", main, 0x1A2)
    pieces = _stream(document, table)[start : start + length]
    if length and (len(pieces) < length or pieces[0] not in (1, 2)):
        raise subject.damaged("part", part=table)


def _check_excel(subject: Subject, workbook: bytes) -> None:
    _settle_format(subject, "xls", "et")
    depth = sheets = 0
    for kind in _record_kinds(workbook):
        if kind == _FILE_PASS:
            raise subject.encrypted()
        if kind == _BOF:
            depth, sheets = depth + 1, sheets + 1
        elif depth == 0:
            break  # padding
        elif kind == _EOF:
            depth -= 1
    if depth or not sheets:
        raise subject.damaged("part", part="Workbook")


def _record_kinds(workbook: bytes) -> Iterator[int]:
    at, unpack = 0, struct.Struct("<2H").unpack_from
    while at + 4 <= len(workbook):
        kind, length = unpack(workbook, at)
        yield kind
        at += 4 + length


def _check_powerpoint(subject: Subject, document: Any) -> None:
    _settle_format(subject, "ppt", "dps")
    user = _stream(document, "Current User")
    token, last_edit = struct.unpack_from("<2L", user, 12) if len(user) >= 20 else (0, 0)
    if token == _POWERPOINT_ENCRYPTED or document.exists("EncryptedSummary"):
        raise subject.encrypted()
    if last_edit >= document.get_size("PowerPoint Document"):
        raise subject.damaged("part", part="PowerPoint Document")
