"""Saving a report as the kind of file that its name asks for."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from shoudang.errors import ConfigurationError, ShoudangError
from shoudang.report import Report
from shoudang.words import Lang, printable

_PDF, _JSON, _PAGES = ".pdf", ".json", (".html", ".htm")


def check_target(target: Path, outside: Iterable[Path]) -> None:
    """Refuse, before any long work, a file that cannot be written or that lies in what it reports on."""
    shown, real = printable(str(target)), Path(os.path.realpath(target))
    if target.suffix.lower() not in (_PDF, _JSON, *_PAGES):
        raise ConfigurationError(f"{shown}: a report's name must end in .pdf, .html or .json")
    if not real.parent.is_dir():
        raise ConfigurationError(f"{shown}: its folder does not exist")
    if real.exists() and not real.is_file():
        raise ConfigurationError(f"{shown}: exists, and is not a file")
    # By identity and not by name, since a share may ignore letter case or be mounted twice.
    existing = [path for path in (real, *real.parents) if path.exists()]
    for kept in filter(os.path.exists, outside):
        if any(path.samefile(kept) for path in existing):
            raise ConfigurationError(f"{shown}: would change {printable(str(kept))}; name a file outside it")
    if target.suffix.lower() == _PDF:
        from shoudang.reports.typesetting import find_font

        find_font()


def save_report(report: Report, target: Path, lang: Lang | None = None) -> None:
    """A page or a PDF is in Chinese, and JSON in the report's own language, unless `lang` is given."""
    data = _render(report, target.suffix.lower(), lang)
    real = Path(os.path.realpath(target))
    unfinished = real.with_name(f".shoudang-{os.urandom(6).hex()}.part")
    try:
        try:
            unfinished.write_bytes(data)
            os.replace(unfinished, real)
        finally:
            unfinished.unlink(missing_ok=True)
    except OSError as error:
        raise ShoudangError(printable(f"cannot write {target}: {error.strerror or error}")) from error


def _render(report: Report, suffix: str, lang: Lang | None) -> bytes:
    if suffix == _PDF:
        from shoudang.reports.pdf import render_pdf

        return render_pdf(report, lang)
    if suffix == _JSON:
        from shoudang.reports.json import dumps

        return f"{dumps(report.in_language(lang or report.lang))}\n".encode()
    from shoudang.reports.html import render_html

    return render_html(report, lang).encode()
