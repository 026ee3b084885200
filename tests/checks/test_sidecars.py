import hashlib
import subprocess

import pytest
from asn1crypto import cms, tsp, x509
from hypothesis import given
from hypothesis import strategies as st

from shoudang.checks.sidecars import vouched_name
from shoudang.checks.timestamps import judge_stamp, read_stamp
from tests.drops import assert_clean, only_error, only_warning, the
from tests.drops.dat85 import package, vouched
from tests.needs import program

ZIP = package().zipped()
SHA256 = hashlib.sha256(ZIP[".zip"]).hexdigest()
SERVICE = """
[tsa]
default_tsa = service
[service]
serial = serial
signer_digest = sha256
default_policy = 1.2.3.4
digests = sha1, sha256, sha512, sm3
ess_cert_id_alg = sha256
"""
KEYS = {"rsa": ["rsa:2048"], "ec": ["ec", "-pkeyopt", "ec_paramgen_curve:P-256"]}


def beside(extension, data):
    return ZIP.beside(".zip", f"{ZIP.name}.{extension}", data)


class Service:
    """A time-stamp service under a root of its own, run by OpenSSL."""

    def __init__(self, folder, key="ec"):
        self.folder, self.root = folder, folder / "root.pem"
        new = ["req", "-x509", "-nodes", "-days", "2", "-newkey", *KEYS[key]]
        self.run(*new, "-subj", "/CN=Root", "-keyout", "root.key", "-out", "root.pem")
        uses = ["-addext", "extendedKeyUsage=critical,timeStamping", "-addext", "basicConstraints=CA:FALSE"]
        issuer = ["-CA", "root.pem", "-CAkey", "root.key"]
        self.run(*new, *uses, *issuer, "-subj", "/CN=Clock", "-keyout", "tsa.key", "-out", "tsa.pem")
        (folder / "tsa.cnf").write_text(SERVICE)

    def run(self, *arguments):
        command = [program("openssl"), *arguments]
        return subprocess.run(command, cwd=self.folder, check=True, capture_output=True).stdout

    def stamp(self, data=ZIP[".zip"], *, ask=("-sha256", "-cert"), answer=()):
        (self.folder / "data").write_bytes(data)
        self.run("ts", "-query", "-data", "data", *ask, "-out", "query")
        signer = ["-config", "tsa.cnf", "-signer", "tsa.pem", "-inkey", "tsa.key"]
        return self.run("ts", "-reply", "-queryfile", "query", *signer, *answer)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    return Service(tmp_path_factory.mktemp("service"))


@pytest.fixture(scope="module")
def stamp(service):
    return service.stamp()


def outcome(report):
    return next(check.outcome for check in report.checks if check.id == "package-digest")


def test_only_a_sidecar_makes_the_package_digest_pass():
    report = vouched(ZIP, "md5", "sha256", "sm3").check()
    assert_clean(report)
    assert len(report.packages[0].sidecars) == 3
    assert (outcome(report), outcome(ZIP.check())) == ("passed", "not-run")


def test_names_of_sidecars():
    names = ("a.zip.MD5", "A.ZIP.tsr", "文件校验码.MD5", "a.zip.txt")
    assert [vouched_name(name) for name in names] == ["a.zip", "a.zip", None, None]


@pytest.mark.parametrize(
    "data",
    [
        SHA256.upper().encode(),
        f"\ufeff {SHA256}\r\n\r\n".encode(),
        f"{SHA256} *{ZIP.name}\n".encode(),
        f"{SHA256}  {'a' * 64}.zip\n".encode(),
        f"SHA256 ({ZIP.name}) = {SHA256}\n".encode(),
        f"SHA2-256({ZIP.name})= {SHA256}\n".encode(),
        f"{SHA256}\r\n".encode("utf-16"),
        f"SHA256 的 {ZIP.name} 哈希:\r\n{bytes.fromhex(SHA256).hex(' ')}\r\nCertUtil: 完成。\r\n".encode(
            "gbk"
        ),
    ],
)
def test_a_digest_as_the_usual_tools_write_it(data):
    report = beside("SHA256", data).check()
    assert_clean(report)
    assert outcome(report) == "passed"


@pytest.mark.parametrize(
    "text", ["\n", "none", SHA256[:-1], SHA256 + "0", SHA256[:32], f"{SHA256}\n{'0' * 64}"]
)
def test_a_checksum_file_that_cannot_be_read_is_an_error(text):
    only_error(beside("sha256", text.encode()).check(), "sidecar.unreadable")


@pytest.mark.parametrize("extension", ["md5", "sha256", "sm3", "tsr"])
def test_an_empty_sidecar_is_an_error(extension):
    only_error(beside(extension, b"").check(), "file.empty")


