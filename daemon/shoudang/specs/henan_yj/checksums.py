"""格式包校验码.MD5 and 文件校验码.MD5. The text does not say how they are computed."""

from __future__ import annotations

import hashlib
import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from shoudang.inspection import Inspection
from shoudang.reading.rows import trim
from shoudang.reading.tree import File, Folder
from shoudang.report import ancestry
from shoudang.words import phrase

RECIPE = "sorted-md5"
"""The name by which a site pins `folder_checksum`."""

# Alone, or before a name as md5sum writes it
_WRITTEN = re.compile(r"([0-9a-f]{32})(?:[ \t]+\S.*)?")
_FILE_FAULTS = frozenset(
    {
        *("file.absent", "file.empty", "file.missing", "file.stray", "file.unlisted"),
        *("henan.absent-record", "henan.unlisted-record"),
        *("yj.checksum-form", "yj.checksum-short"),
        *("yj.md5", "yj.misnamed-file", "yj.no-content", "yj.short-file"),
    }
)


class Checksum(NamedTuple):
    file: File
    folder: Folder
    """It covers all the other files beneath this."""
    stated: str


def folder_checksum(digests: Mapping[str, str]) -> str:
    """Our recipe. `digests` holds each file's MD5 in hex by its path, with `/` between the parts."""
    paths = sorted(digests, key=lambda path: unicodedata.normalize("NFC", path).encode())
    joined = "".join(digests[path].lower() for path in paths)
    return hashlib.md5(joined.encode(), usedforsecurity=False).hexdigest()


def read_checksum(inspection: Inspection, file: File | None, folder: Folder) -> Checksum | None:
    text = inspection.text(file) if file else None
    if file is None or text is None:
        return None
    text = trim(text)
    if found := _WRITTEN.fullmatch(text.lower()):
        return Checksum(file, folder, found[1])
    if re.fullmatch("[0-9A-Fa-f]{1,31}", text):
        inspection.report("yj.checksum-short", file, name=file.name, count=len(text))
    else:
        inspection.report("yj.checksum-form", file, name=file.name, text=text[:80])
    return None


def faulty_folders(inspection: Inspection) -> set[str]:
    """Where files are known to be wrong already, so that sums over them can tell nothing new."""
    faults = (noted for noted in inspection.noted if noted.fault.rule in _FILE_FAULTS)
    errors = (noted for noted in faults if inspection.severity(noted.fault.rule, noted.field) == "error")
    return {above for noted in errors for above in ancestry(noted.path)}


def verify_checksums(inspection: Inspection, checksums: list[Checksum]) -> None:
    """The records' come first, and the package's last. It waits for digests, so call it from `later`."""
    faulty = faulty_folders(inspection)
    pinned = inspection.pack.settings["checksum_recipe"] == RECIPE
    for file, folder, stated in checksums:
        found = None if folder.path in faulty else _computed(inspection, file, folder)
        if found is None:
            inspection.skip("package-digest", phrase("yj.files-wrong"))
        elif found == stated:
            inspection.ran("package-digest")
        elif pinned:
            inspection.report("yj.checksum-wrong", file, name=file.name, stated=stated, found=found)
            faulty.update(ancestry(folder.path))
        else:
            inspection.report("yj.checksum-unverified", file, name=file.name, stated=stated, found=found)
            inspection.skip("package-digest", phrase("yj.recipe-unknown"))


def _computed(inspection: Inspection, checksum: File, folder: Folder) -> str | None:
    files = [file for file in folder.all_files() if file is not checksum]
    digests = {file.path: digest for file in files if (digest := inspection.digest(file, "md5"))}
    return folder_checksum(digests) if len(digests) == len(files) else None
