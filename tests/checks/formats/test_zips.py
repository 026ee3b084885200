import zipfile

import pytest

from tests.content import checked, flipped, office, outcomes, rezipped
from tests.content.ofd import ofd
from tests.drops import assert_clean, only_error, the, zip_of
from tests.drops.documents import docx, pdf


def nested(levels, files):
    return zip_of(files) if levels == 1 else zip_of({"inner.zip": nested(levels - 1, files)})


def test_a_member_is_opened_and_its_fault_placed():
    report = checked("a.zip", nested(2, {"附件/b.pdf": pdf()[:500], "c.pdf": pdf()}))
    assert only_error(report, "content.truncated").path.endswith("/a.zip/inner.zip/附件/b.pdf")


def test_an_encrypted_document_in_a_zip():
    only_error(checked("a.zip", zip_of({"b.doc": office.doc(encrypted=True)})), "content.encrypted")


def test_members_are_not_held_to_their_names():
    assert_clean(
        checked("a.zip", zip_of({"b.doc": b"", "c.pdf": b"text", "d.xml": b"<a>", "Thumbs.db": b"x"}))
    )


def test_members_with_no_checker_give_one_remark():
    report = checked("a.zip", zip_of({f"{n}.bin": b"\0\1\2" for n in range(9)}))
    assert "9 in all" in the(report, "content.not-opened").message
    assert outcomes(report, "content-opens") == ["not-run"]


def test_encrypted_entries_give_one_finding():
    data = zip_of({"b.txt": b"b", "c.txt": b"c"}).replace(b"PK\1\2\x14\3\x14\0\0", b"PK\1\2\x14\3\x14\0\1")
    assert "b.txt, c.txt" in only_error(checked("a.zip", data), "content.encrypted").message


def test_a_member_that_fails_its_crc():
    data = zip_of({"b.txt": b"some text"}, method=zipfile.ZIP_STORED)
    report = checked("a.zip", flipped(data, data.index(b"some")))
    assert only_error(report, "zip.corrupt").path.endswith("a.zip/b.txt")


def test_a_part_that_nothing_refers_to_is_held_to_its_crc_too():
    data = rezipped(docx(), {"spare.bin": bytes(range(256))})
    report = checked("a.docx", flipped(data, data.index(b"spare.bin") + 40))
    assert "spare.bin" in only_error(report, "content.damaged").message


@pytest.mark.parametrize(("name", "make"), [("a.zip", lambda: zip_of({})), ("a.docx", docx), ("a.ofd", ofd)])
def test_a_path_that_leaves_the_file_cannot_be_waived(name, make):
    assert not only_error(checked(name, rezipped(make(), {"../b.txt": b"b"})), "tree.escape").waivable


def test_two_parts_with_one_name():
    only_error(checked("a.docx", rezipped(docx(), {"WORD/document.xml": b"<other/>"})), "tree.duplicate")


def test_nesting():
    assert_clean(checked("a.zip", nested(3, {"b.pdf": pdf()}), limits={"nesting": 3}))
    only_error(checked("a.zip", nested(4, {"b.pdf": pdf()}), limits={"nesting": 3}), "limit.nesting")
    only_error(
        checked("a.zip", nested(3, {"b.pdf": pdf()}), limits={"nesting": 3}, zipped=True), "limit.nesting"
    )


@pytest.mark.parametrize(("name", "make"), [("a.zip", lambda: zip_of({})), ("a.docx", docx), ("a.ofd", ofd)])
def test_a_bomb(name, make):
    data = rezipped(make(), {"zeros": bytes(4 << 20)})
    only_error(checked(name, data, limits={"ratio_floor_bytes": 1 << 20}), "limit.compression-ratio")


@pytest.mark.parametrize(
    ("limits", "rule"),
    [
        ({"entries": 30}, "limit.entries"),
        ({"unpacked_bytes": 1 << 20}, "limit.unpacked-bytes"),
        ({"ratio_floor_bytes": 1 << 20}, "limit.compression-ratio"),
    ],
)
def test_the_limits_hold_for_all_levels_together(limits, rule):
    inner = zip_of({f"{n}.txt": b"a" * 100_000 for n in range(8)})
    data = zip_of({f"{n}.zip": inner for n in range(8)})
    assert only_error(checked("a.zip", data, limits=limits), rule).path.endswith("a.zip")
