"""Never early: what senders, shares and desktops really do, against the running daemon."""

import datetime
import errno
import io
import os
import socket
import subprocess
import tarfile
import tempfile
from functools import partial
from pathlib import Path

import pytest

from shoudang.intake.tars import TAR_NAME
from tests.daemons import VERDICTS
from tests.drops import Made, dat85, dongguan, guangdong, only_error, rules_of
from tests.intake.forked import Forked, fail_first_open, freeze_after_check, freeze_before
from tests.intake.promises import assert_delivered_once, frozen_worker
from tests.needs import program, unavailable, wait_for

ZIP = dongguan.package().zipped(name="a.zip", top=False)
DATA = ZIP["a.zip"]


def started(home, **keywords):
    daemon = Forked(home, **keywords)
    daemon.wait("daemon.ready")
    return daemon


def ends_as(home, daemon, *verdicts):
    daemon.verdicts(len(verdicts))
    daemon.stop()
    assert len(daemon.events(*VERDICTS)) == len(verdicts)
    assert_delivered_once(home, verdicts)


@pytest.mark.parametrize("length", [0, len(DATA) // 2], ids=["empty at first", "stalls halfway"])
def test_a_zip_that_is_filled_long_after_it_settled(home, length):
    daemon = started(home)
    (home.inbox / "a.zip").write_bytes(DATA[:length])
    daemon.wait("drop.waiting", reason="unfinished")
    assert [(drop["path"], drop["reason"]) for drop in home.status()["waiting"]] == [("a.zip", "unfinished")]
    with (home.inbox / "a.zip").open("ab") as stream:
        stream.write(DATA[length:])
    ends_as(home, daemon, (ZIP, "accepted"))


def test_a_folder_whose_copy_stalls_within_a_file(home):
    daemon, made = started(home), dongguan.tree()
    home.drop(made.holding("审批单.pdf", made["审批单.pdf"][:300]))
    daemon.wait("drop.waiting", reason="unfinished")
    (home.inbox / made.path("审批单.pdf")).write_bytes(made["审批单.pdf"])
    ends_as(home, daemon, (made, "accepted"))


@pytest.mark.parametrize("suffix", [".part", ".filepart", ".tmp", ".TMP", ".crdownload"])
def test_an_upload_under_a_temporary_name(home, suffix):
    home.configure(patience=0.2)
    daemon = started(home)
    (home.inbox / f"a.zip{suffix}").write_bytes(DATA)
    daemon.wait("drop.busy", reason="temporary")
    (home.inbox / f"a.zip{suffix}").rename(home.inbox / "a.zip")
    ends_as(home, daemon, (ZIP, "accepted"))


def test_drops_made_while_it_was_down_one_of_them_still_being_written(home):
    home.configure(patience=0)
    earlier = dongguan.package(2)
    home.drop(earlier)
    with (home.inbox / "a.zip").open("wb", buffering=0) as stream:
        stream.write(DATA[:100])
        daemon = home.start()
        daemon.wait("drop.waiting", reason="writer")
        assert daemon.verdicts(1)[0]["drop"] == earlier.name
        stream.write(DATA[100:])
    ends_as(home, daemon, (earlier, "accepted"), (ZIP, "accepted"))


@pytest.mark.parametrize("claimed", [False, True], ids=["in place", "claimed"])
@pytest.mark.parametrize("value", ["公开", "普通"], ids=["touched", "written to"])
def test_a_drop_that_changes_while_it_is_checked(home, note, claimed, value):
    made, changed = dongguan.package(), dongguan.package(M38=value)
    home.drop(made)
    plant = partial(freeze_before, ".staging-") if claimed else partial(freeze_after_check, made.name)
    daemon = started(home, plant=partial(plant, note))
    worker = frozen_worker(note)
    [file] = home.inbox.rglob("说明文件.txt")
    before = file.stat()
    with file.open("r+b") as stream:
        stream.write(changed["说明文件.txt"])
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))  # so that only its ctime tells
    worker.resume()
    ends_as(home, daemon, (changed, "accepted" if value == "公开" else "rejected"))


