"""PKCS#7 signed data, as PDF has it and as GB/T 35275 has it for SM2."""

from __future__ import annotations

import base64
from datetime import datetime
from typing import Any

from asn1crypto import cms, tsp

from shoudang.checks.seals.algorithms import (
    Data,
    Unverifiable,
    digest,
    digest_name,
    elements,
    inside,
    verifies,
)
from shoudang.checks.seals.signature import CHINA, Broken, Signature

_TIME_STAMP = "1.2.840.113549.1.9.16.1.4"


def verify_signed_data(value: bytes, data: Data, signature: Signature) -> None:
    """Raises `Broken` or `Unverifiable` unless every signer has signed `data`."""
    # The outer type is not looked at, since China's standard has OIDs of its own for the same structure.
    signed = cms.SignedData.load(inside(value)[1].content)
    signature.others = [
        choice.chosen for choice in signed["certificates"] or () if choice.name == "certificate"
    ]
    if not signed["signer_infos"]:
        raise Unverifiable("unreadable")
    for signer in signed["signer_infos"]:
        signature.certificate = _certificate_of(signer, signature.others)
        _verify_signer(signer, signed["encap_content_info"], data, signature)


def _certificate_of(signer: Any, certificates: list[Any]) -> Any:
    wanted = signer["sid"].chosen
    if signer["sid"].name == "subject_key_identifier":
        return next((c for c in certificates if c.key_identifier == wanted.native), None)
    numbered = [c for c in certificates if c.serial_number == wanted["serial_number"].native]
    return next((c for c in numbered if len(numbered) == 1 or c.issuer == wanted["issuer"]), None)


def _verify_signer(signer: Any, enclosure: Any, data: Data, signature: Signature) -> None:
    attributes = {item["type"].native: item["values"] for item in signer["signed_attrs"] or ()}
    if "signing_time" in attributes and isinstance(time := attributes["signing_time"][0].native, datetime):
        signature.time = time.astimezone(CHINA)
    name = digest_name(signer["digest_algorithm"]["algorithm"].dotted)
    enclosed = _enclosed(enclosure, name, data, signature)
    message: Data = data if enclosed is None else lambda: [enclosed]
    if attributes:
        stated = attributes["message_digest"][0].native
        if stated != digest(name, message()) and (enclosed is None or stated != digest(name, data())):
            raise Broken("changed")
        # They are signed as a set, though stored under another tag.
        as_set = b"\x31" + signer["signed_attrs"].dump()[1:]
        message = lambda: [as_set]  # noqa: E731
    if signature.certificate is None:
        raise Unverifiable("no-certificate")
    algorithm, value = signer["signature_algorithm"], signer["signature"].native
    if verifies(signature.certificate, algorithm, value, message, name):
        return
    if attributes or enclosed is not None:
        raise Broken("forged")
    # Some vendors sign the digest in place of the data.
    if not verifies(signature.certificate, algorithm, value, lambda: [digest(name, data())], name):
        raise Broken("changed")


def _enclosed(enclosure: Any, name: str, data: Data, signature: Signature) -> bytes | None:
    """What was signed in the data's place, if anything: the data itself, its digest or a time stamp."""
    parts = inside(enclosure.dump())
    if len(parts) < 2 or not parts[1].content:
        return None
    octets = elements(parts[1].content)[0]
    is_split = octets.whole[0] == 0x24
    content = b"".join(piece.content for piece in elements(octets.content)) if is_split else octets.content
    if not content:
        return None
    if enclosure["content_type"].dotted == _TIME_STAMP:
        stamp = tsp.TSTInfo.load(content)
        signature.time, imprint = stamp["gen_time"].native.astimezone(CHINA), stamp["message_imprint"]
        method = digest_name(imprint["hash_algorithm"]["algorithm"].dotted)
        holds = imprint["hashed_message"].native == digest(method, data())
    else:
        own = digest(name, data())
        spellings = (own, base64.b64encode(own), own.hex().encode(), own.hex().upper().encode())
        holds = content in spellings or digest(name, [content]) == own or content == digest("sha1", data())
    if not holds:
        raise Broken("changed")
    return content
