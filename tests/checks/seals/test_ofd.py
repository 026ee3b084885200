import base64
from functools import partial

import pytest

from shoudang.errors import ConfigurationError
from tests.content import checked, flipped, members, outcomes, rezipped
from tests.content.ofd import DESCRIPTION, PAGE, VALUE, ofd, seal, sealed
from tests.content.signing import Signer, authority, clerk, sm2_signed_data, sm3
from tests.drops import assert_clean, only_error, only_warning, the

VALUES = {
    "version 4": seal,
    "pkcs7": lambda xml: sm2_signed_data(clerk(), xml),
    "pkcs7 without attributes": lambda xml: sm2_signed_data(clerk(), xml, attributes=False),
    "pkcs7 over the digest": lambda xml: sm2_signed_data(clerk(), xml, enclosed=sm3(xml)),
    "pkcs7 over base64": lambda xml: sm2_signed_data(
        clerk(), xml, attributes=False, enclosed=base64.b64encode(sm3(xml))
    ),
}
EVERY_VALUE = pytest.mark.parametrize("make", VALUES.values(), ids=VALUES)


def with_page_changed(data, *, and_its_digest=False):
    parts = members(data)
    page = parts[PAGE].replace("清淤".encode(), "停工".encode())
    old, new = (base64.b64encode(sm3(part)) for part in (parts[PAGE], page))
    return rezipped(
        data, {PAGE: page, DESCRIPTION: parts[DESCRIPTION].replace(old, new if and_its_digest else old)}
    )


@pytest.mark.parametrize("make", [*VALUES.values(), partial(seal, version=1)])
def test_an_intact_seal_is_reported_with_signer_and_time(make):
    report = checked("a.ofd", sealed(make))
    assert_clean(report)
    assert "(青禾镇水务所, 2024-03-18 09:00:00+08:00)" in the(report, "seal.intact").message
    assert outcomes(report, "fixity") == ["passed"]


@EVERY_VALUE
def test_a_changed_page(make):
    report = checked("a.ofd", with_page_changed(sealed(make)))
    assert PAGE in only_error(report, "seal.broken").message
    assert outcomes(report, "fixity") == ["failed"]


@EVERY_VALUE
def test_a_changed_page_whose_digest_was_changed_to_match(make):
    only_error(checked("a.ofd", with_page_changed(sealed(make), and_its_digest=True)), "seal.broken")


@EVERY_VALUE
def test_a_changed_signature_value(make):
    data = sealed(make)
    value = members(data)[VALUE]
    only_error(checked("a.ofd", rezipped(data, {VALUE: flipped(value, len(value) - 3)})), "seal.broken")


@pytest.mark.parametrize("part", [VALUE, DESCRIPTION, "Doc_0/Res/a.ttf"])
def test_a_removed_part(part):
    assert part in only_error(checked("a.ofd", rezipped(sealed(), {part: None})), "seal.broken").message


def test_an_unknown_digest_method_is_no_proof_of_tampering():
    report = checked("a.ofd", sealed(method="1.2.156.10197.1.401.2"))
    assert "1.2.156.10197.1.401.2" in only_warning(report, "seal.unverified").message
    assert outcomes(report, "fixity") == ["not-run"]


@pytest.mark.parametrize(
    "make", [lambda xml: clerk().sign(xml), lambda xml: b"a vendor's own", lambda xml: b""]
)
def test_a_value_that_cannot_be_verified_still_has_its_references_checked(make):
    only_warning(checked("a.ofd", sealed(make)), "seal.unverified")
    only_error(checked("a.ofd", with_page_changed(sealed(make))), "seal.broken")


def test_an_old_seal_that_is_computed_in_another_way():
    only_warning(checked("a.ofd", sealed(lambda xml: seal(xml + b" ", version=1))), "seal.unverified")


def test_a_page_that_no_seal_covers():
    assert PAGE in only_warning(checked("a.ofd", sealed(leaving=[PAGE])), "seal.uncovered").message


def test_no_seal_is_no_proof_of_fixity():
    assert outcomes(checked("a.ofd", ofd()), "fixity") == ["not-run"]


def test_a_signer_under_a_trusted_root(tmp_path):
    report = checked("a.ofd", sealed(), trusted_roots=(authority().saved(tmp_path),))
    assert_clean(report)
    assert "leads to a trusted root" in the(report, "seal.intact").message


def test_a_root_with_the_same_name_and_another_key(tmp_path):
    roots = (Signer("青禾测试根", authority=True).saved(tmp_path),)
    assert (
        "青禾测试根" in only_error(checked("a.ofd", sealed(), trusted_roots=roots), "seal.untrusted").message
    )


@pytest.mark.parametrize("is_authority", [True, False])
def test_only_an_authority_can_stand_between_signer_and_root(is_authority, tmp_path):
    signer = Signer("水务所", Signer("青禾分中心", authority(), authority=is_authority))
    data = sealed(partial(sm2_signed_data, signer))
    report = checked("a.ofd", data, trusted_roots=(authority().saved(tmp_path),))
    assert [finding.rule for finding in report.findings] == [
        "seal.intact" if is_authority else "seal.untrusted"
    ]


def test_a_certificate_must_have_been_valid_at_the_time_of_signing(tmp_path):
    signer, roots = Signer("水务所", authority(), years=(2021, 2023)), (authority().saved(tmp_path),)
    assert_clean(
        checked("a.ofd", sealed(partial(seal, signer=signer, time="20220101000000Z")), trusted_roots=roots)
    )
    late = checked("a.ofd", sealed(partial(seal, signer=signer)), trusted_roots=roots)
    assert "2023-01-01" in only_error(late, "seal.untrusted").message


@pytest.mark.parametrize("spell", [bytes, base64.encodebytes])
def test_roots_in_der_and_in_bare_base64(spell, tmp_path):
    (root := tmp_path / "root.cer").write_bytes(spell(authority().certificate))
    assert_clean(checked("a.ofd", sealed(), trusted_roots=(root,)))


@pytest.mark.parametrize("content", [None, b"", b"no certificate", b"0\x03\x02\x01\x01"])
def test_a_root_that_cannot_be_read_is_the_operators_mistake(content, tmp_path):
    if content is not None:
        (tmp_path / "root.pem").write_bytes(content)
    with pytest.raises(ConfigurationError, match=r"root\.pem"):
        checked("a.ofd", ofd(), trusted_roots=(tmp_path / "root.pem",))