def test_a_source_that_changes_after_its_copy_is_not_removed(home, note, mount):
    mount("mount", "-t", "tmpfs", "tmpfs", home.accepted)
    home.drop(ZIP)
    daemon = started(home, plant=partial(freeze_before, "rename .staging-", note))
    worker, later = frozen_worker(note), dongguan.package(2).zipped(name="a.zip", top=False)
    [claimed] = home.inbox.rglob("a.zip")
    claimed.write_bytes(later["a.zip"])
    worker.resume()
    assert [home.received(event["receipt"]) for event in daemon.verdicts(2)] == [ZIP.files, later.files]


def test_a_share_that_raises_no_events(home, mount, tmp_path):
    (tmp_path / "server").mkdir()
    mount("bindfs", tmp_path / "server", home.inbox)
    daemon = started(home)
    wait_for(lambda: home.status()["inboxes"][0]["scanned_at"])
    made = dongguan.tree(dongguan.package(2), dongguan.package(3, M38="普通"))
    home.drop(made, tmp_path / "server")
    home.drop(ZIP, tmp_path / "server")
    ends_as(home, daemon, (made, "partial"), (ZIP, "accepted"))


def test_a_drop_among_20000_events(home):
    home.configure(rescan=5)
    daemon = started(home)
    for number in range(20_000):
        (home.inbox / f".{number}").touch()
    home.drop(ZIP)
    for number in range(20_000):
        (home.inbox / f".{number}").unlink()
    ends_as(home, daemon, (ZIP, "accepted"))


@pytest.mark.parametrize("code", [errno.EBUSY, errno.EIO, errno.ESTALE], ids=errno.errorcode.get)
def test_a_first_open_that_fails_is_tried_again(home, note, code):
    home.configure(patience=0)
    home.drop(ZIP)
    daemon = started(home, plant=partial(fail_first_open, "a.zip", code, note))
    assert os.strerror(code) in daemon.wait("drop.held")[0]["reason"]
    ends_as(home, daemon, (ZIP, "accepted"))


def test_accepted_on_another_file_system_that_refuses_chmod(home, mount, tmp_path):
    (tmp_path / "server").mkdir()
    mount("bindfs", "--chmod-deny", "--chown-deny", tmp_path / "server", home.accepted)
    made = dongguan.tree(dongguan.package(2), dongguan.package(3, M38="普通"))
    home.drop(made)
    ends_as(home, started(home), (made, "partial"))


def test_an_appledouble_file_beside_a_zip(home):
    made = Made("a.zip", ZIP.files | {"._a.zip": b"\0\5\26\7"})
    home.drop(made)
    ends_as(home, started(home), (made, "accepted"))


def test_a_zip_with_gbk_names_of_which_one_holds_a_backslash_byte(home):
    made = dongguan.tree(dongguan.package(title="关于謀划河道治理的通知")).zipped(gbk=True)
    home.drop(made)
    ends_as(home, started(home), (made, "accepted"))
    assert home.report(home.bags()[0].name).packages[0].path.endswith("/关于謀划河道治理的通知")


def test_a_folder_with_gbk_bytes_as_its_names(home):
    made = dongguan.package()
    files = {os.fsdecode(path.encode("gbk")): data for path, data in made.files.items()}
    Made("", files).write(home.inbox)
    [event] = started(home).verdicts(1)
    assert (event["event"], event["drop"], event["spec"]) == ("drop.accepted", made.name, "dongguan")
    with tarfile.open(fileobj=io.BytesIO(home.received(event["receipt"])[TAR_NAME])) as tar:
        assert {member.name: tar.extractfile(member).read() for member in tar if member.isfile()} == files


