import ftplib
import os
import socket
import ssl
import struct

import pytest

from shoudang.passwords import hash_password
from tests.daemons import VERDICTS
from tests.drops import henan_ygd, only_error
from tests.needs import wait_for
from tests.serve.senders.offices import (
    PASSWORD,
    Parcel,
    certificate,
    configuration,
    curl,
    opened,
    password_hash,
    store,
)


def assert_accepted(archive, parcel):
    line = archive.verdict(parcel.name)
    assert line["event"] == "drop.accepted"
    assert archive.home.received(line["receipt"]) == {parcel.name: parcel.data}


def size_of(client, path):
    try:
        return client.size(path)
    except ftplib.error_perm:
        return None


def begin(archive, path, data):
    """An upload that has sent these bytes, and is still open."""
    client = archive.ftp()
    line = client.transfercmd(f"STOR {path}")
    line.sendall(data)
    with archive.ftp() as other:
        wait_for(lambda: size_of(other, path) == len(data))
    return client, line


@pytest.mark.parametrize("passive", [True, False])
def test_an_upload_in_the_steps_of_a_java_client(archive, passive):
    parcel = Parcel()
    with archive.ftp() as client:
        client.set_pasv(passive)
        for folder in ("J0217", "2024"):
            client.mkd(folder)
            client.cwd(folder)
        assert client.pwd() == "/J0217/2024"
        store(client, parcel.name, parcel.data)
    assert_accepted(archive, parcel)


def test_ascii_mode_changes_no_byte(scheduled):
    with scheduled.ftp() as client:
        client.voidcmd("TYPE A")
        with client.transfercmd("STOR /J0217/lines.txt") as line:
            line.sendall(b"one\r\ntwo\n\r")
        client.voidresp()
    assert (scheduled.home.inbox / "J0217/lines.txt").read_bytes() == b"one\r\ntwo\n\r"


@pytest.mark.parametrize("how", ["REST", "APPE", "earlier REST", "anew", "curl"])
def test_a_broken_upload_is_not_judged_and_can_be_resumed(archive, how, tmp_path):
    parcel = Parcel()
    half = len(parcel.data) // 2
    client, line = begin(archive, parcel.path, parcel.data[:half])
    line.close()
    client.close()
    archive.daemon.wait("ftp.unfinished", path=parcel.path[1:])
    archive.let_the_scan_pass()
    assert not (archive.home.inbox / parcel.path[1:]).exists()
    with archive.ftp() as client:
        assert client.size(parcel.path) == half
        assert dict(client.mlsd("/J0217/2024"))[parcel.name]["size"] == str(half)
        if how == "curl":
            (tmp_path / "x").write_bytes(parcel.data)
            url = f"ftp://127.0.0.1:{archive.ftp_port}{parcel.path}"
            curl("-u", f"forest:{PASSWORD}", "-C", "-", "-T", tmp_path / "x", url)
        elif how == "APPE":
            store(client, parcel.path, parcel.data[half:], "APPE")
        else:
            start = {"REST": half, "earlier REST": 10, "anew": 0}[how]
            store(client, parcel.path, parcel.data[start:], rest=start)
    assert_accepted(archive, parcel)
    assert parcel.data[:half] not in archive.kept()


def test_resuming_takes_over_from_a_connection_that_hangs(archive):
    parcel = Parcel()
    hanging, line = begin(archive, parcel.path, parcel.data[:500])
    with archive.ftp() as client, archive.ftp() as watching:
        assert client.size(parcel.path) == 500
        line.sendall(parcel.data[500:600])
        wait_for(lambda: watching.size(parcel.path) == 600)
        store(client, parcel.path, parcel.data[500:], "APPE")
    line.sendall(b"late")
    with pytest.raises(ftplib.error_temp, match="taken this upload over"):
        hanging.voidresp()
    line.close()
    hanging.close()
    assert_accepted(archive, parcel)


def test_an_upload_can_be_resumed_after_the_daemon_was_killed(tmp_path):
    parcel = Parcel()
    with opened(tmp_path) as archive:
        client, line = begin(archive, parcel.path, parcel.data[:700])
        archive.daemon.kill()
        line.close()
        client.close()
        archive.start()
        with archive.ftp() as client:
            store(client, parcel.path, parcel.data[700:], rest=client.size(parcel.path))
            assert_accepted(archive, parcel)
            archive.daemon.stop()
            client.close()


def test_a_reset_leaves_any_kind_of_file_unfinished(scheduled):
    client, line = begin(scheduled, "/J0217/record.eep", b"<?xml version")
    line.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    line.close()
    assert "unfinished" in client.voidresp()
    client.close()
    assert not (scheduled.home.inbox / "J0217/record.eep").exists()


def test_resuming_beyond_what_has_come_is_refused(archive):
    with archive.ftp() as client, pytest.raises(ftplib.error_perm, match="only 0 bytes"):
        store(client, Parcel().path, b"rest", rest=100)


