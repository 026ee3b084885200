"""Time and peak memory of `shoudang check` at each default limit: python -m benchmarks.limits [WORD...]

Words choose the cases whose names hold them. It exits 1 if a case is too slow or too large, or ends with
another rule than it should. Linux only.
"""

from __future__ import annotations

import io
import json
import multiprocessing
import os
import struct
import subprocess
import sys
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from shoudang.limits import GIB, MIB, Limits
from tests.content import members, rezipped
from tests.content.ofd import ofd
from tests.drops import Made, dat48, dongguan, guangdong, henan_yj, zip_of
from tests.drops.documents import docx

MOST_MEGABYTES = 500
MOST_SECONDS = 30
"""Of processor time, which other work on the machine does not stretch."""

LIMITS = Limits()
NEARLY_FULL = LIMITS.metadata_bytes - 4096
TEXT = LIMITS.text_bytes - 4096
SHEET = "xl/worksheets/sheet1.xml"


class Case(NamedTuple):
    name: str
    rule: str | None
    """One of its errors. None for a drop that is accepted."""
    make: Callable[[], Made]


class Measure(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: float
    errors: list[str]


class Packed(NamedTuple):
    """A zip member's bytes as they are stored."""

    data: bytes = b""
    size: int = 0
    crc: int = 0
    method: int = 0


@cache
def zeros(megabytes: int) -> Packed:
    """One deflated block, repeated."""
    deflater, block, crc = zlib.compressobj(9, wbits=-15), bytes(MIB), 0
    packed = deflater.compress(block) + deflater.flush(zlib.Z_FULL_FLUSH)
    for _ in range(megabytes):
        crc = zlib.crc32(block, crc)
    return Packed(packed * megabytes + deflater.flush(), megabytes * MIB, crc, 8)


def stored(files: dict[str, bytes]) -> list[tuple[str, Packed]]:
    return [(name, Packed(data, len(data), zlib.crc32(data))) for name, data in files.items()]


def raw_zip(entries: Iterable[tuple[str, Packed]], *, overlap: bool = False) -> bytes:
    """Far quicker than `zipfile`, and able to lie. With `overlap` all entries share the first one's bytes."""
    body, directory, count = bytearray(), bytearray(), 0
    for path, member in entries:
        name, offset, count = path.encode(), 0 if overlap else len(body), count + 1
        facts = (20, 0x800, member.method, 0, 33, member.crc, len(member.data), member.size, len(name), 0)
        shared = struct.pack("<5H3L2H", *facts)
        if offset == len(body):
            body += b"PK\x03\x04" + shared + name + member.data
        directory += b"PK\x01\x02\x14\0" + shared + struct.pack("<3H2L", 0, 0, 0, 0, offset) + name
    end = struct.pack("<4sQ2H2L4Q", b"PK\x06\x06", 44, 45, 45, 0, 0, count, count, len(directory), len(body))
    end += struct.pack("<4sLQL", b"PK\x06\x07", 0, len(body) + len(directory), 1)
    end += struct.pack("<4s4H2LH", b"PK\x05\x06", 0, 0, 0xFFFF, 0xFFFF, 0xFFFFFFFF, 0xFFFFFFFF, 0)
    return bytes(body + directory + end)


def zip_drop(entries: Iterable[tuple[str, Packed]], *, overlap: bool = False) -> Made:
    return Made("drop.zip", {"drop.zip": raw_zip(entries, overlap=overlap)})


def many(
    count: int, pattern: str = "drop/{}.txt", member: Packed | None = None
) -> Iterator[tuple[str, Packed]]:
    return ((pattern.format(number), member or Packed()) for number in range(count))


def package_and(entries: Iterable[tuple[str, Packed]]) -> Made:
    return zip_drop([*stored(dongguan.package(title="drop").files), *entries])


def holding(name: str, data: bytes) -> Made:
    return dongguan.package(content={name: data})


def nested(levels: int) -> bytes:
    return zip_of({"inner.zip": nested(levels - 1)} if levels > 1 else {"note.txt": b"note"})


def fanned_out(levels: int) -> bytes:
    inner = fanned_out(levels - 1) if levels > 1 else bytes(16 * MIB)
    return zip_of({f"{number}.zip" if levels > 1 else f"{number}.txt": inner for number in range(16)})


def filled(unit: bytes, size: int = NEARLY_FULL) -> bytes:
    return unit * (size // len(unit))


def description(more: bytes) -> Made:
    made = dongguan.package()
    return made.holding("说明文件.txt", made["说明文件.txt"] + more)


def catalogue(body: bytes, prolog: str = "") -> Made:
    text = f"{prolog}<文件目录>".encode() + body + "</文件目录>".encode()
    return dongguan.package().holding("目录文件.xml", text)


def laughs() -> Made:
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    return catalogue(b"&e9;", f'<!DOCTYPE 文件目录 [<!ENTITY e0 "ha">{entities}]>')


def attributes(count: int, equals: bytes = b"=") -> bytes:
    return b"<a " + b"".join(b'a%x%s"" ' % (number, equals) for number in range(count)) + b"/>"


def png(side: int) -> bytes:
    def chunk(kind: bytes, data: bytes) -> bytes:
        return len(data).to_bytes(4) + kind + data + zlib.crc32(kind + data).to_bytes(4)

    deflater, row = zlib.compressobj(1), bytes(1 + 3 * side)
    pixels = b"".join(deflater.compress(row) for _ in range(side)) + deflater.flush()
    header = struct.pack(">2L5B", side, side, 8, 2, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", pixels) + chunk(b"IEND", b"")


def with_bomb(archive: bytes, part: str, megabytes: int) -> bytes:
    return raw_zip((dict(stored(members(archive))) | {part: zeros(megabytes)}).items())


def workbook(rows: Iterable[bytes]) -> Made:
    """A Guangdong transfer whose sheet has these rows after its own."""
    made = guangdong.by_workbook(guangdong.item())
    with zipfile.ZipFile(io.BytesIO(made[".xlsx"])) as book:
        sheet = book.read(SHEET).replace(b"</sheetData>", b"".join(rows) + b"</sheetData>")
    return made.holding(".xlsx", rezipped(made[".xlsx"], {SHEET: sheet}))


def far_cell(column: bytes, row: int) -> Made:
    return workbook([b'<row r="%d"><c r="%s%d"><v>1</v></c></row>' % (row, column, row)])


def dense_rows(count: int) -> Iterator[bytes]:
    return (b'<row r="%d">%s</row>' % (n, b"<c><v>%d</v></c>" % n * 20) for n in range(10, 10 + count))


def envelope(more: bytes) -> Made:
    made = dat48.package()
    head, mark, tail = made[".eep"].rpartition(b"</")
    return made.holding(".eep", head + more + mark + tail)


def many_catalogues(count: int, body: bytes) -> Made:
    made = dongguan.tree(*(dongguan.package(number) for number in range(1, count + 1)))
    text = "<文件目录>".encode() + body + "</文件目录>".encode()
    paths = islice((path for path in made.files if path.endswith("目录文件.xml")), count)
    return Made(made.name, made.files | dict.fromkeys(paths, text))


ENTRY = "<文件/>".encode()
NODES = LIMITS.xml_nodes - 1000
ENTRIES = LIMITS.entries - 1000

CASES = [
    Case("plain small drop", None, dongguan.package),
    Case("over: 1 GiB of zeros in a zip", "limit.compression-ratio", lambda: zip_drop([("a", zeros(1024))])),
    Case(
        "over: a zip that claims 300 GiB",
        "limit.unpacked-bytes",
        lambda: zip_drop(many(100, member=Packed(b"\3\0", 3 * GIB, 0, 8))),
    ),
    Case(
        "over: a zip that hides 1 GiB",
        "zip.corrupt",
        lambda: package_and([("drop/电子档案/正文.txt", zeros(1024)._replace(size=1000))]),
    ),
    Case(
        "over: overlapping entries",
        "zip.damaged",
        lambda: zip_drop(many(50_000, member=zeros(4)), overlap=True),
    ),
    Case("over: a million entries", "limit.entries", lambda: zip_drop(many(1_000_000))),
    Case("over: 20,000 paths 60 deep", "limit.entries", lambda: zip_drop(many(20_000, "{}" + "/a" * 60))),
    Case(
        "over: folders 1,000 deep", "limit.folder-depth", lambda: package_and(many(1, "drop" + "/a" * 1000))
    ),
    Case("over: zips 50 deep", "limit.nesting", lambda: holding("附件.zip", nested(50))),
    Case(
        "over: 16 zips in 16 zips...", "limit.compression-ratio", lambda: holding("附件.zip", fanned_out(5))
    ),
    Case("over: 65 MiB of metadata", "limit.metadata-bytes", lambda: description(bytes(65 * MIB))),
    Case("over: 64 MiB of short lines", "limit.metadata-bytes", lambda: description(filled(b"a=b\n"))),
    Case(
        "over: 64 MiB of checksum lines",
        "limit.metadata-bytes",
        lambda: henan_yj.package().holding("文件校验码.MD5", filled(b"ab\r\n")),
    ),
    Case(
        "over: XML 100,000 deep", "limit.xml-depth", lambda: catalogue(b"<a>" * 100_000 + b"</a>" * 100_000)
    ),
    Case("over: 16 million elements", "limit.xml-nodes", lambda: catalogue(filled(b"<a/>"))),
    Case(
        "over: 4 million spaced attributes",
        "limit.xml-nodes",
        lambda: catalogue(attributes(4_000_000, b" = ")),
    ),
    Case("over: 16 million elements in an EEP", "limit.xml-nodes", lambda: envelope(filled(b"<a/>"))),
    Case(
        "over: 22 million entity references",
        "xml.entity",
        lambda: catalogue(filled(b"&a;"), '<!DOCTYPE a SYSTEM "a">'),
    ),
    Case("over: text between 999,000 elements", "limit.xml-nodes", lambda: catalogue(b"<a>x</a>y" * NODES)),
    Case("over: entity expansion", "xml.entity", laughs),
    Case("over: 441 million pixels", "content.pixel-limit", lambda: holding("图.png", png(21_000))),
    Case(
        "over: 1 GiB in a docx",
        "limit.compression-ratio",
        lambda: holding("正文.docx", with_bomb(docx("text"), "word/document.xml", 1024)),
    ),
    Case(
        "over: 1 GiB in an OFD",
        "limit.compression-ratio",
        lambda: holding("正文.ofd", with_bomb(ofd(), "OFD.xml", 1024)),
    ),
    Case("over: a workbook's last cell", "workbook.too-large", lambda: far_cell(b"XFD", 1_048_576)),
    Case("over: a workbook of 60 million cells", "workbook.too-large", lambda: far_cell(b"BH", 1_000_000)),
    Case("over: 8 million filled cells", "workbook.too-large", lambda: workbook(dense_rows(400_000))),
    Case("under: 255 MiB of zeros in a zip", "detect.unknown", lambda: zip_drop([("a", zeros(255))])),
    Case("under: 499,000 entries, unknown", "detect.unknown", lambda: zip_drop(many(ENTRIES))),
    Case("under: 499,000 stray entries", "limit.findings", lambda: package_and(many(ENTRIES))),
    Case(
        "under: 499,000 unlisted entries",
        "limit.findings",
        lambda: package_and(many(ENTRIES, "drop/电子档案/{}")),
    ),
    Case("under: 499,000 entries in content", None, lambda: holding("附件.zip", raw_zip(many(ENTRIES)))),
    Case("over: 100,000 names of 4 KB", "limit.entries", lambda: zip_drop(many(100_000, "{}" + "n" * 4000))),
    Case("under: zips 8 deep", None, lambda: holding("附件.zip", nested(LIMITS.nesting))),
    Case("under: 4 MiB of short lines", "limit.findings", lambda: description(filled(b"a\n", TEXT))),
    Case("under: 4 MiB of unknown keys", "limit.remarks", lambda: description(filled(b"a=b\n", TEXT))),
    Case(
        "under: one XML value of 64 MiB",
        "field.missing",
        lambda: catalogue("<文件><题名>文".encode() + filled(b"a") + "</题名></文件>".encode()),
    ),
    Case("under: 30,000 names of 4 KB", "detect.unknown", lambda: zip_drop(many(30_000, "{}" + "n" * 4000))),
    Case("under: 8,000 paths 60 deep", "detect.near", lambda: zip_drop(many(8000, "{}" + "/a" * 60))),
    Case(
        "under: one line of 4 MiB",
        "field.repeated",
        lambda: description("M22=😀".encode() + filled(b"a", TEXT)),
    ),
    Case("under: 999,000 empty entries", "limit.findings", lambda: catalogue(ENTRY * NODES)),
    Case(
        "under: 999,000 elements of 64 bytes",
        "xml.no-entries",
        lambda: catalogue((b"<a>" + b"x" * 56 + b"</a>\n  ") * NODES),
    ),
    Case("under: 999,000 attributes", "xml.no-entries", lambda: catalogue(attributes(NODES))),
    Case("under: 3 catalogues of 999,000", "xml.no-entries", lambda: many_catalogues(3, b"<a/>" * NODES)),
    Case("under: 999,000 elements in an EEP", "limit.remarks", lambda: envelope(b"<a/>" * NODES)),
    Case("under: 396 million pixels", None, lambda: holding("图.png", png(19_900))),
    Case(
        "under: 255 MiB in a docx",
        "content.damaged",
        lambda: holding("正文.docx", with_bomb(docx("text"), "word/document.xml", 255)),
    ),
    Case("under: a sparse workbook", None, lambda: far_cell(b"CV", 45_000)),
    Case("under: 980,000 filled cells", "limit.findings", lambda: workbook(dense_rows(49_000))),
]


def resident_bytes(pid: int) -> int:
    """Of a process and all below it."""
    total = 0
    with suppress(OSError):
        total = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            total += sum(resident_bytes(int(child)) for child in children.read_text().split())
    return total


def measure(drop: Path) -> Measure:
    with tempfile.TemporaryFile() as output:
        start, peak = time.perf_counter(), 0
        process = subprocess.Popen([sys.executable, "-m", "shoudang", "check", "--json", drop], stdout=output)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            peak = max(peak, resident_bytes(process.pid))
            time.sleep(0.02)
        seconds, usage = time.perf_counter() - start, ended[2]
        process.returncode = os.waitstatus_to_exitcode(ended[1])
        output.seek(0)
        findings = json.load(output)["findings"] if process.returncode in (0, 1) else None
    telling = (
        f["rule"] for f in findings or () if f["severity"] == "error" or f["rule"].startswith("limit.")
    )
    errors = ["no report"] if findings is None else list(dict.fromkeys(telling))
    return Measure(seconds, usage.ru_utime + usage.ru_stime, max(peak, usage.ru_maxrss * 1024) / 1e6, errors)


def _write(index: int, folder: str) -> Path:
    return CASES[index].make().write(folder)


def main(*words: str) -> int:
    failed = False
    print(f"{'input':<42}{'seconds':>8}{'CPU':>7}{'MB':>6}  errors")
    # A process for each step: a child's peak starts at the size of whoever forked it.
    with multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        for index, case in enumerate(CASES):
            if words and not any(word in case.name for word in words):
                continue
            with tempfile.TemporaryDirectory() as folder:
                found = pool.apply(measure, [pool.apply(_write, [index, folder])])
            as_expected = case.rule in found.errors if case.rule else not found.errors
            good = as_expected and found.megabytes < MOST_MEGABYTES and found.processor_seconds < MOST_SECONDS
            figures = f"{found.seconds:8.1f}{found.processor_seconds:7.1f}{found.megabytes:6.0f}"
            errors = " ".join(found.errors[:4]) or "none"
            print(f"{case.name:<42}{figures}  {errors}{'' if good else '  FAILED'}", flush=True)
            failed |= not good
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
