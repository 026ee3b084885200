"""Typesetting PDFs with Typst: finding a Chinese font, and filling a layout with data.

A layout is a `.typ` file in `layouts` that begins `#import "page.typ": *`. It gets its data as JSON, so
no text is ever read as markup. The result is PDF/A-2b, under which Typst embeds every font and refuses
a character that it has no glyph for, instead of drawing a box.
"""

from __future__ import annotations

import json
import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from shoudang.errors import ConfigurationError, ShoudangError
from shoudang.words import printable

if TYPE_CHECKING:
    import typst

LAYOUTS = Path(__file__).with_name("layouts")
FONT_VARIABLE = "SHOUDANG_FONT"
FONT_PACKAGE = "noto_cjk_sans_otc"
FAMILIES = (
    "Noto Sans CJK SC",
    "Source Han Sans SC",
    "Microsoft YaHei",
    "Noto Serif CJK SC",
    "Source Han Serif SC",
    "SimSun",
)
"""Those that cover all of GBK, the best first."""

_NO_GLYPH = re.compile(r'the text `"(.+?)"` could not be displayed')
_ESCAPE = re.compile(r"\\u\{([0-9a-f]+)\}")
# Controls, invisible formatting, surrogates and private use: no font can be trusted to show these.
_UNSEEN = ("Cc", "Cf", "Cs", "Co")
_ATTEMPTS = 4


class NoFont(ShoudangError):
    """This machine has no font with Chinese characters."""


@dataclass(frozen=True)
class Font:
    family: str
    path: str
    bold: bool
    """Whether the family has a bold face. If not, layouts thicken the regular one."""
    among: typst.Fonts
    """Every font found. The others supply characters that this one lacks."""


def find_font(*, system: bool = True) -> Font:
    """The font that `SHOUDANG_FONT` names, else one of the system's, else the one that pip installed."""
    return _find_font(os.environ.get(FONT_VARIABLE, ""), _packaged_folders(), system)


def typeset(layout: str, data: Mapping[str, object], font: Font | None = None) -> bytes:
    """The PDF that `layouts/LAYOUT.typ` makes of this JSON-like data.

    A character that no font has is spelled out, as in `[U+2A6A5]`.
    """
    import typst

    font = font or find_font()
    text = json.dumps(data, ensure_ascii=False)
    unseen = {char for char in set(text) if unicodedata.category(char) in _UNSEEN}
    for _ in range(_ATTEMPTS):
        text = text.translate({ord(char): f"[U+{ord(char):04X}]" for char in unseen})
        try:
            return _compile(layout, text, font)
        except typst.TypstError as error:
            failure = error
        if not (unseen := _without_glyph(failure.diagnostic)):
            break
    raise ShoudangError(f"the PDF could not be typeset: {printable(failure.message[:300])}") from failure


def _compile(layout: str, data: str, font: Font) -> bytes:
    import typst

    source = LAYOUTS / f"{layout}.typ"
    inputs = {"data": data, "font": json.dumps({"family": font.family, "bold": font.bold})}
    return typst.compile(
        source, root=LAYOUTS, font_paths=font.among, sys_inputs=inputs, pdf_standards="a-2b", pdf_tags=False
    )


def _without_glyph(diagnostic: str) -> set[str]:
    quoted = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), "".join(_NO_GLYPH.findall(diagnostic)))
    return {char for char in quoted if not char.isascii()}


def _packaged_folders() -> tuple[str, ...]:
    """Found without running the package's code."""
    spec = find_spec(FONT_PACKAGE)
    return tuple(spec.submodule_search_locations or ()) if spec else ()


@cache
def _find_font(named: str, packaged: tuple[str, ...], system: bool) -> Font:
    import typst

    file = Path(named).resolve() if os.path.isfile(named) else None
    fonts = typst.Fonts(system, False, [*([str(file.parent)] if file else []), *packaged])
    faces = [face for face in fonts.fonts() if face.path]
    if named:
        return _named_font(named, file, fonts)
    usable = [face for face in faces if face.family in FAMILIES]
    if not usable:
        raise NoFont(
            "a PDF needs a Chinese font, and none was found: run `pip install noto-cjk-sans-otc`, "
            f"install the system's Noto CJK fonts (fonts-noto-cjk), or set {FONT_VARIABLE} to a font file"
        )
    best = min(usable, key=lambda face: (str(face.path).startswith(packaged), *_rank(face)))
    return _font_of(best, fonts)


def _named_font(named: str, file: Path | None, fonts: typst.Fonts) -> Font:
    import typst

    faces = [
        face
        for face in fonts.fonts()
        if (Path(face.path or "") == file if file else face.family.casefold() == named.casefold())
    ]
    if not faces:
        raise ConfigurationError(f"{FONT_VARIABLE}: {printable(named)} is no font file or installed family")
    font = _font_of(min(faces, key=_rank), fonts)
    try:
        _compile("probe", "{}", font)
    except typst.TypstError as error:
        raise ConfigurationError(f"{FONT_VARIABLE}: {font.family} cannot print Chinese in a PDF") from error
    return font


def _rank(face: typst.FontInfo) -> tuple[int, int]:
    return (FAMILIES.index(face.family) if face.family in FAMILIES else len(FAMILIES), abs(face.weight - 400))


def _font_of(face: typst.FontInfo, fonts: typst.Fonts) -> Font:
    bold = any(other.family == face.family and other.weight >= 600 for other in fonts.fonts())
    return Font(face.family, face.path or "", bold, fonts)
