import socket

import pytest

from shoudang.checks.viruses import ping
from shoudang.errors import CannotCheck
from tests.clamd import MARKER, SIGNATURE, clamd, running_clamd  # noqa: F401
from tests.content import checked, outcomes
from tests.drops import assert_clean, dongguan, only_error, the, zip_of

ITEMS = ("scanner", "virus")


@pytest.fixture
def address(clamd):  # noqa: F811
    return clamd.address


def test_a_clean_drop_passes(address):
    report = dongguan.tree().check(clamd=address)
    assert_clean(report)
    assert outcomes(report, *ITEMS) == ["passed"] * 2


def test_an_empty_file_is_clean(address):
    assert outcomes(dongguan.package().plus("Thumbs.db", b"").check(clamd=address), *ITEMS) == ["passed"] * 2


def test_without_a_scanner_nothing_shows_as_scanned():
    assert outcomes(checked("a.txt", MARKER), *ITEMS) == ["not-run"] * 2


@pytest.mark.parametrize("options", [{}, {"zipped": True}, {"content": False}])
def test_a_hit_rejects_and_cannot_be_waived(address, options):
    finding = only_error(
        checked("a.txt", b"text " * 500_000 + MARKER, clamd=address, **options), "virus.found"
    )
    assert (SIGNATURE in finding.message, finding.path[-5:], finding.waivable) == (True, "a.txt", False)


def test_a_hit_within_a_zip_among_the_content(address):
    only_error(checked("a.zip", zip_of({"b.txt": MARKER * 9}), clamd=address), "virus.found")


def test_metadata_and_litter_are_scanned_too(address):
    described = dongguan.package().replacing("说明文件.txt", "#元数据", f"#{MARKER.decode()}")
    assert only_error(described.check(clamd=address), "virus.found").path.endswith("说明文件.txt")
    only_error(dongguan.package().plus("Thumbs.db", MARKER).check(clamd=address), "virus.found")


def test_a_hit_rejects_only_its_own_package(address):
    made = dongguan.tree(dongguan.package(1), dongguan.package(2, content={"a.txt": MARKER}))
    only_error(made.check(clamd=address), "virus.found", "partial")


def assert_not_scanned(report):
    assert_clean(report)
    assert the(report, "virus.not-scanned").path.endswith(("a.txt", "a.zip"))
    assert outcomes(report, *ITEMS) == ["not-run"] * 2


def test_a_file_too_large_for_the_scanner(address):
    assert_not_scanned(checked("a.txt", b"text " * 2000, clamd=address, clamd_max_bytes=5000))


def test_a_zip_that_unpacks_to_more_than_the_scanner_reads(address):
    assert_not_scanned(
        checked("a.zip", zip_of({"b.txt": b"text " * 2000}), clamd=address, clamd_max_bytes=5000)
    )


@pytest.mark.parametrize(
    "settings", [{"StreamMaxLength": "1M"}, {"MaxFileSize": "1M", "AlertExceedsMax": "yes"}]
)
def test_the_scanners_own_limits_are_neither_a_pass_nor_a_hit(settings):
    with running_clamd(**settings) as scanner:
        assert_not_scanned(checked("a.txt", b"text " * 2_000_000, clamd=scanner.address))


def test_a_scanner_on_a_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with running_clamd(port=port, StreamMaxLength="1M") as scanner:
        assert ping(scanner.address).startswith("ClamAV")
        only_error(checked("a.txt", MARKER, clamd=scanner.address), "virus.found")
        assert_not_scanned(checked("a.txt", b"text " * 2_000_000, clamd=scanner.address))


def test_a_scanner_that_is_down_gives_no_verdict_until_it_is_back():
    with running_clamd() as scanner:
        scanner.stop()
        with pytest.raises(CannotCheck, match=f"scanner at {scanner.address} does not answer"):
            dongguan.package().check(clamd=scanner.address)
        with pytest.raises(CannotCheck, match="does not answer"):
            ping(scanner.address)
        scanner.start()
        assert_clean(dongguan.package().check(clamd=scanner.address))
