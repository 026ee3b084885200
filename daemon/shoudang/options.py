"""How a drop is to be checked."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from shoudang.limits import Limits
from shoudang.words import Lang, locale_language

if TYPE_CHECKING:
    from shoudang.rulepacks import Pack


@dataclass(frozen=True)
class Options:
    """Everything that can change a verdict. It pickles, so that workers judge as the daemon was told to."""

    specs: tuple[str, ...] = ()
    """The specifications to detect among; empty for all."""
    spec: str | None = None
    """Judge as this specification, whatever the drop looks like."""
    packs: tuple[Pack, ...] = ()
    """A site's rule packs, from `rulepacks.load_site_packs`. Each stands in for the built-in one."""
    strict: bool = False
    """Warnings reject too."""
    whole: bool = False
    """One bad package rejects its whole batch, as it always does in a zip."""
    lang: Lang = field(default_factory=locale_language)
    limits: Limits = field(default_factory=Limits)
    content: bool = True
    """Open the content files. Digests and the virus scan do not depend on it."""
    clamd: str | None = None
    """The scanner: `HOST:PORT`, or the path of its socket."""
    clamd_max_bytes: int = 100 << 20
    """The largest file that the scanner reads whole: the least of its size limits."""
    trusted_roots: tuple[Path, ...] = ()
    """Certificate files. When there are any, each seal and signature must chain to one."""
    processes: int | None = None
    """How many content files are opened at once; by default one per core."""
    scratch: Path | None = None
    """Where files from zips and EEP packages are spooled; by default the system's temporary folder."""
