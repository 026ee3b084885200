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
_SM3_IDS = ("1.2.156.10197.1.401", "1.2.156.10197.1.401.1")


def vouched_name(name: str) -> str | None:
    """The folded name of the file that this one would be a sidecar of."""
    stem, _, extension = fold(name).rpartition(".")
    return stem if extension in SIDECAR_EXTENSIONS and "." in stem else None


def sidecars_of(file: File, beside: Folder) -> list[File]:
    return [found for kind in SIDECAR_EXTENSIONS if (found := beside.file(f"{file.name}.{kind}"))]


def check_sidecars(inspection: Inspection, file: File, sidecars: list[File]) -> None:
    """Call this before anything else reads the file, so that one pass gives every digest."""
    for sidecar in sidecars:
        data = inspection.read(sidecar)
        if data is None:
            continue
        stamp = sidecar.extension == "tsr"
        claim = _stamped_digest(data) if stamp else _written_digest(data, sidecar.extension)
        if claim is None:
            inspection.report(
                "sidecar.time-stamp" if stamp else "sidecar.unreadable", sidecar, name=sidecar.name
            )
        else:
            inspection.want_digest(file, claim[0])
            inspection.later(partial(_compare, inspection, file, sidecar, *claim))


def _compare(inspection: Inspection, file: File, sidecar: File, algorithm: str, stated: str) -> None:
    if (found := inspection.digest(file, algorithm)) is None:
        return
    inspection.ran("package-digest")
    if found != stated:
        inspection.report(
            "sidecar.mismatch",
            sidecar,
            name=file.name,
            algorithm=algorithm.upper(),
            stated=stated,
            found=found,
        )


def _written_digest(data: bytes, algorithm: str) -> tuple[str, str] | None:
    """Alone, as md5sum or BSD's tools write it, or in the spaced pairs of certutil."""
    length, text = _HEX_LENGTHS[algorithm], decode(data[:8192]).text.lower()
    pattern = (
        rf"(?<![\w.-])([0-9a-f]{{{length}}}|(?:[0-9a-f]{{2}} ){{{length // 2 - 1}}}[0-9a-f]{{2}})(?![\w.-])"
    )
    found = {digest.replace(" ", "") for digest in re.findall(pattern, text, re.ASCII)}
    return (algorithm, found.pop()) if len(found) == 1 else None


def _stamped_digest(data: bytes) -> tuple[str, str] | None:
    """The imprint in an RFC 3161 response, or in a bare token."""
    from asn1crypto import cms, tsp

    for bare in (False, True):
        try:
            token = cms.ContentInfo.load(data) if bare else tsp.TimeStampResp.load(data)["time_stamp_token"]
            imprint = token["content"]["encap_content_info"]["content"].parsed["message_imprint"]
            name, digest = imprint["hash_algorithm"]["algorithm"].native, imprint["hashed_message"].native
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            continue
        name = "sm3" if name in _SM3_IDS else name
        if name in ("md5", "sha1", "sha224", "sha256", "sha384", "sha512", "sm3"):
            return name, digest.hex()
    return None