def test_names_as_long_as_the_file_system_allows_and_longer_in_a_zip(home):
    folder = dongguan.package(1, title="长" * 85)
    zipped = dongguan.tree(dongguan.package(2, title="更" * 120)).zipped(name="档" * 83 + ".zip")
    for made in (folder, zipped):
        home.drop(made)
    ends_as(home, started(home), (folder, "accepted"), (zipped, "accepted"))


@pytest.mark.parametrize("text", [b"", b"no digest here"])
def test_a_checksum_file_that_says_nothing_is_an_error(home, text):
    home.configure(patience=0.3)
    made = dat85.vouched(dat85.package().zipped(), "md5").holding(".md5", text)
    home.drop(made)
    ends_as(home, started(home), (made, "rejected"))
    only_error(home.report(home.bags()[0].name), "sidecar.unreadable" if text else "file.empty")


def test_xml_declared_gb2312_that_holds_more(home):
    title, original = "关于朱镕·明的临时占道许可", dat85.title_of(dat85.number_of(1))
    made = dat85.package(1)
    text = made["基本信息.XML"].decode().replace(original, title).replace("UTF-8", "GB2312")
    home.drop(made.holding("基本信息.XML", text.encode("gbk")))
    report = home.report(started(home).verdicts(1)[0]["receipt"])
    assert (rules_of(report), report.packages[0].records[0].title) == ([], title)


def test_a_workbook_with_date_cells_and_numbers_that_lost_their_zeros(home):
    home.drop(guangdong.by_workbook(guangdong.item(1, 件号=1, 成文日期=datetime.date(2024, 4, 8))))
    report = home.report(started(home).verdicts(1)[0]["receipt"])
    [record] = report.packages[0].records
    assert (rules_of(report), record.date, record.reference[-4:]) == ([], "2024-04-08", "0001")


@pytest.fixture
def share(home):
    """A function that runs smbclient's commands on the inbox, served by a real smbd on loopback."""
    if os.getuid():
        unavailable("smbd needs root")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory(prefix="smbd-") as own:
        folders = (
            "private dir",
            "lock directory",
            "state directory",
            "cache directory",
            "pid directory",
            "ncalrpc dir",
        )
        Path(own, "smb.conf").write_text(
            f"[global]\ninterfaces = 127.0.0.1\nbind interfaces only = yes\nsmb ports = {port}\n"
            f"map to guest = bad user\ndisable netbios = yes\nload printers = no\nlog file = {own}/log\n"
            + "".join(f"{key} = {own}\n" for key in folders)
            + f"[inbox]\npath = {home.inbox}\nguest ok = yes\nread only = no\nforce user = root\n"
        )
        settings = f"--configfile={own}/smb.conf"
        server = subprocess.Popen([program("smbd"), "--foreground", settings], stdin=subprocess.PIPE)

        def client(commands):
            words = [
                program("smbclient"),
                "//127.0.0.1/inbox",
                "-N",
                "-p",
                str(port),
                settings,
                "-c",
                commands,
            ]
            return subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)

        def answers():
            with client("ls") as listing:
                return listing.wait() == 0

        with server:
            try:
                wait_for(answers, "smbd")
                yield client
            finally:
                server.terminate()


def test_uploads_through_a_windows_share(home, share, tmp_path):
    daemon, tree = started(home), dongguan.tree(dongguan.package(2), dongguan.package(3))
    tree.write(tmp_path / "sender")
    with share(f"lcd {tmp_path}/sender; recurse; prompt; mput *") as upload:
        assert upload.wait() == 0
    daemon.verdicts(1)
    home.configure(patience=0)
    daemon.reload()
    with share("put - a.zip") as upload:
        upload.stdin.write(DATA[:100])
        upload.stdin.flush()
        daemon.wait("drop.waiting", drop="a.zip", reason="writer")
        upload.stdin.write(DATA[100:])
    ends_as(home, daemon, (tree, "accepted"), (ZIP, "accepted"))
