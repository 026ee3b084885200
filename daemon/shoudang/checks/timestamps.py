"""RFC 3161 time stamps: what one says, whether its signature holds, and whether its signer is trusted."""

from __future__ import annotations

from datetime import datetime
from typing import Any, NamedTuple

from asn1crypto import cms, tsp

from shoudang.checks.seals.algorithms import Unverifiable, digest, digest_name, verifies
from shoudang.checks.seals.signature import CHINA, MALFORMED
from shoudang.checks.seals.trust import distrust, name_of
from shoudang.findings import Fault
from shoudang.words import Words, phrase


class Stamp(NamedTuple):
    algorithm: str
    """As `hashlib` names it."""
    imprint: str
    """The digest that was stamped, in hex."""
    time: datetime
    signed_data: Any


def read_stamp(data: bytes) -> Stamp | None:
    """From a response that was granted, or from a bare token."""
    for bare in (False, True):
        try:
            if bare:
                return _stamp_in(cms.ContentInfo.load(data))
            response = tsp.TimeStampResp.load(data)
            if response["status"]["status"].native in ("granted", "granted_with_mods"):
                return _stamp_in(response["time_stamp_token"])
        except (Unverifiable, *MALFORMED):
            continue
    return None


def _stamp_in(token: Any) -> Stamp:
    info = token["content"]["encap_content_info"]["content"].parsed
    imprint, time = info["message_imprint"], info["gen_time"].native.astimezone(CHINA)
    algorithm = digest_name(imprint["hash_algorithm"]["algorithm"].dotted)
    return Stamp(algorithm, imprint["hashed_message"].native.hex(), time, token["content"])


def judge_stamp(stamp: Stamp, roots: tuple[bytes, ...]) -> Fault:
    """How far the stamp itself can be believed. Whether it is this package's is another question."""
    values: dict[str, Any] = {"time": stamp.time.isoformat(" ", "seconds")}
    try:
        carried = [c.chosen for c in stamp.signed_data["certificates"] or () if c.name == "certificate"]
        signer = _verified_signer(stamp.signed_data, carried)
        if signer is None:
            return Fault("sidecar.stamp-broken")
        values["signer"] = name_of(signer.subject)
        doubt = _distrust(signer, carried, roots, stamp.time) if roots else None
    except Unverifiable as unverifiable:
        return Fault("sidecar.stamp-unverified", values | {"why": unverifiable.why})
    except MALFORMED:
        return Fault("sidecar.time-stamp")
    if doubt:
        return Fault("sidecar.stamp-untrusted", values | {"why": doubt})
    trust = phrase("seal.trusted" if roots else "seal.no-roots")
    return Fault("sidecar.stamp-intact", values | {"trust": trust})


def _verified_signer(signed: Any, carried: list[Any]) -> Any:
    """The certificate whose key signed the imprint and the time, or None if they were changed."""
    if not signed["signer_infos"]:
        raise Unverifiable("no-certificate")
    info, message = signed["signer_infos"][0], bytes(signed["encap_content_info"]["content"])
    algorithm = digest_name(info["digest_algorithm"]["algorithm"].dotted)
    if attributes := info["signed_attrs"]:
        stated = [item["values"][0].native for item in attributes if item["type"].native == "message_digest"]
        if stated != [digest(algorithm, [message])]:
            return None
        message = b"\x31" + attributes.dump()[1:]  # signed as a set, though stored under another tag
    signer = next((certificate for certificate in carried if _is_signer(certificate, info["sid"])), None)
    if signer is None:
        raise Unverifiable("no-certificate")
    holds = verifies(
        signer, info["signature_algorithm"], info["signature"].native, lambda: [message], algorithm
    )
    return signer if holds else None


def _is_signer(certificate: Any, identifier: Any) -> bool:
    if identifier.name == "subject_key_identifier":
        return bool(certificate.key_identifier == identifier.chosen.native)
    issuer, serial = identifier.chosen["issuer"], identifier.chosen["serial_number"].native
    return bool(certificate.serial_number == serial and certificate.issuer.dump() == issuer.dump())


def _distrust(signer: Any, carried: list[Any], roots: tuple[bytes, ...], at: datetime) -> Words | None:
    """Anyone whom the root has certified can sign, but only a time-stamp service can vouch for a time."""
    uses = signer.extended_key_usage_value
    if not uses or "time_stamping" not in uses.native:
        return phrase("sidecar.no-service")
    return distrust(signer, carried, roots, at)
