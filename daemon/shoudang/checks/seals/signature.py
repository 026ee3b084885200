"""What verifying one seal or signature showed, and the findings that follow from it."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone
from typing import Any

from shoudang.checks.formats.subject import Subject
from shoudang.checks.seals.algorithms import Unverifiable
from shoudang.checks.seals.trust import distrust, name_of
from shoudang.words import Words, phrase

# What asn1crypto raises, at any later access, for a value that is not what its schema says
MALFORMED = (ValueError, TypeError, KeyError, IndexError, AttributeError, OverflowError, RecursionError)

CHINA = timezone(timedelta(hours=8))
_TIME = re.compile(
    r"(\d{4})\D?(\d\d)\D?(\d\d)\D?(\d\d)\D?(\d\d)\D?(\d\d)(?:\.\d+)?\s*(?:(Z)|([+-])(\d\d)\D?(\d\d)?)?"
)


class Broken(Exception):
    """A signature does not match the bytes."""

    def __init__(self, key: str, /, **values: object) -> None:
        super().__init__(key)
        self.why: Words = phrase(f"seal.{key}", **values)


@dataclass
class Signature:
    """Filled in as it is read, so that even a broken one is reported with its signer."""

    number: int
    time: datetime | None = None
    """As the signer states it."""
    certificate: Any = None
    others: list[Any] = field(default_factory=list)
    """Certificates that came with it."""


def time_of(text: str) -> datetime | None:
    """A time with no zone is taken to be China's."""
    if not (found := _TIME.search(text)):
        return None
    year, month, day, hour, minute, second = map(int, found.groups()[:6])
    try:
        zone = UTC if found[7] else CHINA
        if found[8]:
            zone = timezone(int(f"{found[8]}1") * timedelta(hours=int(found[9]), minutes=int(found[10] or 0)))
        return datetime(year, month, day, hour, minute, second, tzinfo=zone).astimezone(CHINA)
    except (ValueError, OverflowError):
        return None


def judge(subject: Subject, signature: Signature, verify: Callable[[], None]) -> bool:
    """Note one finding for a signature, and return whether it is intact.

    `verify` raises `Broken` or `Unverifiable`, or returns if the signature holds.
    """
    rule, why = "seal.intact", None
    try:
        verify()
    except Broken as broken:
        rule, why = "seal.broken", broken.why
    except Unverifiable as unverifiable:
        rule, why = "seal.unverified", unverifiable.why
    except MALFORMED:
        rule, why = "seal.unverified", phrase("seal.unreadable")
    intact, roots = why is None, subject.settings.trusted_roots
    if rule != "seal.broken" and roots and (doubt := _distrust(signature, roots)):
        rule, why = "seal.untrusted", doubt
    trust = phrase("seal.trusted" if roots else "seal.no-roots")
    subject.note(rule, which=_described(signature), why=why or trust)
    return intact


def _distrust(signature: Signature, roots: tuple[bytes, ...]) -> Words | None:
    if signature.certificate is None:
        return None
    try:
        return distrust(signature.certificate, signature.others, roots, signature.time or datetime.now(UTC))
    except MALFORMED:
        return phrase("seal.unreadable")


def _described(signature: Signature) -> Words:
    try:
        signer = name_of(signature.certificate.subject)
    except MALFORMED:
        signer = None
    time = signature.time.isoformat(" ", "seconds") if signature.time else None
    return phrase(
        "seal.which",
        number=signature.number,
        signer=signer or phrase("seal.no-signer"),
        time=time or phrase("seal.no-time"),
    )