def test_a_changed_package_is_one_error_however_many_sidecars_it_has():
    made = vouched(ZIP, "md5", "sha256", "sm3").holding(".zip", package(Result="不予").zipped()[".zip"])
    assert f"{ZIP.name}.sm3" in only_error(made.check(), "sidecar.mismatch").message


def test_one_wrong_sidecar_among_right_ones_is_named():
    made = vouched(ZIP, "md5", "sha256", "sm3").holding(".sm3", SHA256.encode())
    assert only_error(made.check(), "sidecar.mismatch").path == f"{ZIP.name}.sm3"


@pytest.mark.parametrize("digest", ["-sha1", "-sha256", "-sha512", "-sm3"])
@pytest.mark.parametrize("answer", [(), ("-token_out",)])
def test_a_time_stamp_says_what_was_not_checked(service, digest, answer):
    report = beside("tsr", service.stamp(ask=(digest, "-cert"), answer=answer)).check()
    assert_clean(report)
    assert outcome(report) == "passed"
    assert "Clock; no trusted roots" in the(report, "sidecar.stamp-intact").message


def test_the_time_stamp_of_another_package(service):
    only_error(beside("tsr", service.stamp(b"another")).check(), "sidecar.mismatch")


def test_a_time_stamp_that_was_edited(service, stamp):
    other = service.stamp(b"another").replace(hashlib.sha256(b"another").digest(), bytes.fromhex(SHA256))
    only_error(beside("tsr", other).check(), "sidecar.stamp-broken")
    only_error(beside("tsr", stamp[:-1] + bytes([stamp[-1] ^ 1])).check(), "sidecar.stamp-broken")


def test_a_time_stamp_with_no_certificate_is_only_a_checksum(service):
    only_warning(beside("tsr", service.stamp(ask=("-sha256",))).check(), "sidecar.stamp-unverified")
    only_error(beside("tsr", service.stamp(b"another", ask=("-sha256",))).check(), "sidecar.mismatch")


def test_what_is_no_time_stamp(service, stamp):
    refused = service.stamp(ask=("-md5",))
    assert tsp.PKIStatusInfo.load(refused[2:])["status"].native == "rejection"
    for data in (refused, stamp[:200], SHA256.encode(), (service.folder / "query").read_bytes()):
        only_error(beside("tsr", data).check(), "sidecar.time-stamp")


def test_trusted_roots_decide_whose_stamps_count(service, stamp, tmp_path):
    other = Service(tmp_path, "rsa")
    report = beside("tsr", other.stamp()).check(trusted_roots=(service.root, other.root))
    assert "leads to a trusted root" in the(report, "sidecar.stamp-intact").message
    only_error(beside("tsr", stamp).check(trusted_roots=(other.root,)), "sidecar.stamp-untrusted")


def test_a_time_stamp_that_is_signed_with_sm2(service, tmp_path):
    """OpenSSL's service cannot sign with SM2, so its token is signed again here."""
    key, certificate = tmp_path / "sm2.key", tmp_path / "sm2.der"
    service.run("genpkey", "-algorithm", "SM2", "-out", key)
    service.run(
        "req", "-x509", "-key", key, "-sm3", "-subj", "/CN=SM", "-outform", "DER", "-out", certificate
    )
    token = cms.ContentInfo.load(service.stamp(ask=("-sm3", "-cert"), answer=("-token_out",)))
    signed, signer = token["content"], x509.Certificate.load(certificate.read_bytes())
    (tmp_path / "info").write_bytes(bytes(signed["encap_content_info"]["content"]))
    user = ["-sigopt", "distid:1234567812345678"]
    info = {
        "version": "v1",
        "sid": {"issuer_and_serial_number": {"issuer": signer.issuer, "serial_number": signer.serial_number}},
        "digest_algorithm": {"algorithm": "1.2.156.10197.1.401"},
        "signature_algorithm": {"algorithm": "1.2.156.10197.1.501"},
        "signature": service.run("dgst", "-sm3", "-sign", key, *user, tmp_path / "info"),
    }
    parts = {name: signed[name] for name in ("version", "digest_algorithms", "encap_content_info")}
    content = parts | {"certificates": [signer], "signer_infos": [info]}
    data = cms.ContentInfo({"content_type": "signed_data", "content": content}).dump()
    assert "of SM;" in the(beside("tsr", data).check(), "sidecar.stamp-intact").message
    only_error(beside("tsr", data[:-1] + bytes([data[-1] ^ 1])).check(), "sidecar.stamp-broken")


@given(st.data())
def test_no_damage_changes_what_an_intact_stamp_says(stamp, data):
    place, mask = data.draw(st.integers(0, len(stamp) - 1)), data.draw(st.integers(1, 255))
    damaged = read_stamp(stamp[:place] + bytes([stamp[place] ^ mask]) + stamp[place + 1 :])
    if damaged and judge_stamp(damaged, ()).rule == "sidecar.stamp-intact":
        assert damaged[:3] == read_stamp(stamp)[:3]
