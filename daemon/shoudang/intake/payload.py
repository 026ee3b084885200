"""Reading what a receipt holds by the paths of its report, through tars, zips and EEP files."""

from __future__ import annotations

import os
import tarfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from shoudang.checking import pack_for
from shoudang.checks.roles import Role
from shoudang.detection import is_zip
from shoudang.drop import Drop
from shoudang.errors import ShoudangError
from shoudang.findings import Refused
from shoudang.holdings import Holdings
from shoudang.inspection import Inspection
from shoudang.intake.tars import TAR_NAME
from shoudang.options import Options
from shoudang.reading.disk import disk_tree, list_disk
from shoudang.reading.names import fold
from shoudang.reading.tree import File, Folder
from shoudang.reading.zipmember import chunks_of
from shoudang.report import ancestry
from shoudang.specs import chosen_specs
from shoudang.words import printable


class _Index(Holdings):
    """Keeps every file that comes to light by its path, and examines none."""

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.by_path: dict[str, File] = {}
        self.by_folded_path: dict[str, File] = {}

    def add(self, files: Iterable[File]) -> None:
        for file in files:
            self.by_path.setdefault(file.path, file)
            self.by_folded_path.setdefault(fold(file.path), file)

    def examine(self, file: File, role: Role | None = None, stated_format: str | None = None) -> None:
        pass


class Payload:
    """Close it, since what lies in a tar, an inner zip or an EEP file is unpacked to the scratch folder."""

    def __init__(self, bag: Path, spec: str | None, options: Options) -> None:
        self.bag, self._spec, self._options = bag, spec, options
        self._index, self._opened, self._listed = _Index(options), set[str](), False

    def close(self) -> None:
        self._index.close()

    def chunks(self, path: str) -> Iterator[bytes]:
        shown = printable(f"{self.bag / 'data'}/{path}")
        try:
            file = self._find(path)
            if file is None:
                raise ShoudangError(f"{shown}: it is missing from its receipt")
            yield from chunks_of(file.source)
        except (Refused, tarfile.TarError) as error:
            raise ShoudangError(f"{shown}: what holds it has been damaged since it was accepted") from error

    def read(self, path: str) -> bytes | None:
        """A metadata file, whose name may be in any letter case."""
        with suppress(Refused, tarfile.TarError):
            file = self._find(path) or self._index.by_folded_path.get(fold(path))
            if file and file.size <= self._options.limits.metadata_bytes:
                return b"".join(chunks_of(file.source))
        return None

    def _find(self, path: str) -> File | None:
        if not self._listed:
            self._list()
        files = self._index.by_path
        for above in reversed([*ancestry(path)][1:]):
            if above in files and above not in self._opened:
                self._open(files[above])
                self._opened.add(above)
        return files.get(path)

    def _list(self) -> None:
        base, limits = self.bag / "data", self._options.limits
        if os.listdir(base) == [TAR_NAME]:
            with tarfile.open(base / TAR_NAME) as tar:
                base = self._index.scratch_folder() / "received"
                tar.extractall(base, (member for member in tar if member.isfile()), filter="data")
        self._index.add(disk_tree(base, list_disk(base, os.listdir(base), limits), limits)[1])
        self._listed = True

    def _open(self, file: File) -> None:
        """Only its specification knows what a file that is no zip holds."""
        if is_zip(file) or self._spec is None:
            self._index.open_zip(file)
            return
        [spec] = chosen_specs([self._spec])
        inspection = Inspection(pack_for(spec, self._options), self._options, self._index)
        spec.inspect(Drop(file.name, "file", Folder("", ""), file), inspection)
