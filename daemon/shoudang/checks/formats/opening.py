"""Opening one content file: its checker, then its name, its stated format and its role."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, cast

from shoudang.checks.formats.naming import fits_extension, formats_stated
from shoudang.checks.formats.sniffing import BY_EXTENSION, KINDS
from shoudang.checks.formats.subject import Subject, Unpacking
from shoudang.checks.jobs import Job, Result, Settings
from shoudang.checks.roles import Role
from shoudang.findings import Fault, Refused
from shoudang.reading.zipmember import ZipMember
from shoudang.words import Words, phrase

if TYPE_CHECKING:
    from shoudang.checks.examination import Sniffed

_OPENED = ("format", "content-opens", "encryption")
_IMAGES = ("jpeg", "tiff", "png", "gif", "bmp", "webp", "jp2", "heif")
_AUDIO = ("wav", "mp3", "m4a", "flac", "ogg")
_VIDEO = ("mp4", "mov", "mpg", "avi", "asf", "flv", "mkv", "mxf")
# Word opens the one under the other's name only at times.
_OLD_AND_NEW = ({"doc", "docx"}, {"xls", "xlsx"}, {"ppt", "pptx"})


@cache
def load_checker(format_id: str | None) -> Callable[[Subject], None] | None:
    if format_id is None or (module := KINDS[format_id].checker) is None:
        return None
    return cast(Callable[[Subject], None], import_module(f"shoudang.checks.formats.{module}").check)


def run_checker(subject: Subject) -> bool:
    """Whether the file opened. If not, its faults say why."""
    try:
        if checker := load_checker(subject.format):
            checker(subject)
        else:
            subject.not_opened("no-checker", format=subject.title)
    except Refused as refused:
        subject.faults = [fault for fault in subject.faults if fault.path or fault.rule != "content.flaw"]
        subject.faults.append(refused.fault)
        return False
    return True


def open_content(job: Job, settings: Settings, sniffed: Sniffed) -> Result:
    role, promised = job.role or Role(), BY_EXTENSION.get(sniffed.extension)
    if sniffed.format is None:
        return _unknown(job, role, sniffed.extension)
    member = job.source if isinstance(job.source, ZipMember) else None
    unpacking = Unpacking(member.packed if member else job.source.size)
    source = sniffed.source or job.source
    subject = Subject(
        source, job.path, sniffed.format, promised, settings, unpacking, depth=int(bool(member))
    )
    opened = run_checker(subject)
    faults = [*_misnamed(job, role, subject.format, sniffed.extension), *subject.faults]
    if opened and (not role.formats or subject.format in role.formats):
        faults += _below_limits(subject, role)
    if settings.scans(job) and job.source.size <= settings.clamd_max_bytes:
        # clamd stops unpacking at its limits, and by default still answers OK.
        beyond = unpacking.bytes > settings.clamd_max_bytes
        if beyond or any(fault.rule.startswith("limit.") for fault in faults):
            faults.append(Fault("virus.not-scanned", {"why": phrase("virus.unpacks-too-large")}))
    return Result({}, subject.format, tuple(faults), _OPENED)


def _unknown(job: Job, role: Role, extension: str) -> Result:
    faults = tuple(_misnamed(job, role, None, extension))
    why = phrase("content.unknown-format")
    reason = phrase("content.unidentified", name=job.path.rpartition("/")[2])
    skipped = tuple((item, reason) for item in (*_OPENED, "fixity"))
    return Result({}, None, faults or (Fault("content.not-opened", {"why": why}),), skipped=skipped)


def _title(format_id: str | None) -> Words | str:
    return KINDS[format_id].title if format_id else phrase("content.unknown")


def _misnamed(job: Job, role: Role, found: str | None, extension: str) -> Iterator[Fault]:
    """A file that is not what its name says is not blamed again for what its name got right."""
    promised = BY_EXTENSION.get(extension)
    taken_for = {found}
    if promised and not fits_extension(found, promised):
        yield Fault("content.extension", {"extension": extension, "found": _title(found)})
        taken_for.add(promised)
    elif {found, promised} in _OLD_AND_NEW:
        yield Fault("content.kindred-extension", {"extension": extension, "found": _title(found)})
    stated = formats_stated(job.stated_format) if job.stated_format else None
    if stated and stated.isdisjoint(taken_for):
        yield Fault("content.stated-format", {"stated": job.stated_format, "found": _title(found)})
    if role.formats and taken_for.isdisjoint(role.formats):
        allowed = [KINDS[name].title if name in KINDS else name for name in role.formats]
        yield Fault("content.format", {"found": _title(found), "allowed": allowed})
    elif found and KINDS[found].compressed and not role.compressed and len(taken_for) == 1:
        yield Fault("content.compressed", {"found": _title(found)})


def _below_limits(subject: Subject, role: Role) -> Iterator[Fault]:
    if subject.format in _IMAGES and (role.min_pixels or role.exif):
        yield from _image_limits(subject, role)
    elif subject.format in _AUDIO and role.min_sample_rate:
        yield from _rate_limit("content.sample-rate", subject.sample_rate, role.min_sample_rate)
    elif subject.format in _VIDEO and role.min_bit_rate:
        yield from _rate_limit("content.bit-rate", subject.bit_rate, role.min_bit_rate)


def _image_limits(subject: Subject, role: Role) -> Iterator[Fault]:
    if subject.pixels is None:
        yield Fault("content.unmeasured")
        return
    width, height = subject.pixels
    if width * height < role.min_pixels:
        values = {"width": width, "height": height, "pixels": width * height, "least": role.min_pixels}
        yield Fault("content.pixels", values)
    if role.exif and not subject.exif:
        yield Fault("content.exif")


def _rate_limit(rule: str, rate: int | None, least: int) -> Iterator[Fault]:
    if rate is None:
        yield Fault("content.unmeasured")
    elif rate < least:
        # In kilohertz or kilobits, rounded down so that it never reads as equal to the limit
        yield Fault(rule, {"rate": f"{rate // 10 / 100:g}", "least": f"{least / 1000:g}"})
