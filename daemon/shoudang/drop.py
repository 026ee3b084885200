"""A drop as specifications see it, whether it came as a folder, a zip or a file."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from shoudang.findings import Refused
from shoudang.reading.tree import File, Folder

HEAD_BYTES = 8192


@dataclass(frozen=True)
class Drop:
    name: str
    """As it lies on disk. It is also the path of the package, in a drop that is one package."""
    kind: Literal["folder", "zip", "file", "loose"]
    """`loose` is a batch whose catalogue and packages lie side by side with no folder round them."""
    root: Folder
    """The folder, or what the zip holds. For `file` and `loose`, a nameless folder that they lie in."""
    file: File | None = None
    """The zip, the file, or the loose batch's catalogue."""

    @property
    def names(self) -> tuple[str, ...]:
        """What the sender may mean as its name: the top folder's, then the file's without its extension."""
        names = (self.root.name, self.file.stem if self.file else "")
        return tuple(dict.fromkeys(name for name in names if name))


def head(file: File) -> bytes:
    """A file's first bytes, to recognise it by. Empty if they are damaged."""
    try:
        with file.source.open() as stream:
            return stream.read(HEAD_BYTES)
    except Refused:
        return b""


def top_folder(root: Folder) -> Folder | None:
    """The one folder that holds all of a zip's files, if there is such a folder."""
    holding = [folder for folder in root.folders.values() if folder.holds_files()]
    return holding[0] if len(holding) == 1 and not root.files else None
