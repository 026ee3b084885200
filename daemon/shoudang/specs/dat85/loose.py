"""Finds the batches that lie loose in a folder. The daemon asks at every scan."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import lru_cache

from shoudang.checks.sidecars import SIDECAR_EXTENSIONS, sidecars_of
from shoudang.errors import DropChanged
from shoudang.findings import Refused
from shoudang.limits import Limits
from shoudang.reading import xml
from shoudang.reading.tree import File, Folder, Source
from shoudang.specs.dat85.basics import NUMBER
from shoudang.specs.dat85.layout import is_named_catalogue

_LIMITS = Limits()
# Wide enough for a number with a slip in it, but a catalogue must not claim just any entry of an inbox.
_NUMBER_LIKE = re.compile(r"(?<![0-9-])[0-9]{6,12}(?:-[0-9A-Za-z]{1,9}){5,20}")


def gather(folder: Folder) -> list[list[str]]:
    """A package that two catalogues list goes with the one whose name sorts first."""
    batches, claimed = [], set[File | Folder]()
    for catalogue in sorted(filter(is_named_catalogue, folder.files.values()), key=lambda file: file.name):
        members: list[File | Folder] = [catalogue, *sidecars_of(catalogue, folder)]
        for number in _numbers_in(catalogue):
            sidecars = (folder.file(f"{number}.zip.{kind}") for kind in SIDECAR_EXTENSIONS)
            for member in (folder.file(f"{number}.zip"), folder.folder(number), *sidecars):
                if member and member not in claimed:
                    claimed.add(member)
                    members.append(member)
        batches.append([member.name for member in members])
    return batches


def _numbers_in(catalogue: File) -> tuple[str, ...]:
    """None of its packages, if it cannot be opened just now: checking it will say why."""
    with suppress(OSError, DropChanged, Refused):
        if catalogue.size <= _LIMITS.metadata_bytes:
            return _listed(catalogue.source)  # type: ignore[arg-type]  # every source hashes
    return ()


@lru_cache(maxsize=1024)
def _listed(source: Source) -> tuple[str, ...]:
    """A source that has been written to is another source, so the cache cannot go stale."""
    with source.open() as stream:
        text = xml.decode_xml(stream.read(_LIMITS.metadata_bytes))[0].text
    try:
        root = xml.parse(text, _LIMITS)[0]
    except Refused:
        # A broken catalogue still takes with it the packages that it can be seen to name.
        return tuple(_NUMBER_LIKE.findall(text))
    named = (element for element in root.iter("*") if xml.local_name(element).lower() == NUMBER.lower())
    return tuple(filter(_NUMBER_LIKE.fullmatch, map(xml.text_of, named)))
