"""Files beside a package that vouch for its bytes: `NAME.zip.md5`, `.sha256`, `.sm3` and `.tsr`."""

from __future__ import annotations

import re
from functools import partial
from typing import TYPE_CHECKING

from shoudang.reading.names import fold
from shoudang.reading.text import decode
from shoudang.reading.tree import File, Folder

if TYPE_CHECKING:
    from shoudang.inspection import Inspection

SIDECAR_EXTENSIONS = ("md5", "sha256", "sm3", "tsr")
_HEX_LENGTHS = {"md5": 32, "sha256": 64, "sm3": 64}
_LARGEST_STAMP = 1 << 20


def vouched_name(name: str) -> str | None:
    """The folded name of the file that this one would be a sidecar of."""
    stem, _, extension = fold(name).rpartition(".")
    return stem if extension in SIDECAR_EXTENSIONS and "." in stem else None


def sidecars_of(file: File, beside: Folder) -> list[File]:
    return [found for kind in SIDECAR_EXTENSIONS if (found := beside.file(f"{file.name}.{kind}"))]


def check_sidecars(inspection: Inspection, file: File, sidecars: list[File]) -> None:
    """Call this before anything else reads the file, so that one pass gives every digest."""
    claims = []
    for sidecar in sidecars:
        data = inspection.read(sidecar)
        if data is None:
            continue
        if sidecar.extension == "tsr":
            claim = _stamped_digest(inspection, sidecar, data)
        elif not (claim := _written_digest(data, sidecar.extension)):
            inspection.report("sidecar.unreadable", sidecar, name=sidecar.name)
        if claim:
            claims.append((sidecar, *claim))
            inspection.want_digest(file, claim[0])
    if claims:
        inspection.later(partial(_compare, inspection, file, claims))


def _compare(inspection: Inspection, file: File, claims: list[tuple[File, str, str]]) -> None:
    """A package that was changed fails all its sidecars, which is one fault."""
    digests = [(*claim, inspection.digest(file, claim[1])) for claim in claims]
    if any(found is None for *_, found in digests):
        return
    inspection.ran("package-digest")
    wrong = [digest for digest in digests if digest[2] != digest[3]]
    if wrong:
        sidecar, algorithm, stated, found = wrong[0]
        names = [digest[0].name for digest in wrong]
        inspection.report(
            "sidecar.mismatch",
            sidecar,
            name=file.name,
            sidecars=names,
            algorithm=algorithm.upper(),
            stated=stated,
            found=found,
        )


def _stamped_digest(inspection: Inspection, sidecar: File, data: bytes) -> tuple[str, str] | None:
    """The imprint of a time stamp, after reporting how far the stamp itself can be believed."""
    from shoudang.checks.seals.roots import load_roots
    from shoudang.checks.timestamps import judge_stamp, read_stamp

    stamp = read_stamp(data) if len(data) <= _LARGEST_STAMP else None
    if stamp is None:
        inspection.report("sidecar.time-stamp", sidecar, name=sidecar.name)
        return None
    fault = judge_stamp(stamp, load_roots(inspection.options.trusted_roots))
    inspection.report(fault.rule, sidecar, name=sidecar.name, **fault.values)
    return (
        None
        if fault.rule in ("sidecar.stamp-broken", "sidecar.time-stamp")
        else (stamp.algorithm, stamp.imprint)
    )


def _written_digest(data: bytes, algorithm: str) -> tuple[str, str] | None:
    """Alone, as md5sum or BSD's tools write it, or in the spaced pairs of certutil."""
    length, text = _HEX_LENGTHS[algorithm], decode(data[:8192]).text.lower()
    pattern = (
        rf"(?<![\w.-])([0-9a-f]{{{length}}}|(?:[0-9a-f]{{2}} ){{{length // 2 - 1}}}[0-9a-f]{{2}})(?![\w.-])"
    )
    found = {digest.replace(" ", "") for digest in re.findall(pattern, text, re.ASCII)}
    return (algorithm, found.pop()) if len(found) == 1 else None
