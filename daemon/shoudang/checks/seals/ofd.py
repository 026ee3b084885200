"""An OFD's seals and signatures.

Signature.xml lists a digest for each part that is protected, and the signed value vouches for Signature.xml.
Both links must hold.
"""

from __future__ import annotations

import base64
import binascii
from functools import partial

from asn1crypto import algos, core, x509
from lxml import etree

from shoudang.checks.formats.ofd import locate
from shoudang.checks.formats.parts import Parts, key_of
from shoudang.checks.formats.subject import Subject, some
from shoudang.checks.seals.algorithms import (
    Der,
    Unverifiable,
    digest,
    digest_name,
    elements,
    inside,
    verifies,
)
from shoudang.checks.seals.cms import verify_signed_data
from shoudang.checks.seals.signature import MALFORMED, Broken, Signature, judge, time_of
from shoudang.findings import Refused

_INTEGER, _OID = 0x02, 0x06
_DIGEST_BY_LENGTH = {20: ("sha1",), 32: ("sm3", "sha256")}


def check_seals(subject: Subject, parts: Parts, index: str, shown: list[str]) -> None:
    """`index` is Signatures.xml, and `shown` are the parts that make up what a reader shows."""
    covered: set[str] = set()
    all_intact = True
    for number, listed in enumerate(parts.xml(index).iter("{*}Signature"), 1):
        name, signature = locate(parts, listed.get("BaseLoc", ""), index), Signature(number)
        all_intact &= judge(subject, signature, partial(_verify, parts, name, signature, covered))
    if covered and all_intact and (left_out := [name for name in shown if key_of(name) not in covered]):
        subject.note("seal.uncovered", parts=some(left_out))


def _verify(parts: Parts, name: str, signature: Signature, covered: set[str]) -> None:
    """What is broken outranks what cannot be verified, whichever link it is in."""
    if name not in parts:
        raise Broken("missing", part=name)
    root = parts.xml(name)
    signature.time = time_of(root.findtext(".//{*}SignatureDateTime") or "")
    doubt: Exception | None = None
    try:
        _verify_value(parts, name, root, signature)
    except (Unverifiable, *MALFORMED) as error:
        doubt = error
    _verify_references(parts, name, root, covered)
    if doubt:
        raise doubt


def _verify_references(parts: Parts, name: str, root: etree._Element, covered: set[str]) -> None:
    references = root.find(".//{*}References")
    if references is None or references.find("{*}Reference") is None:
        raise Unverifiable("no-references")
    method = digest_name(references.get("CheckMethod") or "MD5")  # the standard's default
    changed = []
    for reference in references.iterchildren("{*}Reference"):
        part = locate(parts, reference.get("FileRef", ""), name)
        covered.add(key_of(part))
        if part not in parts or not _matches(parts, part, method, reference.findtext("{*}CheckValue") or ""):
            changed.append(part)
    if changed:
        raise Broken("parts", parts=some(changed))


def _matches(parts: Parts, part: str, method: str, stated: str) -> bool:
    try:
        found = digest(method, parts.member(part).chunks())
    except Refused:
        parts.read(part)  # raises the same again, in words that name the part
        raise
    try:
        return stated.strip().lower() == found.hex() or base64.b64decode(stated) == found
    except (binascii.Error, ValueError):
        return False


def _verify_value(parts: Parts, name: str, root: etree._Element, signature: Signature) -> None:
    location = locate(parts, root.findtext("{*}SignedValue") or "SignedValue.dat", name)
    if location not in parts:
        raise Broken("missing", part=location)
    value, described = parts.read(location), parts.read(name)
    if value.startswith(b"MI"):
        value = base64.b64decode(value)
    fields = inside(value)
    if fields[0].whole[0] == _INTEGER:
        raise Unverifiable("no-certificate")  # a bare (r, s)
    if fields[0].whole[0] == _OID:
        verify_signed_data(value, lambda: [described], signature)
    else:
        _verify_seal(fields, described, signature)


def _verify_seal(fields: list[Der], described: bytes, signature: Signature) -> None:
    """GB/T 38540's version 4, or version 1 of GM/T 0031, which has the certificate in the signed part."""
    signed = elements(fields[0].content)
    is_old = len(fields) < 4
    certificate, algorithm, value = (*signed[5:7], fields[1]) if is_old else fields[1:4]
    signature.certificate = x509.Certificate.load(certificate.content)
    # Version 1 leaves the form of the time, and its zone, to the vendor.
    stated_time = time_of(signed[2].content.decode("latin-1"))
    signature.time = (signature.time or stated_time) if is_old else (stated_time or signature.time)
    method = algos.SignedDigestAlgorithm({"algorithm": core.ObjectIdentifier.load(algorithm.whole).dotted})
    stated = signed[3].content[1:]
    if not any(stated == digest(name, [described]) for name in _DIGEST_BY_LENGTH.get(len(stated), ())):
        raise Unverifiable("old-seal") if is_old else Broken("description")
    if not verifies(signature.certificate, method, value.content[1:], lambda: [fields[0].whole]):
        raise Unverifiable("old-seal") if is_old else Broken("forged")
