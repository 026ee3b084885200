"""Every file that a drop holds, its zips opened, and what examining each one showed."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

from shoudang.checks.examination import new_hash
from shoudang.checks.examiner import Examiner, Job, Result
from shoudang.checks.roles import Role
from shoudang.errors import ShoudangError
from shoudang.findings import Refused, refusal
from shoudang.options import Options
from shoudang.reading.disk import DiskFile, list_disk
from shoudang.reading.memory import InMemory
from shoudang.reading.tree import File, Source, Tree
from shoudang.reading.zipmember import ZipMember, bytes_of, chunks_of
from shoudang.reading.zips import read_directory, zip_tree

Progress = Callable[[int, int], None]
"""Called with the bytes read so far, and the bytes to read as far as they are known."""

_LARGEST_READ_AHEAD = 64 << 10


@cache
def _together(first: tuple[str, ...], second: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(first + second))


class Holdings:
    """Sees to it that no file goes unread, and that one pass gives all the digests asked for in time."""

    def __init__(
        self, options: Options, progress: Progress | None = None, sha256: Mapping[Source, str] | None = None
    ) -> None:
        self.digests: tuple[str, ...] = ("sha256",)
        """Computed for every file."""
        self._options, self._progress = options, progress
        self._known_sha256 = sha256 or {}
        self._examiner = Examiner(options, self._advance)
        self._files: list[File] = []
        self._containers: set[File] = set()
        self._wanted: dict[File, tuple[str, ...]] = {}
        self._tickets: dict[File, int] = {}
        self._results: dict[File, Result] = {}
        self._ahead: dict[File, bytes] = {}
        self._opened: set[File] = set()
        self._depths: dict[Source, int] = {}
        self._entries = self._unpacked = self._read = self._to_read = 0
        self._scratch: tempfile.TemporaryDirectory[str] | None = None

    def close(self) -> None:
        self._examiner.close()
        if self._scratch:
            self._scratch.cleanup()

    def add(self, files: Iterable[File]) -> None:
        files = list(files)
        self._files += files
        self._entries += len(files)
        self._to_read += sum(file.size for file in files)

    @property
    def count(self) -> int:
        return len(self._files)

    def mark_container(self, file: File) -> None:
        """Its members are examined in its place, so it is read only if a digest of it is wanted."""
        if file not in self._containers and file not in self._tickets:
            self._containers.add(file)
            self._to_read -= file.size

    def open_zip(self, file: File) -> Tree:
        """Raises `Refused` if the zip is damaged, or takes the drop beyond a limit."""
        limits, source = self._options.limits, file.source
        depth = self._depths.get(source.archive, 0) + 1 if isinstance(source, ZipMember) else 1
        if depth > limits.nesting:
            raise refusal("limit.nesting", limit=limits.nesting)
        if isinstance(source, ZipMember):
            source = self.spool(chunks_of(source))
        self._depths[source] = depth
        entries = read_directory(source, limits)
        self._unpacked += sum(entry.member.size for entry in entries)
        if self._entries + len(entries) > limits.entries:
            raise refusal("limit.entries", limit=limits.entries)
        if self._unpacked > limits.unpacked_bytes:
            raise refusal("limit.unpacked-bytes", limit=limits.unpacked_bytes)
        tree = zip_tree(entries, file.stem, file.path, limits)
        self._entries += tree.folder_count
        self.mark_container(file)
        self.add([*tree.root.all_files(), *tree.aside])
        return tree

    def scratch_folder(self) -> Path:
        """A folder of ours that is removed when the check ends."""
        if self._scratch is None:
            self._scratch = tempfile.TemporaryDirectory(prefix="shoudang-", dir=self._options.scratch)
        return Path(self._scratch.name)

    def spool(self, chunks: Iterable[bytes]) -> DiskFile:
        """Keep bytes on disk until the check ends."""
        descriptor, path = tempfile.mkstemp(dir=self.scratch_folder())
        with os.fdopen(descriptor, "wb") as stream:
            stream.writelines(chunks)
        folder, name = os.path.split(path)
        return DiskFile(folder, list_disk(folder, [name], self._options.limits)[0])

    def read_ahead(self, files: Iterable[File]) -> None:
        """Fetch the small ones of these, which `read` is about to be asked for, in place of any earlier.

        System calls are cheaper in a row than between other work. Any trouble is left for `read` to meet.
        """
        self._ahead = {}
        with suppress(Refused, ShoudangError, OSError):
            for file in files:
                if file.size <= _LARGEST_READ_AHEAD:
                    self._ahead[file] = bytes_of(file.source)

    def read(self, file: File) -> bytes:
        """A small file's bytes, hashed on the way. Raises `Refused` if they are damaged."""
        started = self._started(file)
        try:
            data = self._ahead.pop(file, None) or bytes_of(file.source)
        except Refused:
            if not started:  # the caller reports it, and nothing should try again
                self._results[file] = Result({})
            raise
        if started:
            return data
        names = self._digests_for(file)
        if self._options.clamd:
            self._submit(file, Job(InMemory(data), file.path, names))
        else:
            self._results[file] = Result({name: new_hash(name, data).hexdigest() for name in names})
            self._advance(len(data))
        return data

    def want_digest(self, file: File, algorithm: str) -> None:
        self._wanted[file] = _together(self._wanted.get(file, ()), (algorithm,))

    def examine(self, file: File, role: Role | None = None, stated_format: str | None = None) -> None:
        """Start on a file. Asking again changes nothing, unless it has only now turned out to be content."""
        started = self._started(file)
        if started and (role is None or file in self._opened):
            return
        if role is not None:
            self._opened.add(file)
        if started or file in self._containers:
            self._to_read += file.size
        self._results.pop(file, None)
        scan = file not in self._containers
        self._submit(file, Job(file.source, file.path, self._digests_for(file), scan, role, stated_format))

    def leave_unread(self) -> None:
        """Give up on the files that nobody has asked about, when the verdict is sure without them."""
        self.digests = ("sha256",)
        self._files = [file for file in self._files if self._started(file) or file in self._wanted]

    def examine_rest(self, packages: Container[str]) -> None:
        """Start on all that no specification asked about.

        A zip that is one of these packages is known by its members. Any other is part of a package's digest.
        """
        for file in self._files:
            if file.path in packages:
                self.examine_if_wanted(file)
            elif file not in self._results and file not in self._tickets:
                self.examine(file)

    def examine_if_wanted(self, file: File) -> None:
        if file not in self._containers or file in self._wanted:
            self.examine(file)

    def result(self, file: File) -> Result:
        if file not in self._results:
            if file not in self._tickets:
                self.examine(file)
            result = self._examiner.result(self._tickets[file])
            if known := self._known(file):
                result = result._replace(digests={**result.digests, "sha256": known})
            self._results[file] = result
        return self._results[file]

    def digest(self, file: File, algorithm: str = "sha256") -> str | None:
        """None if the file's bytes are damaged."""
        if (known := self._results.get(file)) and algorithm in known.digests:
            return known.digests[algorithm]
        if algorithm not in self._digests_for(file):
            self.want_digest(file, algorithm)
        digests = self.result(file).digests
        if digests and algorithm not in digests:  # nobody said in time that it was wanted
            job = Job(file.source, file.path, (algorithm,), scan=False)
            digests = self._examiner.result(self._examiner.submit(job)).digests
        return digests.get(algorithm)

    def results(self) -> Iterator[tuple[File, Result]]:
        """Wait for each file that has been started on."""
        for file in self._files:
            if result := self._results.get(file) or (file in self._tickets and self.result(file)):
                yield file, result

    def _started(self, file: File) -> bool:
        return file in self._tickets or file in self._results

    def _digests_for(self, file: File) -> tuple[str, ...]:
        if file in self._containers:
            return self._wanted.get(file, ("sha256",))
        return _together(self.digests, self._wanted.get(file, ()))

    def _known(self, file: File) -> str | None:
        return self._known_sha256.get(file.source) if self._known_sha256 else None

    def _submit(self, file: File, job: Job) -> None:
        if self._known(file):
            job = job._replace(digests=tuple(name for name in job.digests if name != "sha256"))
        self._tickets[file] = self._examiner.submit(job)

    def _advance(self, count: int) -> None:
        self._read += count
        if self._progress:
            self._progress(self._read, max(self._read, self._to_read))
