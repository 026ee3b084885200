import gzip
import hashlib
import random
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shoudang.checks.examiner import Examiner, Job
from shoudang.checks.formats.sniffing import KINDS
from shoudang.checks.roles import Role
from shoudang.findings import make_finding
from shoudang.options import Options
from shoudang.reading.memory import InMemory
from tests.content import checked, format_of, media, office, outcomes, rezipped
from tests.content.ofd import ofd, sealed
from tests.drops import assert_clean, only_error, only_warning, the, zip_of
from tests.drops.documents import docx, pdf

OPENED = ("format", "content-opens", "encryption")
PAGE = "<!DOCTYPE html><html><head><title>通知</title></head><body><p>" + "清淤。" * 50 + "</p></body></html>"
FILES = {
    "a.pdf": ("pdf", office.edited_pdf),
    "a.ofd": ("ofd", ofd),
    "a.doc": ("doc", office.doc),
    "a.wps": ("wps", office.doc),
    "a.docx": ("docx", docx),
    "a.rtf": ("rtf", lambda: rb"{\rtf1\ansi {\b one \{ two} {\pict\bin2 }}} three four five six seven}"),
    "a.xls": ("xls", office.xls),
    "a.et": ("et", office.xls),
    "a.ppt": ("ppt", office.ppt),
    "a.JPG": ("jpeg", lambda: media.picture("JPEG", exif=True)),
    "b.jpeg": ("jpeg", lambda: media.picture("JPEG", progressive=True)),
    "a.tif": ("tiff", lambda: media.picture("TIFF")),
    "b.tiff": ("tiff", lambda: media.picture("TIFF", pages=3, compression="tiff_lzw")),
    "c.tif": ("tiff", lambda: media.picture("TIFF", mode="1", compression="group4")),
    "d.tif": ("tiff", lambda: media.picture("TIFF", big_tiff=True)),
    "a.png": ("png", lambda: media.picture("PNG")),
    "b.png": ("png", lambda: media.picture("PNG", (13, 7), mode="1")),
    "a.gif": ("gif", lambda: media.picture("GIF", pages=2)),
    "a.bmp": ("bmp", lambda: media.picture("BMP")),
    "a.wav": ("wav", media.wav),
    "a.mp3": ("mp3", lambda: media.mp3(frames=31)),
    "a.mp4": ("mp4", media.mp4),
    "b.mp4": ("mp4", lambda: media.mp4(index_first=False)),
    "a.mpg": ("mpg", media.mpg),
    "a.xml": ("xml", lambda: ("<?xml version='1.0'?><文件>" + "<项>清淤</项>" * 20 + "</文件>").encode()),
    "a.htm": ("html", PAGE.encode),
    "a.zip": ("zip", lambda: zip_of({"a.pdf": pdf(), "b.txt": b"text"})),
}


@cache
def made(name):
    return FILES[name][1]()


def examined(name, data, **job):
    examiner = Examiner(Options(), lambda count: None)
    try:
        return examiner.result(examiner.submit(Job(InMemory(data), name, ("md5",), role=Role(), **job)))
    finally:
        examiner.close()


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("name", FILES)
def test_a_good_file_is_identified_and_opens(name, zipped):
    report = checked(name, made(name), zipped=zipped)
    assert_clean(report)
    assert format_of(report) == FILES[name][0]
    assert outcomes(report, *OPENED) == ["passed"] * 3


@pytest.mark.parametrize("share", [0.5, 0.9])
@pytest.mark.parametrize("name", FILES)
def test_a_cut_file_is_truncated(name, share):
    report = checked(name, made(name)[: int(len(made(name)) * share)])
    assert only_error(report, "content.truncated").path.endswith(name)
    assert outcomes(report, "content-opens", "encryption") == ["failed", "not-run"]
    assert report.unfinished


