"""Digests, and whether a signature was made with a certificate's key."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from asn1crypto import parser

from shoudang.checks.examination import new_hash
from shoudang.words import Words, phrase

Data = Callable[[], Iterable[bytes]]
"""Gives the signed bytes, which may be many, each time that it is called."""

_DIGESTS = {
    "1.2.156.10197.1.401": "sm3",
    "1.2.156.10197.1.401.1": "sm3",
    "1.2.840.113549.2.5": "md5",
    "1.3.14.3.2.26": "sha1",
    "2.16.840.1.101.3.4.2.4": "sha224",
    "2.16.840.1.101.3.4.2.1": "sha256",
    "2.16.840.1.101.3.4.2.2": "sha384",
    "2.16.840.1.101.3.4.2.3": "sha512",
}
_SM2 = ("1.2.156.10197.1.501", "1.2.156.10197.1.301", "1.2.156.10197.1.301.1")
_SM2_CURVE = bytes.fromhex("06082a811ccf5501822d")


class Unverifiable(Exception):
    """Nothing can be said of a signature either way."""

    def __init__(self, key: str, /, **values: object) -> None:
        super().__init__(key)
        self.why: Words = phrase(f"seal.{key}", **values)


class Der(NamedTuple):
    whole: bytes
    content: bytes


def elements(content: bytes) -> list[Der]:
    """The values of a sequence, for structures that `asn1crypto` has no schema for."""
    found = []
    while content:
        _, _, _, header, inner, trailer = parser.parse(content)
        length = len(header) + len(inner) + len(trailer)
        found.append(Der(content[:length], inner))
        content = content[length:]
    return found


def inside(der: bytes) -> list[Der]:
    """The values of the sequence that `der` begins with."""
    return elements(parser.parse(der)[4])


def digest_name(method: str) -> str:
    """hashlib's name for a digest that is given by its OID or its name."""
    name = _DIGESTS.get(method.strip(), method.strip().lower().replace("-", ""))
    if name not in _DIGESTS.values():
        raise Unverifiable("method", method=method)
    return name


def digest(name: str, chunks: Iterable[bytes]) -> bytes:
    state = new_hash(name)
    for chunk in chunks:
        state.update(chunk)
    return bytes(state.digest())


def verifies(
    certificate: Any, algorithm: Any, signature: bytes, data: Data, digest_as: str | None = None
) -> bool:
    """`algorithm` is a `SignedDigestAlgorithm`; `digest_as` serves where it names only a kind of key."""
    key_info = certificate["tbs_certificate"]["subject_public_key_info"].dump()
    kind, key = inside(key_info)
    oid = algorithm["algorithm"].dotted
    if _SM2_CURVE in kind.content:
        from shoudang.checks.seals import sm2

        if oid not in _SM2 and digest_as != "sm3":
            raise Unverifiable("method", method=oid)
        return sm2.verifies(key.content[1:], signature, data)
    return _verifies_with_openssl(key_info, algorithm, signature, data, digest_as)


def _verifies_with_openssl(
    key_info: bytes, algorithm: Any, signature: bytes, data: Data, digest_as: str | None
) -> bool:
    from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519, padding, rsa, utils

    try:
        key = serialization.load_der_public_key(key_info)
        if isinstance(key, ed25519.Ed25519PublicKey | ed448.Ed448PublicKey):
            key.verify(signature, b"".join(data()))
            return True
        name = digest_name(digest_as or algorithm.hash_algo)
        hashed, method = digest(name, data()), utils.Prehashed(getattr(hashes, name.upper())())
        if isinstance(key, rsa.RSAPublicKey):
            scheme: padding.AsymmetricPadding = padding.PKCS1v15()
            if algorithm["algorithm"].native == "rsassa_pss":
                mask = algorithm["parameters"]["mask_gen_algorithm"]["parameters"]["algorithm"].native
                scheme = padding.PSS(
                    padding.MGF1(getattr(hashes, digest_name(mask).upper())()), padding.PSS.AUTO
                )
            key.verify(signature, hashed, scheme, method)
        elif isinstance(key, ec.EllipticCurvePublicKey):
            key.verify(signature, hashed, ec.ECDSA(method))
        else:
            raise UnsupportedAlgorithm("another kind of key")
    except InvalidSignature:
        return False
    except (UnsupportedAlgorithm, ValueError) as error:
        raise Unverifiable("method", method=algorithm["algorithm"].dotted) from error
    return True
