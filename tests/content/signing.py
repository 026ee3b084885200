"""Certificates with SM2 or RSA keys, and the signatures that they make."""

import base64
import hashlib
import io
from datetime import UTC, datetime
from functools import cache

import gmalg
from asn1crypto import algos, core, keys, parser, x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa

SM3, SM2_WITH_SM3 = "1.2.156.10197.1.401", "1.2.156.10197.1.501"
_DER = serialization.Encoding.DER


def sequence(*values, tag=16):
    return parser.emit(0, 1, tag, b"".join(values))


def tagged(*values):
    return parser.emit(2, 1, 0, b"".join(values))


def oid(dotted):
    return core.ObjectIdentifier(dotted).dump()


def octets(data):
    return core.OctetString(data).dump()


def bits(data):
    return core.OctetBitString(data).dump()


def sm3(data):
    return hashlib.new("sm3", data).digest()


class Signer:
    """Its certificate is issued by `issuer`, or by itself. `kind` is sm2, rsa or ec."""

    def __init__(self, name, issuer=None, *, kind="sm2", authority=False, years=(2020, 2099)):
        self.kind, self.name, self.issuer = kind, x509.Name.build({"common_name": name}), issuer
        issuer = issuer or self
        start, end = (x509.Time(name="general_time", value=datetime(y, 1, 1, tzinfo=UTC)) for y in years)
        extensions = [{"extn_id": "basic_constraints", "critical": True, "extn_value": {"ca": authority}}]
        key = self._new_key()
        algorithm = {"sm2": SM2_WITH_SM3, "rsa": "sha256_rsa", "ec": "sha256_ecdsa"}[issuer.kind]
        fields = {
            "version": "v3",
            "serial_number": int.from_bytes(sm3(key)[:8]),
            "signature": {"algorithm": algorithm},
            "issuer": issuer.name,
            "validity": {"not_before": start, "not_after": end},
            "subject": self.name,
            "subject_public_key_info": keys.PublicKeyInfo.load(key),
            "extensions": extensions,
        }
        body = x509.TbsCertificate(fields).dump()
        method = algos.SignedDigestAlgorithm({"algorithm": algorithm}).dump()
        self.certificate = sequence(body, method, bits(issuer.sign(body)))

    def _new_key(self):
        if self.kind == "sm2":
            secret, public = gmalg.SM2().generate_keypair()
            self.key = gmalg.SM2(secret, b"1234567812345678", public)
            return sequence(sequence(oid("1.2.840.10045.2.1"), oid("1.2.156.10197.1.301")), bits(public))
        is_rsa = self.kind == "rsa"
        self.key = (
            rsa.generate_private_key(65537, 2048) if is_rsa else ec.generate_private_key(ec.SECP256R1())
        )
        return self.key.public_key().public_bytes(_DER, serialization.PublicFormat.SubjectPublicKeyInfo)

    def sign(self, data):
        if self.kind == "sm2":
            return sequence(*(core.Integer(int.from_bytes(part)).dump() for part in self.key.sign(data)))
        how = (padding.PKCS1v15(), hashes.SHA256()) if self.kind == "rsa" else (ec.ECDSA(hashes.SHA256()),)
        return self.key.sign(data, *how)

    def chain(self):
        """Its certificate and those above it, without the root's."""
        return [self.certificate, *(self.issuer.chain() if self.issuer and self.issuer.issuer else [])]

    def saved(self, folder):
        path = folder / f"{sm3(self.certificate).hex()}.pem"
        text = base64.encodebytes(self.certificate).decode()
        path.write_text(f"-----BEGIN CERTIFICATE-----\n{text}-----END CERTIFICATE-----\n")
        return path


@cache
def _clerk(kind):
    return Signer("青禾镇水务所", Signer("青禾测试根", kind=kind, authority=True), kind=kind)


def clerk(kind="sm2"):
    return _clerk(kind)


def authority(kind="sm2"):
    return _clerk(kind).issuer


def sm2_signed_data(signer, data, *, attributes=True, enclosed=None):
    """GB/T 35275. `enclosed` is signed in the data's place, and carried along."""
    message, extra = data if enclosed is None else enclosed, b""
    if attributes:
        stated = sequence(oid("1.2.840.113549.1.9.4"), sequence(octets(sm3(message)), tag=17))
        message, extra = sequence(stated, tag=17), tagged(stated)
    certificate, one = x509.Certificate.load(signer.certificate), core.Integer(1).dump()
    who = sequence(certificate.issuer.dump(), core.Integer(certificate.serial_number).dump())
    value = sequence(oid("1.2.156.10197.1.301.1")), octets(signer.sign(message))
    signers = sequence(sequence(one, who, sequence(oid(SM3)), extra, *value), tag=17)
    content = sequence(oid("1.2.156.10197.6.1.4.2.1"), tagged(octets(enclosed)) if enclosed else b"")
    signed = sequence(one, sequence(sequence(oid(SM3)), tag=17), content, tagged(*signer.chain()), signers)
    return sequence(oid("1.2.156.10197.6.1.4.2.2"), tagged(signed))


def _for_pyhanko(signer):
    key = signer.key.private_bytes(_DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return x509.Certificate.load(signer.certificate), keys.PrivateKeyInfo.load(key)


def signed_pdf(data, signer, *, field="first", pss=False):
    """Signed by pyHanko, which shares no code with the verifier."""
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.sign import signers
    from pyhanko_certvalidator.registry import SimpleCertificateStore

    store = SimpleCertificateStore.from_certs(map(x509.Certificate.load, signer.chain()))
    key = signers.SimpleSigner(*_for_pyhanko(signer), store, prefer_pss=pss)
    writer = IncrementalPdfFileWriter(io.BytesIO(data))
    return signers.sign_pdf(writer, signers.PdfSignatureMetadata(field_name=field), key).getvalue()


def time_stamped_pdf(data, signer, at):
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.sign import signers, timestamps

    stamper = signers.PdfTimeStamper(timestamps.DummyTimeStamper(*_for_pyhanko(signer), fixed_dt=at))
    return stamper.timestamp_pdf(IncrementalPdfFileWriter(io.BytesIO(data)), "sha256").getvalue()


def resigned_pdf(signed, make_value):
    """A signed PDF whose last signature is replaced by `make_value(the signed bytes)`."""
    start = signed.rindex(b"/Contents <") + len(b"/Contents ")
    end = signed.index(b">", start) + 1
    value = make_value(signed[:start] + signed[end:]).hex().encode().ljust(end - start - 2, b"0")
    return signed[:start] + b"<" + value + b">" + signed[end:]
