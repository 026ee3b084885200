import struct
import zlib

import pytest

from tests.content import checked, flipped, media, outcomes
from tests.drops import assert_clean, only_error, only_warning, rules_of

PHOTO = {"exif": True, "min_pixels": 6000}


@pytest.mark.parametrize(("name", "kind"), [("a.jpg", "JPEG"), ("a.tif", "TIFF"), ("a.png", "PNG")])
def test_the_limits_on_photos(name, kind):
    assert_clean(checked(name, media.picture(kind, (100, 60), exif=True), role=PHOTO))
    only_error(checked(name, media.picture(kind, (100, 60)), role=PHOTO), "content.exif")
    small = checked(name, media.picture(kind, (100, 59), exif=True), role=PHOTO)
    assert "100×59" in only_error(small, "content.pixels").message
    assert rules_of(checked(name, media.picture(kind, (9, 9)), role=PHOTO)) == [
        "content.pixels",
        "content.exif",
    ]


def test_limits_bind_only_their_own_kind_of_file():
    assert_clean(checked("a.wav", media.wav(8000), role=PHOTO | {"min_bit_rate": 8_000_000}))


def test_a_limit_that_cannot_be_measured_does_not_pass():
    report = checked("a.flac", b"fLaC\0\0\0\x22", role={"min_sample_rate": 44100})
    only_warning(report, "content.unmeasured")
    assert outcomes(report, "format") == ["not-run"]


@pytest.mark.parametrize(
    ("name", "kind"), [("a.jpg", "JPEG"), ("a.tif", "TIFF"), ("a.png", "PNG"), ("a.gif", "GIF")]
)
def test_the_pixel_limit(name, kind):
    only_error(checked(name, media.picture(kind), limits={"pixels": 6000}), "content.pixel-limit")


def test_a_thumbnails_end_marker_does_not_make_a_jpeg_whole():
    photo, thumbnail = media.picture("JPEG"), media.picture("JPEG", (8, 8))
    data = photo[:2] + b"\xff\xe2" + struct.pack(">H", len(thumbnail) + 2) + thumbnail + photo[2:]
    assert_clean(checked("a.jpg", data + b"what a phone appends"))
    only_error(checked("a.jpg", data[:-1000] + bytes(1000)), "content.truncated")


def test_a_jpeg_that_lacks_rows_before_its_end_marker():
    photo = media.picture("JPEG")
    only_error(checked("a.jpg", photo[:1500] + photo[2500:]), "content.truncated")


@pytest.mark.parametrize("saving", [{"restart_marker_blocks": 1}, {"optimize": True}, {"mode": "CMYK"}])
def test_other_kinds_of_jpeg(saving):
    assert_clean(checked("a.jpg", media.picture("JPEG", (333, 77), **saving)))


def test_a_photo_with_a_second_picture_as_phones_take_it():
    assert_clean(checked("a.jpg", media.picture("MPO", pages=2)))


def test_a_changed_byte_in_a_png():
    assert (
        "IDAT" in only_error(checked("a.png", flipped(media.picture("PNG"), 500)), "content.damaged").message
    )


def test_a_png_with_fewer_rows_than_it_states():
    data = media.picture("PNG")
    header = data[12:20] + struct.pack(">L", 65) + data[24:29]
    only_error(
        checked("a.png", data[:12] + header + struct.pack(">L", zlib.crc32(header)) + data[33:]),
        "content.damaged",
    )


def test_a_later_page_of_a_tiff_that_does_not_decode():
    data = media.picture("TIFF", pages=2, compression="tiff_adobe_deflate")
    only_error(checked("a.tif", flipped(data, len(data) * 3 // 4)), "content.damaged")


def test_a_tiff_whose_compression_cannot_be_decoded():
    data = media.picture("TIFF").replace(
        struct.pack("<2HLH", 259, 3, 1, 1), struct.pack("<2HLH", 259, 3, 1, 34712)
    )
    assert outcomes(checked("a.tif", data), "content-opens") == ["not-run"]


@pytest.mark.parametrize(("name", "make"), [("a.wav", media.wav), ("a.mp3", media.mp3)])
def test_the_sample_rate(name, make):
    role = {"min_sample_rate": 44100}
    assert_clean(checked(name, make(44100), role=role))
    assert "32 kHz" in only_error(checked(name, make(32000), role=role), "content.sample-rate").message


@pytest.mark.parametrize(("at", "length"), [(4, 4044), (4, 0), (40, 0xFFFFFFFF), (40, 4044)])
def test_a_wav_with_a_wrong_length_and_all_its_sound(at, length):
    data = media.wav()
    only_warning(checked("a.wav", data[:at] + struct.pack("<L", length) + data[at + 4 :]), "content.flaw")


def test_an_mp3_with_tags_at_both_ends():
    tag = b"ID3\3\0\0\0\0\1\0" + bytes(128)
    assert_clean(checked("a.mp3", tag + media.mp3(counted=True) + b"TAG".ljust(128, b" ")))


def test_an_mp3_that_is_cut_between_frames():
    only_error(checked("a.mp3", media.mp3(counted=True)[: -2 * media.MP3_FRAME]), "content.truncated")


def test_an_mp3_with_a_hole():
    data = media.mp3()
    only_error(checked("a.mp3", data[:4000] + bytes(4096) + data[8096:]), "content.damaged")


def test_the_bit_rate():
    role = {"min_bit_rate": 8_000_000}
    assert_clean(checked("a.mp4", media.mp4(8_000_000), role=role))
    assert (
        "8000 kbps"
        in only_error(checked("a.mp4", media.mp4(7_800_000), role=role), "content.bit-rate").message
    )
    only_error(checked("a.mpg", media.mpg(), role=role), "content.bit-rate")


def test_an_mp4_whose_media_runs_to_the_end_of_the_file():
    data = media.mp4()
    at = data.index(b"mdat")
    data = data[: at - 4] + bytes(4) + data[at:]
    assert_clean(checked("a.mp4", data))
    only_error(checked("a.mp4", data[:-5000]), "content.truncated")


def in_sectors(*last):
    """A program stream in sectors of 2048 bytes, with no end code. `last` are the last one's packets."""
    pack = media.mpg()[:12]
    packets = (b"\0\0\1" + bytes([stream]) + struct.pack(">H", len(data)) + data for stream, data in last)
    whole = pack + b"\0\0\1\xe0" + struct.pack(">H", 2030) + b"\x0f" + b"\xaa" * 2029
    return whole * 4 + pack + b"".join(packets)


@pytest.mark.parametrize(
    "last",
    [
        [(0xE0, b"\x0f" + b"\xaa" * 999), (0xBE, b"\xff" * 1024)],
        [(0xE0, b"\xff\xff\x0f" + b"\xaa" * 2027)],
        [(0xE0, b"\x80\0\3\xff\xff\xff" + b"\xaa" * 2024)],
        [(0xE0, b"\x0f" + b"\xaa" * 2025 + b"\0\0\1\xb7")],
    ],
    ids=["padded", "stuffed", "stuffed as MPEG-2", "end of sequence"],
)
def test_an_mpg_that_is_cut_between_sectors(last):
    data = in_sectors(*last)
    assert_clean(checked("a.mpg", data))
    only_error(checked("a.mpg", data[:4096]), "content.truncated")


def test_a_line_end_after_an_mpg_with_no_end_code_loses_nothing():
    data = media.mpg()[:-4]
    only_warning(checked("a.mpg", data + b"\r\n"), "content.flaw")
    only_error(checked("a.mpg", data + b"\0\0\1"), "content.truncated")