def test_what_nobody_resumes_gets_its_verdict(tmp_path):
    parcel = Parcel()
    with opened(tmp_path, configuration(ftp="resume_seconds = 0.5")) as archive:
        with archive.ftp() as client:
            assert "unfinished" in store(client, parcel.path, parcel.data[:900])
        receipt = archive.verdict(parcel.name)["receipt"]
        only_error(archive.home.report(receipt), "zip.truncated")
        assert archive.home.received(receipt) == {parcel.name: parcel.data[:900]}


@pytest.mark.parametrize("temporary", ["{}.filepart", ".in.{}"])
def test_upload_then_rename(archive, temporary):
    parcel = Parcel()
    with archive.ftp() as client:
        client.cwd("/j0217")
        store(client, temporary.format(parcel.name), b"an earlier try")
        store(client, temporary.format(parcel.name), parcel.data)
        archive.let_the_scan_pass()
        client.rename(temporary.format(parcel.name), parcel.path)
    assert_accepted(archive, parcel)
    assert b"an earlier try" in archive.kept()


def test_renaming_does_not_finish_a_broken_upload(archive):
    parcel = Parcel()
    with archive.ftp() as client:
        store(client, f"{parcel.path}.tmp", parcel.data[:300])
        client.rename(f"{parcel.path}.tmp", parcel.path)
        assert not (archive.home.inbox / parcel.path[1:]).exists()
        store(client, parcel.path, parcel.data[300:], "APPE")
    assert_accepted(archive, parcel)


def test_a_package_can_come_as_a_folder(tmp_path):
    made = henan_ygd.package()
    with opened(tmp_path) as archive:
        with archive.ftp() as client:
            for path, data in made.files.items():
                store(client, f"/J0217/2024/.{path}", data)
            client.rename(f"/J0217/2024/.{made.name}", f"/J0217/2024/{made.name}")
        assert archive.home.received(archive.verdict(made.name)["receipt"]) == made.files


def test_gbk_names_survive(archive):
    parcel, path = Parcel(), "/J0217/二〇二四/防火通知衆.zip"  # 衆 ends in a byte that is a backslash
    with archive.ftp(encoding="gbk") as client:
        assert client.mkd("/J0217/二〇二四") == "/J0217/二〇二四"
        store(client, path, parcel.data[:400])
        assert client.nlst("/J0217/二〇二四") == ["防火通知衆.zip"]
        store(client, path, parcel.data[400:], rest=client.size(path))
    assert archive.verdict("防火通知衆.zip")["path"] == path[1:]
    assert archive.soap().postArchives(**parcel.posted(packagePath=path)) == "1"


def test_a_second_file_of_a_name_waits_its_turn(tmp_path):
    bad = Parcel(good=False)
    good = Parcel(serial=bad.serial)
    with opened(tmp_path, configuration(inbox='schedule = "0 3 29 2 *"')) as archive:
        with archive.ftp() as client:
            for data in (bad.data, bad.data, good.data):
                store(client, bad.path, data)
            with pytest.raises(ftplib.error_temp, match="try again later"):
                store(client, bad.path, b"a third")
        assert archive.soap().postArchives(**good.posted()) == "1"
        archive.home.configure(configuration(), patience=0.3)
        archive.daemon.reload()
        receipts = [line["receipt"] for line in archive.daemon.wait(*VERDICTS, count=2)]
        assert {archive.home.received(receipt)[bad.name] for receipt in receipts} == {bad.data, good.data}
        assert archive.soap().getCheckResult("J0217", good.id).startswith("通过;")


def test_what_a_sender_deletes_or_replaces_is_kept(scheduled):
    deleted, broken, other = Parcel(), Parcel(), Parcel()
    with scheduled.ftp() as client:
        store(client, deleted.path, deleted.data)
        received = []
        client.retrbinary(f"RETR {deleted.path}", received.append)
        assert b"".join(received) == deleted.data
        client.delete(deleted.path)
        assert deleted.name not in client.nlst("/J0217/2024")
        store(client, broken.path, broken.data[:-30])
        store(client, broken.path, other.data)
    assert {deleted.data, broken.data[:-30]} <= set(scheduled.kept())


def test_a_stor_that_never_connects_leaves_the_broken_upload_alone(scheduled):
    parcel = Parcel()
    with scheduled.ftp() as client:
        store(client, parcel.path, parcel.data[:200])
        client.sendcmd("PASV")
        client.sendcmd(f"STOR {parcel.path}")
        store(client, "/J0217/2024/next.txt", b"next")
        assert (client.size(parcel.path), client.size("/J0217/2024/next.txt")) == (200, 4)


