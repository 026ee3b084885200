"""Reading a stored report, and saving one as the kind of file that its name asks for."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from shoudang.errors import ConfigurationError, ShoudangError
from shoudang.report import Report
from shoudang.reports.json import dumps, loads, to_data
from shoudang.words import Lang, printable

REPORT_FILE = "report.json"
LARGEST_REPORT = 2 << 30

_PDF, _JSON, _PAGES = ".pdf", ".json", (".html", ".htm")
_LONGEST_NAME_BYTES = 200


def load_report(file: Path, sha256: str | None = None) -> Report:
    """Nobody should sign an altered report, so it must have this digest, or else the one its bag lists."""
    shown = printable(str(file))
    if not file.is_file() or file.stat().st_size > LARGEST_REPORT:
        raise ShoudangError(f"{shown}: a report is a file of at most {LARGEST_REPORT >> 30} GiB")
    data = file.read_bytes()
    if (sha256 := sha256 or _listed_digest(file)) and hashlib.sha256(data).hexdigest() != sha256:
        raise ShoudangError(f"{shown}: it has changed since it was delivered")
    try:
        return loads(data) if sha256 else _validated(loads(data))
    except ShoudangError as error:
        raise ShoudangError(f"{shown}: {error}") from error


def _validated(report: Report) -> Report:
    """A file that no digest vouches for may have been edited, and hold any value anywhere."""
    from pydantic import TypeAdapter, ValidationError

    try:
        return TypeAdapter(Report).validate_python(to_data(report))
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
        raise ShoudangError(f"not a shoudang report: {printable(cause)}") from error


def _listed_digest(file: Path) -> str | None:
    manifest = file.with_name("tagmanifest-sha256.txt")
    text = manifest.read_text("utf-8", errors="replace") if manifest.is_file() else ""
    found = re.search(rf"^(\w+) +{re.escape(file.name)}$", text, re.MULTILINE)
    return found[1] if found else None


def short_name(name: str, most: int) -> str:
    """A sender's name as part of a file's name, on any system."""
    safe = re.sub(r'[\\/:*?"<>|]', "_", printable(name))[:most]
    return safe.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")


def check_target(
    target: Path, outside: Iterable[Path], suffixes: Sequence[str] = (_PDF, *_PAGES, _JSON)
) -> None:
    """Refuse, before any long work, a file that cannot be written or lies in a receipt or in `outside`."""
    shown, real = printable(str(target)), Path(os.path.realpath(target))
    if target.suffix.lower() not in suffixes:
        raise ConfigurationError(f"{shown}: the name must end in {' or '.join(suffixes)}")
    if not real.parent.is_dir():
        raise ConfigurationError(f"{shown}: its folder does not exist")
    if real.exists() and not real.is_file():
        raise ConfigurationError(f"{shown}: exists, and is not a file")
    # By identity and not by name, since a share may ignore letter case or be mounted twice.
    existing = [path for path in (real, *real.parents) if path.exists()]
    bags = [folder for folder in real.parents if os.path.exists(folder / "bagit.txt")]
    for kept in filter(os.path.exists, [*outside, *bags]):
        if any(path.samefile(kept) for path in existing):
            raise ConfigurationError(f"{shown}: would change {printable(str(kept))}; name a file outside it")
    if target.suffix.lower() == _PDF:
        from shoudang.reports.typesetting import find_font

        find_font()


def save_report(report: Report, target: Path, lang: Lang | None = None) -> None:
    """A page or a PDF is in Chinese, and JSON in the report's own language, unless `lang` is given."""
    data = _render(report, target.suffix.lower(), lang)
    with drafting(target) as draft:
        draft.write_bytes(data)


@contextmanager
def drafting(target: Path) -> Iterator[Path]:
    """A file to write, which becomes `target` only if all goes well."""
    real = Path(os.path.realpath(target))
    draft = real.with_name(f".shoudang-{os.urandom(6).hex()}{target.suffix}")
    try:
        yield draft
        os.replace(draft, real)
    except OSError as error:
        raise ShoudangError(printable(f"cannot write {target}: {error.strerror or error}")) from error
    finally:
        if os.path.exists(draft):
            draft.unlink()


def _render(report: Report, suffix: str, lang: Lang | None) -> bytes:
    if suffix == _PDF:
        from shoudang.reports.pdf import render_pdf

        return render_pdf(report, lang)
    if suffix == _JSON:
        return f"{dumps(report.in_language(lang or report.lang))}\n".encode()
    from shoudang.reports.html import render_html

    return render_html(report, lang).encode()
