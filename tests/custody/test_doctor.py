import hashlib
import json
import os
import pwd
import shutil
import tempfile

import pytest

from shoudang.config import load_home
from shoudang.custody.doctor import examine, folders, ledger, machine
from shoudang.ledger import SQLITE_NAME
from tests.clamd import running_clamd
from tests.daemons import Home, files_under
from tests.needs import unavailable
from tests.postgres import PASSWORD, server  # noqa: F401


def doctor(home, check):
    return [found for found in examine(lambda: load_home(home.path)) if found.check == check]


def ailment(diagnoses, outcome):
    """The message and hint of the only diagnosis with this outcome."""
    [found] = [found for found in diagnoses if found.outcome == outcome]
    return f"{found.message.en} {found.hint.en}"


@pytest.fixture
def home():
    """Not in pytest's folder, which other users cannot enter."""
    with tempfile.TemporaryDirectory() as folder, Home(folder) as home:
        os.chmod(folder, 0o755)
        for place in (home.accepted, home.rejected, home.state):
            place.mkdir()
        yield home


@pytest.fixture
def as_nobody(home):
    if os.getuid():
        unavailable("changing the user needs root")
    user = pwd.getpwnam("nobody")
    for place in (home.inbox, home.accepted, home.rejected, home.state):
        os.chown(place, user.pw_uid, user.pw_gid)

    def asking(diagnose):
        config = load_home(home.path)
        list(diagnose(config))  # that user may not be able to import anything
        os.setresuid(user.pw_uid, user.pw_uid, 0)
        try:
            return list(diagnose(config))
        finally:
            os.setresuid(0, 0, 0)

    return asking


def test_a_sound_home_passes_and_nothing_changes(either):
    home = either.home
    either.desk.ledger.close()
    before = files_under(home.path), {path: path.stat().st_mtime_ns for path in home.path.rglob("*")}
    told = json.loads(home.command("doctor", "--json").stdout)
    assert (
        files_under(home.path),
        {path: path.stat().st_mtime_ns for path in home.path.rglob("*")},
    ) == before
    passed = {check["id"] for check in told["checks"] if check["outcome"] == "passed"}
    assert passed >= {
        "configuration",
        "folders",
        "permissions",
        "file-system",
        "watches",
        "ledger",
        "font",
        "sm3",
    }
    assert "未配置病毒扫描" in home.command("doctor", "--strict", "--lang", "zh", status=1).stdout


def test_every_mistake_in_the_configuration_is_named_and_the_rest_not_run(home):
    home.configure(setle=1, patience="long")
    checks = json.loads(home.command("doctor", "--json", status=2).stdout)["checks"]
    assert [check["outcome"] for check in checks if check["id"] in ("configuration", "space")] == [
        "failed",
        "failed",
        "not-run",
    ]


def test_a_folder_that_is_absent_or_a_file(home):
    home.accepted.rmdir()
    home.rejected.rmdir()
    home.rejected.touch()
    assert "mount it" in ailment(doctor(home, "folders"), "warning")
    assert "is not a folder" in ailment(doctor(home, "folders"), "failed")
    assert not home.accepted.exists()
    home.command("doctor", status=1)


def test_a_folder_that_the_user_cannot_make(home, as_nobody):
    home.accepted.rmdir()
    assert f"install -d -o nobody {home.accepted}" in ailment(as_nobody(folders.presence), "failed")


def test_folders_that_are_closed_to_the_user_or_open_to_all(home, as_nobody):
    assert {found.outcome for found in as_nobody(folders.permissions)} == {"passed"}
    os.chown(home.accepted, 0, 0)
    home.rejected.chmod(0o777)
    assert f"chown nobody {home.accepted}" in ailment(as_nobody(folders.permissions), "failed")
    assert f"chmod o-w {home.rejected}" in ailment(as_nobody(folders.permissions), "warning")


def test_a_shared_inbox_whose_drops_the_user_cannot_move(home, as_nobody):
    (home.inbox / "028").mkdir(0o755)
    assert "may not read or move" in ailment(as_nobody(folders.permissions), "failed")
    os.chown(home.inbox, 0, 0)
    home.inbox.chmod(0o1777)
    assert "sticky" in ailment(as_nobody(folders.permissions), "failed")