def test_a_sender_reaches_only_its_own_fonds(scheduled):
    inbox, theirs = scheduled.home.inbox, Parcel(fonds="J0305")
    scheduled.upload(theirs, "weather")
    with scheduled.ftp() as client:
        store(client, "/J0217/own.txt", b"own")
        os.symlink(inbox / "J0305/2024", inbox / "J0217/folder")
        os.symlink(inbox / theirs.path[1:], inbox / "J0217/file")
        assert client.nlst("/") == client.nlst("/..") == ["J0217"]
        assert not {"folder", "file"} & set(client.nlst("/J0217"))
        folders = ["/J0305/2024", "/J0217/../J0305/2024", "../inbox/J0305/2024", "/J0217/folder", "/.uploads"]
        files = [f"{folder}/{theirs.name}" for folder in folders] + ["/J0217/file", "../shoudang.toml"]
        commands = [
            f"{c} {folder}" for c in ("CWD", "LIST", "NLST", "MLSD", "STAT", "RMD") for folder in folders
        ]
        commands += [f"{c} {f}" for c in ("RETR", "SIZE", "MDTM", "MLST", "DELE", "RNFR") for f in files]
        commands += [f"{c} {folder}/new" for c in ("STOR", "APPE", "MKD") for folder in folders]
        for command in [*commands, "STOR /top.zip", "MKD /J9999", "RMD /J0217", "STOU", "STOR /J0217/a\0b"]:
            with pytest.raises(ftplib.error_perm):
                client.sendcmd(command)
        for folder in folders:
            with pytest.raises(ftplib.error_perm):
                client.rename("/J0217/own.txt", f"{folder}/own.txt")
    assert [path.read_bytes() for path in (inbox / "J0305").rglob("*.*")] == [theirs.data]


def test_a_refusal_does_not_show_what_exists(scheduled):
    scheduled.upload(theirs := Parcel(fonds="J0306", folder="J0305"), "weather")
    with scheduled.ftp() as client:
        answers = set()
        for path in (theirs.path, "/J0305/2024/none.zip", "/J0999/none.zip"):
            client.putcmd(f"RETR {path}")
            answers.add(client.getline())
    with scheduled.ftp("weather") as client:
        client.delete(theirs.path)
    assert len(answers) == 1


def test_data_goes_only_to_the_clients_own_address(archive):
    with socket.create_server(("127.0.0.2", 0)) as other, archive.ftp() as client:
        with pytest.raises(ftplib.error_perm, match="foreign address"):
            client.sendport(*other.getsockname())
        with socket.create_connection(client.makepasv(), source_address=("127.0.0.2", 0)):
            assert client.getline().startswith("425")


def test_logins_are_checked_limited_and_follow_a_reload(tmp_path):
    with opened(tmp_path) as archive:
        for name in ("anonymous", "forest"):
            with (
                archive.connect() as client,
                pytest.raises(ftplib.error_perm, match="Wrong name or password"),
            ):
                client.login(name, "guess")
        for _ in range(4):
            assert archive.call("GET", "/api/v1/results?name=x", auth=("forest", "guess")).status_code == 401
        with archive.connect() as client, pytest.raises(ftplib.error_perm, match="many failed logins"):
            client.login("forest", PASSWORD)
        client = archive.ftp("weather")
        archive.home.configure(configuration().replace(password_hash(), hash_password("another")))
        archive.daemon.reload()
        with pytest.raises(ftplib.error_temp, match="log in again"):
            client.pwd()
        client.close()
        assert "guess" not in archive.daemon.log.read_text()


def test_limits_and_passive_ports(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        first = min(free.getsockname()[1], 65500)
    limits = (
        f"max_upload_bytes = 1000\nmax_connections_per_address = 1\npassive_ports = [{first}, {first + 20}]"
    )
    with opened(tmp_path, configuration(ftp=limits)) as archive, archive.ftp() as client:
        assert first <= client.makepasv()[1] <= first + 20
        with pytest.raises(ftplib.error_temp, match="at most 1000 bytes"):
            store(client, "/J0217/large.bin", bytes(1001))
        assert not (archive.home.inbox / "J0217/large.bin").exists()
        with pytest.raises(ftplib.error_temp, match="Too many connections"):
            archive.connect()


def test_tls_is_offered_only_with_a_certificate_and_then_required(archive, tmp_path):
    with archive.connect() as client:
        assert "AUTH" not in client.sendcmd("FEAT")
    pem, by_ftplib, by_curl = certificate(tmp_path), Parcel(), Parcel()
    with opened(tmp_path, configuration(ftp=f'certificate = "{pem}"')) as secure:
        with secure.connect() as client, pytest.raises(ftplib.error_perm, match="TLS required"):
            client.login("forest", PASSWORD)
        with secure.ftp(kind=ftplib.FTP_TLS, context=ssl.create_default_context(cafile=pem)) as client:
            with pytest.raises(ftplib.error_perm, match="TLS required"):
                client.nlst()
            client.prot_p()
            store(client, by_ftplib.path, by_ftplib.data[:500])
            store(client, by_ftplib.path, by_ftplib.data[500:], rest=500)
            assert "complete" in store(client, "/J0217/2024/notes.tmp", b"no zip")
        (tmp_path / "x").write_bytes(by_curl.data)
        url = f"ftp://127.0.0.1:{secure.ftp_port}{by_curl.path}"
        curl("--ssl-reqd", "--cacert", pem, "-u", f"forest:{PASSWORD}", "-T", tmp_path / "x", url)
        assert_accepted(secure, by_ftplib)
        assert_accepted(secure, by_curl)
