"""RFC 3161 time stamps: what one says, and whether its signature holds."""

from __future__ import annotations

import hashlib
from typing import Any, Literal, NamedTuple

Outcome = Literal["holds", "broken", "no-certificate", "unknown-method"]

_SM3_IDS = ("1.2.156.10197.1.401", "1.2.156.10197.1.401.1")
_DIGESTS = ("md5", "sha1", "sha224", "sha256", "sha384", "sha512", "sha3_256", "sha3_384", "sha3_512", "sm3")
# asn1crypto parses as it is asked, so a damaged structure shows as any of these, at any step.
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


class Stamp(NamedTuple):
    algorithm: str
    """As `hashlib` names it."""
    imprint: str
    """The digest that was stamped, in hex."""
    time: str
    signed_data: Any


class Signature(NamedTuple):
    outcome: Outcome
    name: str = ""
    """Who the certificate says that the signer is."""
    signer: Any = None
    """The certificate, as asn1crypto has it."""
    others: tuple[Any, ...] = ()
    """The further certificates that the token carries."""


def read_stamp(data: bytes) -> Stamp | None:
    """From a response that was granted, or from a bare token."""
    from asn1crypto import cms, tsp

    for bare in (False, True):
        try:
            if bare:
                return _stamp_in(cms.ContentInfo.load(data))
            response = tsp.TimeStampResp.load(data)
            if response["status"]["status"].native in ("granted", "granted_with_mods"):
                return _stamp_in(response["time_stamp_token"])
        except _MALFORMED:
            continue
    return None


def _stamp_in(token: Any) -> Stamp | None:
    info = token["content"]["encap_content_info"]["content"].parsed
    algorithm = _digest_name(info["message_imprint"]["hash_algorithm"])
    imprint, time = info["message_imprint"]["hashed_message"].native.hex(), info["gen_time"].native
    return Stamp(algorithm, imprint, time.isoformat(), token["content"]) if algorithm else None


def _digest_name(algorithm: Any) -> str | None:
    name: str = "sm3" if algorithm["algorithm"].dotted in _SM3_IDS else algorithm["algorithm"].native
    return name if name in _DIGESTS else None


def signature_of(stamp: Stamp) -> Signature:
    """Whether the certificate in the token signed this imprint and this time. Not whose it is."""
    try:
        return _verify(stamp.signed_data)
    except _MALFORMED:
        return Signature("broken")


def _verify(signed: Any) -> Signature:
    carried = tuple(choice.chosen for choice in signed["certificates"] or () if choice.name == "certificate")
    if not len(signed["signer_infos"]):
        return Signature("no-certificate")
    info = signed["signer_infos"][0]
    algorithm = _digest_name(info["digest_algorithm"])
    if algorithm is None:
        return Signature("unknown-method")
    content = signed["encap_content_info"]["content"]
    stated = [
        a["values"][0].native for a in info["signed_attrs"] or () if a["type"].native == "message_digest"
    ]
    if stated and stated != [hashlib.new(algorithm, bytes(content)).digest()]:
        return Signature("broken")
    signer = next((certificate for certificate in carried if _is_signer(certificate, info["sid"])), None)
    if signer is None:
        return Signature("no-certificate")
    # What is signed is the attributes as a SET, though they are stored under another tag.
    message = b"\x31" + info["signed_attrs"].dump()[1:] if stated else bytes(content)
    return Signature(
        _outcome(signer, info, message, algorithm), signer.subject.human_friendly, signer, carried
    )


def _is_signer(certificate: Any, identifier: Any) -> bool:
    if identifier.name == "subject_key_identifier":
        return bool(certificate.key_identifier == identifier.chosen.native)
    issuer, serial = identifier.chosen["issuer"], identifier.chosen["serial_number"].native
    return bool(certificate.serial_number == serial and certificate.issuer == issuer)


def _outcome(signer: Any, info: Any, message: bytes, algorithm: str) -> Outcome:
    from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
    from pyhanko_certvalidator.errors import AlgorithmNotSupported
    from pyhanko_certvalidator.sig_validate import DEFAULT_SIGNATURE_VALIDATOR, SignatureValidationContext

    if algorithm == "sm3":
        return "unknown-method"
    signature, context = info["signature"].native, SignatureValidationContext(algorithm)
    try:
        DEFAULT_SIGNATURE_VALIDATOR.validate_signature(
            signature, message, signer.public_key, info["signature_algorithm"], context
        )
    except (InvalidSignature, AssertionError):  # the second, for a key of another kind than the signature
        return "broken"
    except (UnsupportedAlgorithm, AlgorithmNotSupported, *_MALFORMED):
        return "unknown-method"
    return "holds"
