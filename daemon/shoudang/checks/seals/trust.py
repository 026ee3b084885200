"""Whether a signer's certificate leads to one of the site's roots.

The libraries that build chains know nothing of SM2. Revocation is not checked: that needs the network.
"""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from asn1crypto import x509

from shoudang.checks.seals.algorithms import Unverifiable, verifies
from shoudang.words import Words, phrase

MOST_CERTIFICATES = 20


def name_of(name: Any) -> str:
    parts = name.native
    value = parts.get("common_name") or parts.get("organization_name") or name.human_friendly
    return " ".join(value) if isinstance(value, list) else str(value)


def distrust(certificate: Any, others: list[Any], roots: tuple[bytes, ...], at: datetime) -> Words | None:
    """Why the certificate was not to be trusted at that time, or None if it was."""
    anchors = [x509.Certificate.load(root) for root in roots]
    reason = phrase("seal.unknown-issuer", issuer=name_of(certificate.issuer))
    for chain in _chains(certificate, others[:MOST_CERTIFICATES], anchors):
        lapsed = next(
            (link for link in chain if not link.not_valid_before <= at <= link.not_valid_after), None
        )
        if lapsed is None:
            return None
        dates = {"start": lapsed.not_valid_before.date(), "end": lapsed.not_valid_after.date()}
        reason = phrase("seal.lapsed", name=name_of(lapsed.subject), **dates)
    return reason


def _chains(certificate: Any, others: list[Any], anchors: list[Any]) -> Iterator[list[Any]]:
    """Shortest first. Each certificate is followed once, so that a tangle of them costs little."""
    trusted = {anchor.dump() for anchor in anchors}
    chains, seen = [[certificate]], {certificate.dump()}
    for chain in chains:  # grows as issuers are found
        if chain[-1].dump() in trusted:
            yield chain
            continue
        for issuer in (*anchors, *others):
            if issuer.dump() not in seen and _issued(issuer, chain, anchor=issuer.dump() in trusted):
                seen.add(issuer.dump())
                chains.append([*chain, issuer])


def _issued(issuer: Any, chain: list[Any], *, anchor: bool) -> bool:
    child = chain[-1]
    if issuer.subject.dump() != child.issuer.dump() and issuer.subject.native != child.issuer.native:
        return False
    # Old roots have no extensions to say that they are authorities.
    if not (issuer.ca or (anchor and issuer.basic_constraints_value is None and issuer.self_issued)):
        return False
    if issuer.key_usage_value and "key_cert_sign" not in issuer.key_usage_value.native:
        return False
    if issuer.max_path_length is not None and issuer.max_path_length < len(chain) - 1:
        return False
    try:
        signed = child["tbs_certificate"].dump()
        return verifies(issuer, child["signature_algorithm"], child.signature, lambda: [signed])
    except Unverifiable:
        return False
