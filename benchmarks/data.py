"""The drops that are measured, built once under `build/bench`. No two content files are alike."""

from __future__ import annotations

import os
import random
import shutil
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

from tests.drops import Made, dongguan, henan_yj
from tests.drops.documents import docx, pdf_of

FOLDER = Path(os.environ.get("BENCH_FOLDER", "build/bench")).absolute()
MIB = 1 << 20

_HANZI = [chr(code) for code in range(0x4E00, 0x4E00 + 1500)]


def scan(seed: str, size: int, pages: int = 1) -> bytes:
    """A PDF of about this size: each page one deflated grey picture, with a few hundred drawn lines."""
    chance, each = random.Random(seed), size // pages
    kids = " ".join(f"{3 + 3 * page} 0 R" for page in range(pages))
    objects = [
        b"<< /Type /Catalog /Pages 2 0 R >>",
        f"<< /Type /Pages /Kids [{kids}] /Count {pages} >>".encode(),
    ]
    for page in range(3, 3 + 3 * pages, 3):
        lines = "".join(f"{chance.randrange(595)} {chance.randrange(842)} 9 1 re f\n" for _ in range(200))
        picture = (
            f"/Subtype /Image /Width 1024 /Height {each // 1024} /ColorSpace /DeviceGray /BitsPerComponent 8"
        )
        objects += [
            f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents {page + 1} 0 R "
            f"/Resources << /XObject << /Scan {page + 2} 0 R >> >> >>".encode(),
            _stream("", zlib.compress(f"q 595 0 0 842 0 0 cm /Scan Do Q\n{lines}".encode())),
            _stream(picture, zlib.compress(chance.randbytes(each // 1024 * 1024), 0)),
        ]
    return pdf_of(objects)


def _stream(keys: str, packed: bytes) -> bytes:
    return (
        f"<< {keys} /Filter /FlateDecode /Length {len(packed)} >>\nstream\n".encode()
        + packed
        + b"\nendstream"
    )


def small_package(number: int) -> Made:
    """A PDF of 50 KB and a Word file of 3,000 characters."""
    text = "".join(random.Random(number).choices(_HANZI, k=3000))
    return dongguan.package(
        number, content={"正文.docx": docx(text), "审批单.pdf": scan(str(number), 48 << 10)}
    )


def _built(name: str, build: Callable[[Path], object]) -> Path:
    """The folder that `build` filled."""
    folder, draft = FOLDER / name, FOLDER / f".{name}"
    if not folder.exists():
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        build(draft)
        draft.rename(folder)
    return folder


def large_files() -> Path:
    """One package with 1 GiB in 32 files."""

    def build(folder: Path) -> None:
        package = dongguan.package(content={f"扫描件{number}.pdf": b"" for number in range(32)}).write(folder)
        for path in (package / "电子档案").iterdir():
            path.write_bytes(scan(path.name, 32 * MIB, pages=32))

    return _built("large-files", build)


def batch(count: int) -> Path:
    return _built(
        f"batch-{count}", lambda folder: dongguan.tree(*map(small_package, range(count))).write(folder)
    )


def small_drops(count: int) -> Path:
    return _built(f"drops-{count}", lambda folder: [small_package(n).write(folder) for n in range(count)])


def henan_zip() -> Path:
    """A transfer package just under its limit of 2 GB: 190 records, each with a scan of 10 MiB."""

    def build(folder: Path) -> None:
        def content(reference: str) -> dict[str, bytes]:
            return {"正文.PDF": scan(reference, 10 * MIB, pages=10), "签发稿.DOCX": docx(reference)}

        made = henan_yj.package(*map(henan_yj.entry, range(1, 191)), content=content)
        with zipfile.ZipFile(
            folder / f"{made.name}.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive:
            for path, data in made.files.items():
                archive.writestr(path, data)

    return next(_built("henan", build).iterdir())