@pytest.mark.parametrize(
    "name", ["a.pdf", "a.ofd", "a.docx", "a.JPG", "a.png", "b.mp4", "a.mpg", "a.xml", "a.htm"]
)
def test_a_copy_that_stopped_in_a_file_of_full_length(name):
    data = made(name)
    assert checked(name, data[: len(data) // 2].ljust(len(data), b"\0")).errors == 1


@pytest.mark.parametrize("name", [*FILES, "sealed.ofd"])
@given(seed=st.integers())
def test_damage_anywhere_gives_findings_and_never_a_failure_of_ours(name, seed):
    data, chance = bytearray(made(name) if name in FILES else cache(sealed)()), random.Random(seed)
    for _ in range(chance.randint(1, 8)):
        data[chance.randrange(min(len(data), chance.choice([64, 600, len(data)])))] = chance.randrange(256)
    result = examined(name, bytes(data))
    assert result.digests == {"md5": hashlib.md5(data).hexdigest()}
    assert all(make_finding(fault, path=name, scope="", lang="zh").message for fault in result.faults)


@pytest.mark.parametrize(
    ("name", "source", "found"),
    [("a.pdf", "a.doc", "DOC"), ("a.jpg", "a.png", "PNG"), ("a.ofd", "a.docx", "DOCX"),
     ("a.docx", "a.zip", "ZIP"), ("a.doc", "a.xls", "XLS"), ("a.txt", "a.pdf", "PDF"),
     ("a.pdf", "a.htm", "HTML"), ("a.mp3", "a.wav", "WAV")],
)  # fmt: skip
def test_a_file_that_is_not_what_its_extension_says(name, source, found):
    assert only_error(checked(name, made(source)), "content.extension").message.endswith(found)


def test_noise_under_a_known_extension():
    report = checked("a.pdf", random.Random(1).randbytes(5000))
    assert "no known format" in only_error(report, "content.extension").message
    assert outcomes(report, "content-opens", "encryption") == ["not-run"] * 2


@pytest.mark.parametrize(
    ("name", "source"),
    [("a.doc", "a.rtf"), ("a.wps", "a.docx"), ("a.xls", "a.et"), ("a.zip", "a.docx"), ("a.dat", "a.pdf")],
)
def test_names_of_one_family_and_names_that_promise_nothing(name, source):
    assert_clean(checked(name, made(source)))


def test_new_word_under_the_old_extension():
    only_warning(checked("a.doc", docx()), "content.kindred-extension")


@pytest.mark.parametrize("data", [b"\0\1\2\3" * 50, b"AC1032\0\0\0\0", gzip.compress(b"text")])
def test_a_format_with_no_checker_never_shows_as_opened(data):
    report = checked("a.bin", data)
    assert_clean(report)
    assert the(report, "content.not-opened").path.endswith("a.bin")
    assert outcomes(report, "content-opens", "encryption", "fixity") == ["not-run"] * 3


@pytest.mark.parametrize(
    "stated", ["PDF", ".pdf", "application/pdf", "PDF/A-1b", "ＰＤＦ文档", "Word或PDF", "版式", "CEB"]
)
def test_a_stated_format_that_agrees_or_is_unclear(stated):
    assert examined("a.pdf", pdf(), stated_format=stated).faults == ()


@pytest.mark.parametrize("stated", ["JPG", "Word2003", "image/tiff", "application/msword", "OFD格式"])
def test_a_stated_format_that_contradicts(stated):
    (fault,) = examined("a.pdf", pdf(), stated_format=stated).faults
    finding = make_finding(fault, path="a.pdf", scope="", lang="en")
    assert (finding.rule, finding.severity) == ("content.stated-format", "warning")
    assert stated in finding.message


def test_a_misnamed_file_gets_one_finding():
    assert [fault.rule for fault in examined("a.pdf", docx(), stated_format="PDF").faults] == [
        "content.extension"
    ]
    only_error(checked("a.pdf", docx(), role={"formats": ("pdf", "ofd")}), "content.extension")


def test_a_format_that_the_role_does_not_allow():
    role = {"formats": ("jpeg", "tiff"), "exif": True, "min_pixels": 3_000_000}
    assert (
        "only JPEG, TIFF" in only_error(checked("a.png", made("a.png"), role=role), "content.format").message
    )


def test_compressed_files_where_the_role_discourages_them():
    role = {"compressed": False}
    only_warning(checked("a.zip", made("a.zip"), role=role), "content.compressed")
    only_warning(checked("a.rar", b"Rar!\x1a\x07\0 and more", role=role), "content.compressed")
    assert_clean(checked("a.ofd", ofd(), role=role))
    assert_clean(checked("a.docx", docx(), role=role))


def test_skipped_content_checks_show_in_the_report():
    report = checked("a.pdf", pdf()[:100], content=False)
    assert_clean(report)
    skipped = {check.id: check.reasons.en for check in report.checks if check.id in (*OPENED, "fixity")}
    assert set(skipped.values()) == {"content checks are switched off in the configuration"}
    assert report.packages[0].digest


@pytest.mark.parametrize("zipped", [False, True])
def test_a_file_too_large_for_memory_is_opened_all_the_same(zipped, tmp_path):
    data = rezipped(docx(), {"word/media/noise.bin": random.Random(1).randbytes(17 << 20)})
    assert_clean(checked("a.docx", data, zipped=zipped, scratch=tmp_path))
    assert list(tmp_path.iterdir()) == []


def test_every_checker_that_the_table_names_has_a_sample_here():
    sampled = {KINDS[found].checker for found, _ in FILES.values()} | {"text"}
    assert {kind.checker for kind in KINDS.values()} - {None} == sampled