def test_a_read_only_file_system(home, mount):
    mount("mount", "-t", "tmpfs", "-o", "ro", "tmpfs", home.accepted)
    assert "read-only" in ailment(doctor(home, "permissions"), "failed")


@pytest.mark.parametrize(
    ("options", "outcome", "words"),
    [
        ("size=8m", "failed", "8 MiB"),
        ("size=500m", "warning", "500 MiB"),
        ("size=2g,nr_inodes=50", "failed", "df -i"),
    ],
)
def test_little_room(home, mount, options, outcome, words):
    mount("mount", "-t", "tmpfs", "-o", options, "tmpfs", home.accepted)
    assert words in ailment(
        [d for d in doctor(home, "space") if d.message.en.startswith("accepted")], outcome
    )


def test_another_mount_of_the_same_device(home, mount):
    mount("mount", "--bind", home.rejected, home.rejected)
    assert "than rejected" in ailment(doctor(home, "file-system"), "warning")


def test_too_few_watches(home, monkeypatch, tmp_path):
    monkeypatch.setattr(machine, "INOTIFY", tmp_path)
    (tmp_path / "max_user_watches").write_text("3\n")
    assert "sysctl fs.inotify.max_user_watches=" in ailment(doctor(home, "watches"), "warning")
    assert doctor(home, "watches")[0].outcome == "not-run"


def test_no_font(home, monkeypatch):
    monkeypatch.setenv("SHOUDANG_FONT", str(home.path / "absent.ttf"))
    assert "fonts-noto-cjk" in ailment(doctor(home, "font"), "warning")


def test_no_sm3(home, monkeypatch):
    new = hashlib.new
    monkeypatch.setattr(hashlib, "new", lambda name, *a, **k: new(name.replace("sm3", "none"), *a, **k))
    assert "OpenSSL" in ailment(doctor(home, "sm3"), "failed")


def test_a_scanner_that_answers_and_then_does_not(home):
    with running_clamd() as clamd:
        home.configure(clamd=clamd.address)
        assert [found.outcome for found in doctor(home, "scanner")] == ["passed"]
        clamd.stop()
        assert "does not answer" in ailment(doctor(home, "scanner"), "failed")


@pytest.mark.parametrize("offset", [0, 3 * 4096])
def test_a_damaged_ledger(archive, offset):
    archive.desk.ledger.close()
    with (archive.home.state / SQLITE_NAME).open("r+b") as file:
        file.seek(offset)
        file.write(b"\xff" * 8192)
    assert "ledger rebuild" in ailment(doctor(archive.home, "ledger"), "failed")


def test_a_lost_ledger_and_its_unfinished_work(archive):
    shutil.rmtree(archive.home.state)
    (archive.home.inbox / ".shoudang-20240101T000000-abcdef-028").mkdir()
    assert "does not know: 2" in ailment(doctor(archive.home, "ledger"), "failed")
    assert "unfinished work" in ailment(doctor(archive.home, "ledger"), "warning")


def test_a_ledger_of_a_later_version(either):
    either.sql("UPDATE alembic_version SET version_num = '9999'")
    assert "Upgrade" in ailment(doctor(either.home, "ledger"), "failed")


def test_a_ledger_that_root_has_made(home, as_nobody):
    with home.desk():
        assert "chown -R nobody" in ailment(as_nobody(ledger.soundness), "failed")


def test_state_on_a_share(home, mount):
    mount("bindfs", home.state, home.state)
    assert "not safe on a share" in ailment(doctor(home, "ledger"), "warning")


def test_a_database_that_does_not_answer(home, server):  # noqa: F811
    home.configure(database=server.new_database())
    assert [found.outcome for found in doctor(home, "ledger")] == ["not-run"]
    server.stop()
    told = ailment(doctor(home, "ledger"), "failed")
    assert "Start PostgreSQL" in told and PASSWORD not in told
