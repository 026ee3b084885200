"""Compound files with just enough in them to be Word, Excel or PowerPoint, and a PDF to build on."""

import io
import struct

import pikepdf

from tests.drops.documents import pdf

_END, _FREE, _TABLE = 0xFFFFFFFE, 0xFFFFFFFF, 0xFFFFFFFD


def _entry(name, kind, right, child, start, size):
    spelled = f"{name}\0".encode("utf-16-le")
    return struct.pack("<64sH2B3L36xLQ", spelled, len(spelled), kind, 1, _FREE, right, child, start, size)


def compound(streams):
    """Up to three streams, each padded to 4096 bytes so that none needs the mini stream."""
    table, body = [_TABLE, _END], b""
    directory = _entry("Root Entry", 5, _FREE, 1, _END, 0)
    for number, (name, data) in enumerate(streams.items(), 1):
        data = data.ljust(4096, b"\0")
        directory += _entry(name, 2, number + 1 if number < len(streams) else _FREE, _FREE, len(table), 4096)
        table += [*range(len(table) + 1, len(table) + 8), _END]
        body += data
    header = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(16)
    header += struct.pack("<5H6x10L", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, _END, 0, _END, 0, 0)
    allocation = struct.pack(f"<{len(table)}L", *table).ljust(512, b"\xff")
    return header.ljust(512, b"\xff") + allocation + directory.ljust(512, b"\0") + body


def doc(*, encrypted=False, table="0Table", **more):
    main = struct.pack("<2H6xH", 0xA5EC, 0xC1, 0x100 * encrypted).ljust(0x1A2, b"\0") + struct.pack(
        "<2L", 0, 21
    )
    return compound({"WordDocument": main, table: b"\x02"} | more)


def xls(*, encrypted=False, ended=True):
    kinds = [0x0809, *[0x002F] * encrypted, 0x0042, *[0x000A] * ended]
    return compound({"Workbook": b"".join(struct.pack("<2H2x", kind, 2) for kind in kinds)})


def ppt(*, encrypted=False):
    user = struct.pack("<12x2L", 0xF3D1C4DF if encrypted else 0xE391C05F, 8)
    return compound({"Current User": user, "PowerPoint Document": b"slides"})


def encrypted_ooxml():
    return compound({"EncryptionInfo": b"\x04\0\x04\0", "EncryptedPackage": b"cipher"})


def edited_pdf(edit=None, **saving):
    """The sample PDF, changed by `edit(pdf)` and saved with these keywords. Its streams are compressed."""
    stream = io.BytesIO()
    with pikepdf.open(io.BytesIO(pdf())) as opened:
        if edit:
            edit(opened)
        opened.save(stream, **saving)
    return stream.getvalue()
