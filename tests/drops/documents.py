"""Small real documents. Different text gives different bytes."""

import hashlib
import zlib

from tests.drops import document, element, zip_of

_OFFICE = "http://schemas.openxmlformats.org"


def pdf(text="sample"):
    """One A4 page with a bar chart of the text's digest, so that it needs no font."""
    bars = enumerate(hashlib.sha256(text.encode()).digest())
    drawing = "0.2 0.3 0.5 rg\n" + "".join(f"{72 + 14 * n} 400 10 {height + 1} re f\n" for n, height in bars)
    objects = [
        "<< /Type /Catalog /Pages 2 0 R >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Resources << >> /Contents 4 0 R >>",
        f"<< /Length {len(drawing)} >>\nstream\n{drawing}\nendstream",
    ]
    return pdf_of([text.encode() for text in objects])


def large_pdf(mebibytes):
    """A blank page, and so many Flate streams of a mebibyte each."""
    packed = zlib.compress(bytes(range(256)) * 4096, 0)
    stream = b"<< /Filter /FlateDecode /Length %d >>\nstream\n%b\nendstream" % (len(packed), packed)
    page = [
        b"<< /Type /Catalog /Pages 2 0 R >>",
        b"<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        b"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Resources << >> >>",
    ]
    return pdf_of(page + [stream] * mebibytes)


def pdf_of(objects):
    """A PDF of these objects, numbered from 1. The first is the catalogue."""
    body, table = bytearray(b"%PDF-1.4\n"), f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, content in enumerate(objects, 1):
        table += f"{len(body):010} 00000 n \n"
        body += b"%d 0 obj\n%b\nendobj\n" % (number, content)
    trailer = f"trailer\n<< /Size {len(objects) + 1} /Root 1 0 R >>\nstartxref\n{len(body)}\n%%EOF\n"
    return bytes(body + (table + trailer).encode())


def docx(text="sample"):
    main = "application/vnd.openxmlformats-officedocument.wordprocessingml.document.main+xml"
    types = [
        element(
            "Default",
            "",
            Extension="rels",
            ContentType="application/vnd.openxmlformats-package.relationships+xml",
        ),
        element("Override", "", PartName="/word/document.xml", ContentType=main),
    ]
    kind = f"{_OFFICE}/officeDocument/2006/relationships/officeDocument"
    link = element("Relationship", "", Id="rId1", Type=kind, Target="word/document.xml")
    body = {"body": {"p": {"r": {"t": text}}}}
    return zip_of(
        {
            "[Content_Types].xml": document("Types", types, xmlns=f"{_OFFICE}/package/2006/content-types"),
            "_rels/.rels": document("Relationships", [link], xmlns=f"{_OFFICE}/package/2006/relationships"),
            "word/document.xml": document("document", body, xmlns=f"{_OFFICE}/wordprocessingml/2006/main"),
        }
    )
