import io
import re
import stat
import struct
import zipfile
import zlib

import inflate64
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shoudang import Limits
from shoudang.findings import Refused
from shoudang.reading.memory import InMemory
from shoudang.reading.zips import has_end_record, read_directory
from tests.drops import Made, only_error, only_warning, rules_of, zip_of
from tests.drops.dongguan import package


def unpack(data):
    return {entry.name: entry.member.open().read() for entry in read_directory(InMemory(data), Limits())}


def as_drop(data):
    return Made("a.zip", {"a.zip": data})


def with_entry(entry, data=b"x", method=zipfile.ZIP_STORED):
    """A valid package's zip with one more entry."""
    made = package(title="a").zipped()
    stream = io.BytesIO(made["a.zip"])
    with zipfile.ZipFile(stream, "a") as archive:
        archive.writestr(entry, data, method)
    return as_drop(stream.getvalue())


def with_central_field(data, offset, layout, value):
    """Change a field of the last entry in the directory."""
    changed = bytearray(data)
    struct.pack_into(layout, changed, data.rindex(b"PK\x01\x02") + offset, value)
    return bytes(changed)


@pytest.mark.parametrize(
    "method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]
)
def test_compression_methods(method):
    files = {"a.txt": "档案".encode() * 600_000, "empty": b""}
    assert unpack(zip_of(files, method=method)) == files


def test_deflate64():
    content, deflater = bytes(range(256)) * 2000, inflate64.Deflater()
    data = zip_of({"a": deflater.deflate(content) + deflater.flush()}, method=zipfile.ZIP_STORED)
    for offset, layout, value in ((10, "<H", 9), (16, "<L", zlib.crc32(content)), (24, "<L", len(content))):
        data = with_central_field(data, offset, layout, value)
    assert unpack(data) == {"a": content}


def test_zip64(monkeypatch):
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 5)
    monkeypatch.setattr(zipfile, "ZIP_FILECOUNT_LIMIT", 1)
    files = {"a": b"first file", "b": b"second file"}
    data = zip_of(files)
    assert b"PK\x06\x06" in data
    assert unpack(data) == files


@pytest.mark.parametrize("names", [["謀/计划.txt"], ["目录", "通知"], ["镕·" + "长" * 120]])
def test_unflagged_gbk_names(names):
    assert list(unpack(zip_of(dict.fromkeys(names, b"x"), gbk=True))) == names


def test_unflagged_utf8_names():
    assert list(unpack(with_central_field(zip_of({"档案.txt": b"x"}), 8, "<H", 0))) == ["档案.txt"]


@pytest.mark.parametrize(("crc", "name"), [(zlib.crc32(b"a/__.txt"), "a/档案.txt"), (0, "a/__.txt")])
def test_the_unicode_path_field_counts_while_it_fits_the_name(crc, name):
    entry, field = zipfile.ZipInfo("a/__.txt"), struct.pack("<BL", 1, crc) + "a/档案.txt".encode()
    entry.extra = struct.pack("<2H", 0x7075, len(field)) + field
    assert list(unpack(with_entry(entry)["a.zip"]))[-1] == name


def test_no_part_of_a_zip_passes_for_the_whole():
    data = zip_of({"inner.zip": zip_of({"a": b"x"}), "b": b"y"}, method=zipfile.ZIP_STORED)
    assert [size for size in range(len(data) + 1) if has_end_record(io.BytesIO(data[:size]))] == [len(data)]


@pytest.mark.parametrize(
    ("data", "rule", "unfinished"),
    [
        (b"", "file.empty", True),
        (zip_of({"a": b"x"})[:-5], "zip.truncated", True),
        (bytes(5000), "zip.truncated", True),
        (b"Rar!\x1a\x07\x00", "zip.not-a-zip", False),
        (zip_of({"a": b"x"}).replace(b"PK\x01\x02", b"PK\x01\x09"), "zip.damaged", False),
        (with_central_field(zip_of({"a": b"x", "b": b"x"}), 42, "<L", 0), "zip.damaged", False),
    ],
)
def test_zips_that_cannot_be_opened(data, rule, unfinished):
    report = as_drop(data).check()
    only_error(report, rule)
    assert (report.spec, report.unfinished) == (None, unfinished)


@pytest.mark.parametrize(
    ("offset", "layout", "value", "rule"),
    [
        (16, "<L", 1, "zip.corrupt"),
        (24, "<L", 9, "zip.corrupt"),
        (8, "<H", 0x801, "zip.encrypted"),
        (10, "<H", 98, "zip.method"),
    ],
)
def test_entries_that_cannot_be_read(offset, layout, value, rule):
    data = with_central_field(package(title="a").zipped()["a.zip"], offset, layout, value)
    report = as_drop(data).check()
    assert only_error(report, rule).path == "a.zip/a/电子档案/审批单.pdf"
    assert report.packages[0].digest is None


@pytest.mark.parametrize("name", ["../x", "a/../../x", "a\\..\\x", "C:\\x"])
def test_paths_that_leave_the_package(name):
    assert not only_error(with_entry(name).check(), "tree.escape").waivable


def test_two_entries_with_one_name():
    only_error(with_entry("a/说明文件.TXT").check(), "tree.duplicate")


def test_a_link():
    entry = zipfile.ZipInfo("a/电子档案/x.pdf")
    entry.external_attr = (stat.S_IFLNK | 0o777) << 16
    only_error(with_entry(entry, b"elsewhere").check(), "tree.link")


@pytest.mark.parametrize(
    "name", ["__MACOSX/a/._x", "a/电子档案/Thumbs.db", ".DS_Store", "a/电子档案/~$正文.docx"]
)
def test_litter_is_a_warning_and_no_part_of_the_package(name):
    report = with_entry(name).check()
    only_warning(report, "tree.litter")
    assert report.packages[0].digest == package(title="a").check().packages[0].digest


def test_a_top_folder_of_another_name():
    only_warning(package().zipped(name="别名.zip").check(), "zip.top-folder")


@pytest.mark.parametrize(
    ("limits", "rule"),
    [
        (Limits(entries=3), "limit.entries"),
        (Limits(unpacked_bytes=100_000), "limit.unpacked-bytes"),
        (Limits(ratio_floor_bytes=1000, compression_ratio=50), "limit.compression-ratio"),
    ],
)
def test_limits(limits, rule):
    made = with_entry("a/电子档案/正文.txt", b" " * 2_000_000, zipfile.ZIP_DEFLATED)
    assert rules_of(made.check(limits=limits)) == [rule]


@given(st.data())
def test_a_damaged_zip_is_refused_or_read_truly(data):
    files = {"甲/a.txt": b"alpha" * 20, "b.txt": b"beta"}
    damaged = bytearray(zip_of(files))
    for _ in range(3):
        damaged[data.draw(st.integers(0, len(damaged) - 1))] = data.draw(st.integers(0, 255))
    try:
        found = unpack(bytes(damaged))
    except Refused:
        return
    assert set(found.values()) <= set(files.values())


def test_a_password_on_every_entry_is_one_fault():
    data = bytearray(package(title="a").zipped()["a.zip"])
    for entry in re.finditer(b"PK\x01\x02", bytes(data)):
        data[entry.start() + 8] |= 1
    assert only_error(as_drop(bytes(data)).check(), "zip.encrypted").path == "a.zip"
