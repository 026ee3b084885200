"""Everything that is a zip: first the container, then what it turns out to be."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain

from shoudang.checks.formats import ofd, ooxml
from shoudang.checks.formats.opening import run_checker
from shoudang.checks.formats.parts import Parts
from shoudang.checks.formats.sniffing import BY_EXTENSION, HEAD, KINDS, read_head, sniff
from shoudang.checks.formats.subject import Subject, some
from shoudang.checks.spools import Spool
from shoudang.findings import Fault, Refused, refusal
from shoudang.reading.names import leaves_package
from shoudang.reading.tree import File
from shoudang.reading.zipmember import chunks_of
from shoudang.reading.zips import ZipEntry, read_directory, zip_tree

MOST_FAULTS = 100
# Loose text in a zip, such as a saved web site, is held only to its CRC.
_TEXT = ("text", "xml", "html")


def check(subject: Subject) -> None:
    # Until the directory has been read, the name is the best guess at what a damaged file was.
    if subject.promised and KINDS[subject.promised].checker == "zips":
        subject.format = subject.promised
    elif subject.promised in ("doc", "wps", "xls", "et", "ppt", "dps"):
        subject.format = ooxml.SUCCESSORS[subject.promised]
    entries = _directory(subject)
    parts = Parts(subject, entries)
    subject.format = _format_of(subject, parts)
    _count(subject, entries)
    if locked := [entry.name for entry in entries if entry.member.encrypted]:
        _check_names(subject, entries)
        raise subject.encrypted("entries", names=some(locked))
    if subject.format == "zip":
        _check_archive(subject, entries)
        return
    if len(parts.names()) < len(entries) or any(e.is_special or leaves_package(e.name) for e in entries):
        _check_names(subject, entries)
    if subject.format == "ofd":
        ofd.check(subject, parts)
    elif subject.format in ("odf", "epub"):
        _check_mimetyped(subject, parts)
    else:
        ooxml.check(subject, parts)
    parts.check_rest()


def _directory(subject: Subject) -> list[ZipEntry]:
    try:
        return read_directory(subject.source, subject.settings.limits)
    except Refused as refused:
        if refused.fault.rule == "zip.truncated":
            raise subject.truncated() from refused
        if refused.fault.rule == "zip.damaged":
            what = refused.fault.values["part"]
            raise refusal("content.damaged", format=subject.title, what=what) from refused
        raise


def _format_of(subject: Subject, parts: Parts) -> str:
    if "OFD.xml" in parts or (subject.promised == "ofd" and "Encryptions.xml" in parts):
        return "ofd"
    if "[Content_Types].xml" in parts:
        return ooxml.format_of(parts, subject.format)
    if "mimetype" in parts and "META-INF/manifest.xml" in parts:
        return "odf"
    if "mimetype" in parts and "META-INF/container.xml" in parts:
        return "epub"
    return "zip"


def _count(subject: Subject, entries: list[ZipEntry]) -> None:
    """The limits hold for a content file with all its levels together, or nesting would multiply them."""
    limits, unpacking = subject.settings.limits, subject.unpacking
    unpacking.entries += len(entries)
    unpacking.bytes += sum(entry.member.size for entry in entries)
    ratio = unpacking.bytes // max(unpacking.packed, 1)
    if subject.format == "zip" and subject.depth >= limits.nesting:
        raise refusal("limit.nesting", limit=limits.nesting)
    if unpacking.entries > limits.entries:
        raise refusal("limit.entries", limit=limits.entries)
    if unpacking.bytes > limits.unpacked_bytes:
        raise refusal("limit.unpacked-bytes", limit=limits.unpacked_bytes)
    if unpacking.bytes > limits.ratio_floor_bytes and ratio > limits.compression_ratio:
        raise refusal("limit.compression-ratio", ratio=ratio, limit=limits.compression_ratio)


def _check_names(subject: Subject, entries: list[ZipEntry]) -> list[File]:
    """Note unsafe and clashing names, and return every file."""
    tree = zip_tree(entries, "", subject.path, subject.settings.limits)
    subject.faults += [fault for fault in tree.faults if fault.rule != "tree.litter"][:MOST_FAULTS]
    return [*tree.root.all_files(), *tree.aside]


def _check_mimetyped(subject: Subject, parts: Parts) -> None:
    if subject.format == "epub":
        subject.not_opened("no-checker", format=subject.title)
    elif b"encryption-data" in parts.read("META-INF/manifest.xml"):
        raise subject.encrypted()
    else:
        parts.check_xml("content.xml")


def _check_archive(subject: Subject, entries: list[ZipEntry]) -> None:
    unopened = []
    for file in _check_names(subject, entries):
        for fault in _check_member(subject, file):
            if fault.rule.startswith("limit."):
                raise Refused(replace(fault, path=None))
            if fault.rule == "content.not-opened":
                unopened.append(file.name)
            elif len(subject.faults) < MOST_FAULTS or _is_new(subject, fault):
                subject.faults.append(replace(fault, path=fault.path or file.path))
    if unopened:
        subject.not_opened("members", names=some(list(dict.fromkeys(unopened))))


def _is_new(subject: Subject, fault: Fault) -> bool:
    return all(fault.rule != known.rule for known in subject.faults)


def _check_member(archive: Subject, file: File) -> list[Fault]:
    """A member is opened as what its bytes are. It has no role, and its name is not judged."""
    with closing(Spool(file.source, archive.settings.scratch)) as spool:
        try:
            found = _unpack(file, spool)
        except Refused as refused:
            return [refused.fault]
        if found in _TEXT or not file.size:
            return []
        if found is None or not KINDS[found].checker:
            return [Fault("content.not-opened")]
        promised = BY_EXTENSION.get(file.extension)
        member = Subject(
            spool.kept(), file.path, found, promised, archive.settings, archive.unpacking, archive.depth + 1
        )
        run_checker(member)
        return member.faults


def _unpack(file: File, spool: Spool) -> str | None:
    chunks: Iterator[bytes] = chunks_of(file.source)
    head = read_head(chunks)
    found = sniff(head[:HEAD], file.extension)
    keep = found and found not in _TEXT and KINDS[found].checker
    for chunk in chain([head], chunks):
        if keep:
            spool.write(chunk)
    return found
