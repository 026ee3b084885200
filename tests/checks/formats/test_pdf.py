import base64
import re
import zlib

import pikepdf
import pytest
from pikepdf import Dictionary, Name

from tests.content import checked, flipped, media, outcomes
from tests.content.office import edited_pdf
from tests.drops import assert_clean, only_error, only_warning, the
from tests.drops.documents import pdf

DRAWING = b"0 0 100 100 re f\n" * 40


def with_stream(data, *filters):
    def edit(opened):
        opened.pages[0].Contents.write(data, filter=[Name(name) for name in filters])

    return edited_pdf(edit, compress_streams=False, stream_decode_level=pikepdf.StreamDecodeLevel.none)


@pytest.mark.parametrize(
    "saving", [{"linearize": True}, {"object_stream_mode": pikepdf.ObjectStreamMode.generate}]
)
def test_other_layouts_open_whole_and_not_when_cut(saving):
    data = edited_pdf(**saving)
    assert_clean(checked("a.pdf", data))
    only_error(checked("a.pdf", data[:-200]), "content.truncated")


def test_a_cut_through_a_later_revision():
    only_error(checked("a.pdf", pdf() + b"5 0 obj\n<< /Length 900 >>\nstream\nhalf"), "content.truncated")


@pytest.mark.parametrize(("user", "how"), [("secret", "needs a password"), ("", "owner password")])
def test_encryption(user, how):
    report = checked("a.pdf", edited_pdf(encryption=pikepdf.Encryption(user=user, owner="other")))
    assert how in only_error(report, "content.encrypted").message
    assert outcomes(report, "encryption", "content-opens") == ["failed", "not-run"]


def test_encryption_for_a_certificate():
    data = edited_pdf(encryption=pikepdf.Encryption(user="secret")).replace(b"/Standard", b"/PubSec  ")
    only_error(checked("a.pdf", data), "content.encrypted")


@pytest.mark.parametrize(
    "change",
    [
        lambda data: re.sub(rb"startxref\n\d+", b"startxref\n7", data),
        lambda data: re.sub(rb"startxref\n\d+", b"startxref\n999999", data),
        lambda data: data.replace(b"0000000009 00000", b"0000000020 00000"),
        lambda data: re.sub(rb"/Length \d+", b"/Length 999", data),
        lambda data: re.sub(rb"/Length \d+", b"/Length 100", data),
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: data + b"<!-- served in 3 ms -->",
        lambda data: data.removesuffix(b"%%EOF\n"),
    ],
)
def test_a_flaw_that_loses_nothing_is_a_warning(change):
    only_warning(checked("a.pdf", change(pdf())), "content.flaw")


def test_a_reference_to_nothing_does_not_turn_a_flaw_into_damage():
    data = (
        pdf().replace(b"/Type /Catalog", b"/Type /Catalog /Outlines 9 0 R").replace(b"/Size 5", b"/Size 12")
    )
    only_warning(checked("a.pdf", data), "content.flaw")


def test_padding_at_either_end_is_no_fault():
    assert_clean(checked("a.pdf", b"\xef\xbb\xbf" + pdf() + bytes(300)))


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data[: data.index(b"4 0 obj")] + data[data.index(b"xref") :],
        lambda data: data[:400] + data[700:],
        lambda data: re.sub(rb"3 0 obj.*?endobj", lambda found: bytes(len(found[0])), data, flags=re.S),
        lambda data: data.replace(b"/Kids [3 0 R] /Count 1", b"/Kids [     ] /Count 0"),
        lambda data: b"%PDF-1.4\nnothing\n%%EOF\n",
    ],
)
def test_lost_content_is_damage_though_the_file_ends_well(change):
    only_error(checked("a.pdf", change(pdf())), "content.damaged")


@pytest.mark.parametrize("at", [12, -2])
def test_a_changed_byte_in_a_compressed_stream(at):
    packed = zlib.compress(DRAWING)
    report = checked("a.pdf", with_stream(flipped(packed, at % len(packed)), "/FlateDecode"))
    assert "object 4" in only_error(report, "content.damaged").message


@pytest.mark.parametrize("before", [b"", b"\xef\xbb\xbf"])
def test_a_stream_too_large_to_hold(before):
    data = before + with_stream(zlib.compress(DRAWING * 14_000, 0), "/FlateDecode")
    assert_clean(checked("a.pdf", data))
    only_error(checked("a.pdf", flipped(data, len(data) // 2)), "content.damaged")


def test_a_compressed_stream_without_its_checksum():
    only_warning(checked("a.pdf", with_stream(zlib.compress(DRAWING)[:-4], "/FlateDecode")), "content.flaw")


def test_streams_in_ascii85():
    def armoured(data):
        return with_stream(base64.a85encode(data, wrapcol=60) + b"~>", "/ASCII85Decode", "/FlateDecode")

    assert_clean(checked("a.pdf", armoured(zlib.compress(DRAWING))))
    only_error(checked("a.pdf", armoured(zlib.compress(DRAWING)[:20])), "content.damaged")


def test_a_scan_must_be_whole_within_the_pdf():
    scan = media.picture("JPEG")
    assert_clean(checked("a.pdf", with_stream(scan, "/DCTDecode")))
    assert_clean(checked("a.pdf", with_stream(scan[:-2], "/DCTDecode")))
    only_error(
        checked("a.pdf", with_stream(scan[:2000].ljust(len(scan), b"\0"), "/DCTDecode")), "content.damaged"
    )


def test_a_structure_that_inflates_beyond_the_limit():
    def edit(opened):
        # The long one comes last, in another object stream than the pages.
        texts = ["short"] * 300 + ["a" * (65 << 20)]
        opened.pages[0].Resources.Filler = [opened.make_indirect(Dictionary(Text=text)) for text in texts]

    data = edited_pdf(edit, object_stream_mode=pikepdf.ObjectStreamMode.generate)
    only_error(checked("a.pdf", data), "content.part-limit")


def test_fonts_that_are_not_embedded_are_named():
    def edit(opened):
        inner = Dictionary(FontDescriptor=Dictionary(FontFile2=opened.make_stream(b"glyphs")))
        fonts = Dictionary(
            A=Dictionary(BaseFont=Name.Kept, DescendantFonts=[inner]),
            B=Dictionary(BaseFont=Name.X123456789012),
        )
        form = opened.make_stream(b"", Subtype=Name.Form, Resources=Dictionary(Font=fonts))
        opened.pages[0].Resources.XObject = Dictionary(Form=form)

    data = edited_pdf(edit).replace(b"X123456789012", b"#CB#CE#CC#E5 ")
    assert only_warning(checked("a.pdf", data), "content.fonts").message == "Fonts are not embedded: 宋体"


@pytest.mark.parametrize(("action", "named"), [(Name.JavaScript, "JavaScript"), (Name.Launch, "launches")])
def test_scripts_and_launch_actions(action, named):
    def edit(opened):
        opened.pages[0].Annots = [Dictionary(Subtype=Name.Link, A=Dictionary(S=action))]

    data = edited_pdf(edit, object_stream_mode=pikepdf.ObjectStreamMode.generate)
    assert named in only_warning(checked("a.pdf", data), "content.script").message


def test_pdfa_is_reported_as_a_claim():
    def edit(opened):
        with opened.open_metadata() as metadata:
            metadata["pdfaid:part"], metadata["pdfaid:conformance"] = "2", "B"

    report = checked("a.pdf", edited_pdf(edit))
    assert_clean(report)
    assert "claims to be PDF/A-2b" in the(report, "content.pdfa-claim").message
