"""The parts of a document that is a zip, such as OFD or OOXML."""

from __future__ import annotations

import posixpath
from collections.abc import Iterator

from lxml import etree

from shoudang.checks.formats.markup import parse_part, well_formed
from shoudang.checks.formats.subject import Subject
from shoudang.findings import Refused, refusal
from shoudang.reading.memo import remembered
from shoudang.reading.names import fold, normal_path
from shoudang.reading.zipmember import CHUNK, ZipMember
from shoudang.reading.zips import ZipEntry


@remembered
def key_of(path: str) -> str:
    return fold(normal_path(path))


def _chunks(member: ZipMember) -> Iterator[bytes]:
    return iter([member.read()]) if member.size < CHUNK else member.chunks()


def resolve(location: str, beside: str) -> str:
    """The part that a location names, which is absolute or relative to the part `beside`."""
    location = location.strip().replace("\\", "/")
    whole = location if location.startswith("/") else f"/{beside.rpartition('/')[0]}/{location}"
    return posixpath.normpath(whole).lstrip("/")


class Parts:
    """Every method that reads raises `Refused` for a part that is missing or damaged."""

    def __init__(self, subject: Subject, entries: list[ZipEntry]) -> None:
        self._subject = subject
        self._entries = {key_of(entry.name): entry for entry in entries if not entry.is_folder}
        self._unread = set(self._entries)

    def __contains__(self, name: str) -> bool:
        return key_of(name) in self._entries

    def names(self) -> list[str]:
        """As `key_of` spells them."""
        return list(self._entries)

    def member(self, name: str) -> ZipMember:
        if (entry := self._entries.get(key := key_of(name))) is None:
            raise self._subject.damaged("part-missing", part=name)
        self._unread.discard(key)
        return entry.member

    def read(self, name: str) -> bytes:
        member = self.member(name)
        if member.size > (limit := self._subject.settings.limits.metadata_bytes):
            raise refusal("content.part-limit", part=name, setting="metadata_bytes", limit=limit)
        try:
            return member.read()
        except Refused as refused:
            raise self._explained(refused, name) from refused

    def xml(self, name: str) -> etree._Element:
        data, limit = self.read(name), self._subject.settings.limits.xml_nodes
        if len(data) > limit and data.count(b"<") - data.count(b"</") + data.count(b"=") > limit:
            raise refusal("content.part-limit", part=name, setting="xml_nodes", limit=limit)
        try:
            return parse_part(data)
        except etree.XMLSyntaxError as error:
            raise self._subject.damaged("part-syntax", part=name, line=error.lineno) from error

    def check_xml(self, name: str) -> None:
        """For a part that may be too large to hold."""
        member = self.member(name)
        try:
            well_formed(_chunks(member))
        except Refused as refused:
            raise self._explained(refused, name) from refused
        except etree.XMLSyntaxError as error:
            raise self._subject.damaged("part-syntax", part=name, line=error.lineno) from error

    def check_rest(self) -> None:
        """Hold each part that nobody has read to its CRC."""
        for key in sorted(self._unread):
            try:
                for _ in _chunks(self.member(key)):
                    pass
            except Refused as refused:
                raise self._explained(refused, self._entries[key].name) from refused

    def _explained(self, refused: Refused, name: str) -> Refused:
        return self._subject.damaged("part", part=name) if refused.fault.rule == "zip.corrupt" else refused
