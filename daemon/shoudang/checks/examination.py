"""The one pass over a file's bytes, which feeds its digests, the scanner and the parsers' spool."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from shoudang.checks.formats.sniffing import HEAD, KINDS, read_head, sniff
from shoudang.checks.jobs import Job, Result, Settings
from shoudang.checks.spools import Spool
from shoudang.errors import CannotCheck
from shoudang.findings import Refused
from shoudang.reading.names import split_extension
from shoudang.reading.tree import Source
from shoudang.reading.zipmember import chunks_of
from shoudang.words import Words, phrase, printable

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


@contextmanager
def reading(
    job: Job, settings: Settings, on_read: Callable[[int], None]
) -> Iterator[tuple[Result, Sniffed | None]]:
    """Read a file. What a parser needs of it is kept until the block ends."""
    try:
        with ExitStack() as stack:
            try:
                read = _read(job, settings, on_read, stack)
            except Refused as refused:
                read = Result({}, faults=(refused.fault,), skipped=_unread(job, settings)), None
            yield read
    except OSError as error:
        raise CannotCheck(printable(f"{job.path}: {error.strerror or error}")) from error


def _read(
    job: Job, settings: Settings, on_read: Callable[[int], None], stack: ExitStack
) -> tuple[Result, Sniffed | None]:
    hashes = {name: new_hash(name) for name in job.digests}
    sinks: list[Sink] = [digest.update for digest in hashes.values()]
    chunks = chunks_of(job.source)
    sniffed = spool = None
    if settings.opens(job):
        head = read_head(chunks)
        chunks = chain([head], chunks)
        extension = split_extension(job.path.rpartition("/")[2])[1]
        sniffed = Sniffed(sniff(head[:HEAD], extension), extension, None)
        if sniffed.format and KINDS[sniffed.format].checker:
            spool = Spool(job.source, settings.scratch)
            stack.callback(spool.close)
            sinks.append(spool.write)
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


def new_hash(name: str) -> Any:
    try:
        return hashlib.new(name, usedforsecurity=False)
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


def _unread(job: Job, settings: Settings) -> tuple[tuple[str, Words], ...]:
    items = (*(CONTENT_ITEMS if job.role else ()), *(("virus",) if settings.scans(job) else ()))
    return tuple((item, phrase("content.unread", name=job.path.rpartition("/")[2])) for item in items)
