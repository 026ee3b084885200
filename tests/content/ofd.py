"""An OFD of one page, and ways to seal it."""

import base64

from asn1crypto import core

from tests.content import members, rezipped
from tests.content.media import picture
from tests.content.signing import SM2_WITH_SM3, SM3, bits, clerk, octets, oid, sequence, sm3
from tests.drops import document, element, zip_of

PAGE, DESCRIPTION = "Doc_0/Pages/Page_0/Content.xml", "Doc_0/Signs/Sign_0/Signature.xml"
VALUE, PICTURE = "Doc_0/Signs/Sign_0/SignedValue.dat", "Doc_0/Res/picture.png"


def _part(root, body, **attributes):
    return document(root, body, xmlns="http://www.ofdspec.org/2016", **attributes)


def ofd(text="清淤", *, embedded=True):
    drawn = [element("TextObject", {"TextCode": text}, Font="1"), element("ImageObject", "", ResourceID="2")]
    resources = [
        element(
            "Fonts", [element("Font", {"FontFile": "a.ttf"} if embedded else "", ID="1", FontName="宋体")]
        ),
        element("MultiMedias", [element("MultiMedia", {"MediaFile": "picture.png"}, ID="2", Type="Image")]),
    ]
    pages = [element("Page", "", ID="3", BaseLoc="Pages/Page_0/Content.xml")]
    return zip_of(
        {
            "OFD.xml": _part("OFD", {"DocBody": {"DocRoot": "Doc_0/Document.xml"}}, Version="1.0"),
            "Doc_0/Document.xml": _part("Document", {"CommonData": {"PublicRes": "Res.xml"}, "Pages": pages}),
            "Doc_0/Res.xml": _part("Res", resources, BaseLoc="Res"),
            "Doc_0/Res/a.ttf": b"glyphs",
            PICTURE: picture("PNG", (4, 4)),
            PAGE: _part("Page", {"Content": {"Layer": drawn}}),
        }
    )


def seal(described, signer=None, *, version=4, time="20240318010000Z"):
    """GB/T 38540's structure, or GM/T 0031's for version 1."""
    signer = signer or clerk()
    when = core.GeneralizedTime(time).dump() if version == 4 else bits(b"2024-03-18T01:00:00")
    signed = [core.Integer(version).dump(), sequence(), when, bits(sm3(described)), core.IA5String("").dump()]
    signer_fields = [octets(signer.certificate), oid(SM2_WITH_SM3)]
    body = sequence(*signed, *signer_fields * (version == 1))
    return sequence(body, *signer_fields * (version == 4), bits(signer.sign(body)))


def sealed(make_value=seal, *, method=SM3, leaving=(), data=None):
    """`make_value` is given Signature.xml, which protects every part but those in `leaving`."""
    parts = members(data or ofd())
    link = b"<Signatures>/Doc_0/Signs/Signatures.xml</Signatures></DocBody>"
    parts["OFD.xml"] = parts["OFD.xml"].replace(b"</DocBody>", link)
    references = [
        element("Reference", {"CheckValue": base64.b64encode(sm3(part)).decode()}, FileRef=f"/{name}")
        for name, part in parts.items()
        if name not in leaving
    ]
    info = [
        element("SignatureDateTime", "2024-03-18 09:00:00"),
        element("References", references, CheckMethod=method),
    ]
    described = _part("Signature", {"SignedInfo": info, "SignedValue": "SignedValue.dat"})
    index = _part("Signatures", [element("Signature", "", ID="1", BaseLoc="Sign_0/Signature.xml")])
    return rezipped(
        zip_of(parts),
        {"Doc_0/Signs/Signatures.xml": index, DESCRIPTION: described, VALUE: make_value(described)},
    )
