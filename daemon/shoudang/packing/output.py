"""Where packages are written: a hidden folder, from which they appear all together or not at all."""

from __future__ import annotations

import hashlib
import os
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import IO, NamedTuple

from shoudang.errors import ConfigurationError, ShoudangError
from shoudang.packing.entries import Document, Entry
from shoudang.words import printable

STAGING_PREFIX = ".shoudang-packing-"

_ZIP_TIMES = datetime(1980, 1, 1), datetime(2107, 12, 31)


class Origin(NamedTuple):
    entry: Entry
    document: Document | None = None
    sha256: str | None = None


@dataclass
class Output:
    target: Path
    staging: Path
    advance: Callable[[int], None]
    drops: list[str] = field(default_factory=list)
    """The names that are checked, each as one drop."""
    origins: dict[str, Origin] = field(default_factory=dict)
    """By the paths that findings give."""

    def at(self, path: str) -> Path:
        return self.staging / _on_disk(path)

    @contextmanager
    def package(self, name: str, *, zipped: bool, batch: str = "") -> Iterator[Sink]:
        """A folder, or a zip with that folder in it. It is a drop, unless it lies in the folder `batch`."""
        path = "/".join(filter(None, (batch, f"{name}.zip" if zipped else name)))
        if (drop := batch or path) not in self.drops[-1:]:
            refuse_existing(self.target / _on_disk(drop))
            self.drops.append(drop)
        self.at(path).parent.mkdir(exist_ok=True)
        if zipped:
            with zipfile.ZipFile(self.at(path), "x") as archive:
                yield Sink(self, path, f"{path}/{name}", archive)
        else:
            yield Sink(self, path, path)

    def put(self, path: str, data: bytes) -> None:
        """A file beside the packages: a sidecar, or a batch's catalogue."""
        with self.at(path).open("xb") as stream:
            stream.write(data)

    def publish(self) -> list[Path]:
        """Sidecars go first, so that an inbox never sees a package without its own."""
        drops = set(map(_on_disk, self.drops))
        names, moved = sorted(os.listdir(self.staging), key=lambda name: (name in drops, name)), []
        try:
            for name in names:
                refuse_existing(self.target / name)
                moved.append(name)
                os.rename(self.staging / name, self.target / name)
        except BaseException:
            for name in moved:
                if not os.path.lexists(self.staging / name):
                    os.rename(self.target / name, self.staging / name)
            raise
        return [self.target / _on_disk(name) for name in self.drops]


@dataclass
class Sink:
    """One package. Its methods take paths from its top folder, and give each file's digest if asked."""

    output: Output
    path: str
    """Of the folder or the zip, in the staging folder."""
    top: str
    archive: zipfile.ZipFile | None = None
    size: int = 0
    md5: dict[str, str] | None = None
    """Set it to an empty dict to have each file's MD5 kept by its path."""

    def own(self, folder: str, entry: Entry) -> None:
        """Whatever the check finds in this folder is told as a problem of this entry."""
        self.output.origins[f"{self.top}/{folder}" if folder else self.path] = Origin(entry)

    def put(self, path: str, data: bytes) -> None:
        self._write(path, [data], len(data), None, zipfile.ZIP_DEFLATED)

    def copy(self, path: str, document: Document, entry: Entry) -> None:
        # Most content is compressed already, and a stored file's size in the zip is known beforehand.
        before, chunks = self.size, self._counted(document.chunks())
        digest = self._write(path, chunks, document.size, document.modified, zipfile.ZIP_STORED)
        if self.size - before != document.size or document.sha256 not in (None, digest):
            since = "it was accepted" if document.sha256 else "packing began"
            raise ShoudangError(f"{printable(document.source)}: it has changed since {since}")
        self.output.origins[f"{self.top}/{path}"] = Origin(entry, document, digest)

    def _counted(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            yield chunk
            self.output.advance(len(chunk))

    def _write(
        self, path: str, chunks: Iterable[bytes], size: int, modified: datetime | None, method: int
    ) -> str:
        sha256, md5 = hashlib.sha256(), hashlib.md5(usedforsecurity=False)
        with self._open(path, size, modified or datetime.now(), method) as stream:
            for chunk in chunks:
                stream.write(chunk)
                sha256.update(chunk)
                self.size += len(chunk)
                if self.md5 is not None:
                    md5.update(chunk)
        if self.md5 is not None:
            self.md5[path] = md5.hexdigest()
        if modified and not self.archive:
            with suppress(OSError):  # some shares keep no times
                os.utime(self.output.at(f"{self.path}/{path}"), (modified.timestamp(),) * 2)
        return sha256.hexdigest()

    def _open(self, path: str, size: int, modified: datetime, method: int) -> IO[bytes]:
        if self.archive is None:
            file = self.output.at(f"{self.path}/{path}")
            file.parent.mkdir(parents=True, exist_ok=True)
            return file.open("xb")
        time = min(max(modified, _ZIP_TIMES[0]), _ZIP_TIMES[1]).timetuple()[:6]
        member = zipfile.ZipInfo(f"{self.top.rpartition('/')[2]}/{path}", time)
        member.file_size, member.compress_type, member.external_attr = size, method, 0o100644 << 16
        return self.archive.open(member, "w")


def _on_disk(path: str) -> str:
    """Names are written in UTF-8, whatever the locale."""
    return os.fsdecode(path.encode(errors="surrogateescape"))


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise ConfigurationError(f"{printable(str(path))} exists already, and is never overwritten")


@contextmanager
def staged(target: Path, advance: Callable[[int], None]) -> Iterator[Output]:
    """Afterwards nothing is left but what was published: not even `target`, if it was made for nothing."""
    made = [folder for folder in (target, *target.parents) if not os.path.lexists(folder)]
    staging = None
    try:
        target.mkdir(parents=True, exist_ok=True)
        staging = _with_long_paths(tempfile.mkdtemp(prefix=STAGING_PREFIX, dir=target))
        yield Output(target, staging, advance)
    except OSError as error:
        place = os.fsdecode(error.filename or target)
        place = str(target) if STAGING_PREFIX in place else place
        raise ShoudangError(printable(f"{place}: {error.strerror or error}; nothing was written")) from error
    finally:
        if staging:
            shutil.rmtree(staging, ignore_errors=True)
        for folder in made:
            with suppress(OSError):
                folder.rmdir()


def _with_long_paths(folder: str) -> Path:
    """Windows stops at 260 characters unless a path has this prefix, and titles are long."""
    folder = os.path.abspath(folder)
    return Path("\\\\?\\" + folder if os.name == "nt" and not folder.startswith("\\\\") else folder)
