"""Drops of another user, and a daemon that has only the capabilities of its unit."""

import os
import stat

import pytest

from tests.daemons import SHOUDANG
from tests.drops import dongguan
from tests.intake.promises import assert_delivered_once
from tests.needs import program, unavailable

SENDER = 61002
MADE = dongguan.tree(dongguan.package(1), dongguan.package(2, M38="普通"))


def start(home, capabilities):
    if os.getuid():
        unavailable("giving files away needs root")
    limited = [program("setpriv"), "--inh-caps=-all", f"--bounding-set=-all,{capabilities}"]
    return home.start(command=[*limited, *SHOUDANG])


def send(home, made, folder, owner, folder_mode, file_mode):
    made.write(home.folder / "draft" / folder)
    for path in (home.folder / "draft").rglob("*"):
        os.chown(path, owner, SENDER)
        path.chmod(folder_mode if path.is_dir() else file_mode)
    for path in (home.folder / "draft").iterdir():
        path.rename(home.inbox / path.name)


@pytest.mark.parametrize(
    ("owner", "folder_mode", "file_mode"),
    [(SENDER, 0o755, 0o644), (SENDER, 0o700, 0o600), (0, 0o555, 0o444)],
    ids=["cp -r", "private", "its own, from a read-only disc"],
)
def test_it_lets_itself_in_and_nobody_else(home, owner, folder_mode, file_mode):
    daemon, zipped = start(home, "+fowner,+lease"), dongguan.package(3).zipped()
    send(home, MADE, "", owner, folder_mode, file_mode)
    send(home, zipped, "J0086/2018", owner, folder_mode, file_mode)
    daemon.verdicts(2)
    daemon.stop()
    assert daemon.events("drop.held") == []
    os.removedirs(home.inbox / "J0086/2018")
    home.inbox.mkdir(exist_ok=True)
    assert_delivered_once(home, [(MADE, "partial"), (zipped, "accepted")])
    [top] = home.accepted.glob("*/data/071")
    assert top.stat().st_mode & stat.S_IRWXO == folder_mode & stat.S_IRWXO


def test_without_the_capability_the_drop_is_held_until_the_operator_steps_in(home):
    daemon = start(home, "+lease")
    send(home, MADE, "", SENDER, 0o755, 0o644)
    assert daemon.wait("drop.held")[0]["reason"].endswith("071: Permission denied")
    for path in sorted(home.inbox.glob("071/**/"), reverse=True):
        path.chmod(0o777)
    daemon.verdicts(1)
    daemon.stop()
    assert_delivered_once(home, [(MADE, "partial")])
