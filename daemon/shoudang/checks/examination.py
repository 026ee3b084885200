"""The one pass over a file's bytes, which feeds its digests, the scanner and the parsers' spool."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from shoudang.checks.formats.sniffing import HEAD, KINDS, read_head, sniff
from shoudang.checks.jobs import Job, Result, Settings
from shoudang.checks.spools import Spool
from shoudang.errors import CannotCheck
from shoudang.findings import Refused
from shoudang.reading.memory import InMemory
from shoudang.reading.names import split_extension
from shoudang.reading.tree import Source
from shoudang.reading.zipmember import CHUNK, bytes_of, chunks_of
from shoudang.words import phrase, printable

if TYPE_CHECKING:
    from shoudang.checks.viruses import Scan

CONTENT_ITEMS = ("format", "content-opens", "encryption", "fixity")
THREADS_FROM_BYTES = 64 << 20

Sink = Callable[[bytes], object]


class Sniffed(NamedTuple):
    """A content file that has been read, and waits to be opened."""

    format: str | None
    extension: str
    source: Source | None
    """Its streams can seek. None if the format has no checker."""


Read = tuple[Result, Sniffed | None]


def reading(job: Job, settings: Settings, on_read: Callable[[int], None]) -> AbstractContextManager[Read]:
    """Read a file. What a parser needs of it is kept until the block ends."""
    if job.source.size > CHUNK or settings.scans(job):
        return _streaming(job, settings, on_read)
    return nullcontext(read_at_once(job, settings, on_read))


def read_at_once(job: Job, settings: Settings, on_read: Callable[[int], None]) -> Read:
    """For a file of one chunk that is not scanned. Setting a stream up would cost more than hashing it."""
    try:
        data = bytes_of(job.source)
    except Refused as refused:
        return _unread(job, settings, refused)
    except OSError as error:
        raise _our_fault(job, error) from error
    on_read(len(data))
    result = Result({name: new_hash(name, data).hexdigest() for name in job.digests})
    if not settings.opens(job):
        return result.plus(_switched_off()) if job.role else result, None
    found, extension = _sniffed(job, data)
    return result, Sniffed(found, extension, InMemory(data) if found and KINDS[found].checker else None)


@contextmanager
def _streaming(job: Job, settings: Settings, on_read: Callable[[int], None]) -> Iterator[Read]:
    try:
        with ExitStack() as stack:
            try:
                read = _stream(job, settings, on_read, stack)
            except Refused as refused:
                read = _unread(job, settings, refused)
            yield read
    except OSError as error:
        raise _our_fault(job, error) from error


def _stream(job: Job, settings: Settings, on_read: Callable[[int], None], stack: ExitStack) -> Read:
    hashes = {name: new_hash(name) for name in job.digests}
    sinks: list[Sink] = [digest.update for digest in hashes.values()]
    chunks = chunks_of(job.source)
    sniffed = spool = None
    if settings.opens(job):
        head = read_head(chunks)
        chunks = chain([head], chunks)
        sniffed = Sniffed(*_sniffed(job, head), None)
        if sniffed.format and KINDS[sniffed.format].checker:
            spool = Spool(job.source, settings.scratch)
            stack.callback(spool.close)
            sinks.append(spool.write)
            if sniffed.format == "pdf":  # its checker maps it in any case
                chunks = spool.mapped_chunks() or chunks
    if scan := _start_scan(job, settings):
        stack.callback(scan.close)
        sinks.append(scan.write)
    (_feed_in_threads if job.source.size >= THREADS_FROM_BYTES else _feed)(chunks, sinks, on_read)
    result = Result({name: digest.hexdigest() for name, digest in hashes.items()})
    if settings.scans(job):
        result = result.plus(scan.finish() if scan else _too_large_to_scan(settings))
    if job.role is not None and not settings.content:
        result = result.plus(_switched_off())
    return result, sniffed._replace(source=spool.kept()) if sniffed and spool else sniffed


def _sniffed(job: Job, head: bytes) -> tuple[str | None, str]:
    """Its format, and its extension."""
    extension = split_extension(job.path.rpartition("/")[2])[1]
    return sniff(head[:HEAD], extension), extension


def _our_fault(job: Job, error: OSError) -> CannotCheck:
    return CannotCheck(printable(f"{job.path}: {error.strerror or error}"))


def new_hash(name: str, data: bytes = b"") -> Any:
    if name == "sha256":
        return hashlib.sha256(data)
    try:
        return hashlib.new(name, data, usedforsecurity=False)
    except ValueError as error:
        raise CannotCheck(f"this machine's OpenSSL cannot compute {name}") from error


def _feed(chunks: Iterable[bytes], sinks: Sequence[Sink], on_read: Callable[[int], None]) -> None:
    for chunk in chunks:
        for sink in sinks:
            sink(chunk)
        on_read(len(chunk))


def _feed_in_threads(chunks: Iterable[bytes], sinks: Sequence[Sink], on_read: Callable[[int], None]) -> None:
    """Hashing, inflating and writing release the interpreter's lock, so one file can use several cores."""
    from collections import deque
    from concurrent.futures import Future, ThreadPoolExecutor

    with ExitStack() as stack:
        # One thread to a sink keeps its chunks in order.
        threads = [(stack.enter_context(ThreadPoolExecutor(1)), sink) for sink in sinks]
        under_way: deque[Future[object]] = deque()
        for chunk in chunks:
            under_way.extend(thread.submit(sink, chunk) for thread, sink in threads)
            while len(under_way) > 8 * len(sinks):
                under_way.popleft().result()
            on_read(len(chunk))
        for future in under_way:
            future.result()


def _start_scan(job: Job, settings: Settings) -> Scan | None:
    if not (settings.clamd and job.scan and job.source.size <= settings.clamd_max_bytes):
        return None
    from shoudang.checks.viruses import Scan

    return Scan(settings.clamd)


def _too_large_to_scan(settings: Settings) -> Result:
    from shoudang.checks.viruses import not_scanned

    return not_scanned(phrase("virus.too-large", limit=settings.clamd_max_bytes))


@cache
def _switched_off() -> Result:
    return Result({}, skipped=tuple((item, phrase("content.switched-off")) for item in CONTENT_ITEMS))


def _unread(job: Job, settings: Settings, refused: Refused) -> Read:
    items = (*(CONTENT_ITEMS if job.role else ()), *(("virus",) if settings.scans(job) else ()))
    reason = phrase("content.unread", name=job.path.rpartition("/")[2])
    return Result({}, faults=(refused.fault,), skipped=tuple((item, reason) for item in items)), None
