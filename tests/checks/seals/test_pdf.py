import io
from datetime import UTC, datetime
from functools import cache, partial

import pikepdf
import pytest
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter

from tests.content import checked, flipped, outcomes
from tests.content.signing import (
    authority,
    clerk,
    resigned_pdf,
    signed_pdf,
    sm2_signed_data,
    time_stamped_pdf,
)
from tests.drops import assert_clean, only_error, only_warning, rules_of, the
from tests.drops.documents import pdf


@cache
def signed(kind="rsa"):
    if kind == "sm2":
        return resigned_pdf(signed(), partial(sm2_signed_data, clerk()))
    if kind == "stamp":
        return time_stamped_pdf(pdf(), clerk("rsa"), datetime(2024, 3, 18, 1, tzinfo=UTC))
    return signed_pdf(pdf(), clerk("rsa" if kind == "pss" else kind), pss=kind == "pss")


EVERY_KIND = pytest.mark.parametrize("kind", ["rsa", "pss", "ec", "sm2", "stamp"])


def repainted(data):
    return data.replace(b"0.2 0.3 0.5 rg", b"0.9 0.3 0.5 rg")


@EVERY_KIND
def test_an_intact_signature(kind):
    report = checked("a.pdf", signed(kind))
    assert_clean(report)
    assert "青禾镇水务所, 20" in the(report, "seal.intact").message
    assert outcomes(report, "fixity") == ["passed"]


@EVERY_KIND
def test_a_changed_byte(kind):
    assert "青禾镇水务所" in only_error(checked("a.pdf", repainted(signed(kind))), "seal.broken").message


def test_a_time_stamp_gives_its_own_time():
    assert "2024-03-18 09:00:00+08:00" in the(checked("a.pdf", signed("stamp")), "seal.intact").message


def test_a_signature_that_another_key_made():
    def forge(data):
        value = sm2_signed_data(clerk(), data)
        return flipped(value, len(value) - 3)

    only_error(checked("a.pdf", resigned_pdf(signed(), forge)), "seal.broken")


def test_a_signed_file_that_was_saved_anew():
    stream = io.BytesIO()
    with pikepdf.open(io.BytesIO(signed())) as opened:
        opened.save(stream)
    only_error(checked("a.pdf", stream.getvalue()), "seal.broken")


def test_a_revision_after_the_last_signature():
    writer, stream = IncrementalPdfFileWriter(io.BytesIO(signed())), io.BytesIO()
    writer.update_root()
    writer.write(stream)
    added = len(stream.getvalue()) - len(signed())
    assert f"{added} bytes" in only_warning(checked("a.pdf", stream.getvalue()), "seal.appended").message


def test_bytes_after_the_signature_are_reported_once():
    only_warning(checked("a.pdf", signed() + b"an afterthought"), "seal.appended")
    assert_clean(checked("a.pdf", signed() + b"\r\n"))


def test_a_second_signature_is_no_addition():
    twice = signed_pdf(signed(), clerk("ec"), field="second")
    report = checked("a.pdf", twice)
    assert [finding.rule for finding in report.findings] == ["seal.intact"] * 2
    assert rules_of(checked("a.pdf", repainted(twice))) == ["seal.broken"] * 2


@pytest.mark.parametrize("value", [b"", b"a vendor's own"])
def test_a_value_that_cannot_be_read(value):
    report = checked("a.pdf", resigned_pdf(signed(), lambda data: value))
    only_warning(report, "seal.unverified")
    assert outcomes(report, "fixity") == ["not-run"]


@pytest.mark.parametrize("kind", ["rsa", "ec"])
def test_trusted_roots(kind, tmp_path):
    own, other = authority(kind).saved(tmp_path), authority().saved(tmp_path)
    assert_clean(checked("a.pdf", signed(kind), trusted_roots=(other, own)))
    only_error(checked("a.pdf", signed(kind), trusted_roots=(other,)), "seal.untrusted")
