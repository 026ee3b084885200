"""Digests that `run --once` takes before it has its configuration must be those of the bytes delivered."""

import hashlib
import json
import os
import socket
import time
from contextlib import closing
from functools import partial

import pytest

from shoudang.checking import check_members
from shoudang.checks.examiner import Examiner
from shoudang.config import load_home
from shoudang.intake import prehashing
from shoudang.intake.listing import list_whole
from shoudang.intake.prehashing import Prehashing, inboxes_at_a_glance
from shoudang.options import Options
from shoudang.reading.disk import DiskFile
from tests.content import flipped
from tests.intake.promises import assert_delivered_once
from tests.intake.short_runs import SCAN, heavy, run_once

DATA = b"\x5a" * prehashing.LEAST_BYTES


def finish(ahead):
    ahead._fork._line.recv(1, socket.MSG_PEEK)


def hashed(folder, settle=0):
    time.sleep(2 * prehashing.LEAST_QUIET_SECONDS)
    with closing(Prehashing(folder / "shoudang.toml", settle)) as ahead:
        finish(ahead)
        return {file.entry.path: digest for file, digest in ahead.digests().items()}


def overwrite_unseen(path, data):
    """Of the same size and with the old mtime, so that only the ctime tells."""
    status = os.stat(path)
    with open(path, "r+b") as file:
        file.write(data)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.fixture
def large(tmp_path):
    (tmp_path / "inbox/卷宗").mkdir(parents=True)
    (tmp_path / "inbox/卷宗/图纸.pdf").write_bytes(DATA)
    return tmp_path / "inbox/卷宗/图纸.pdf"


def test_only_large_files_that_have_arrived_are_hashed(tmp_path, large):
    large.with_name("便笺.txt").write_bytes(DATA[1:])
    large.with_name("附图.pdf.part").write_bytes(DATA)
    large.with_name("链接.pdf").symlink_to(large)
    assert hashed(tmp_path) == {"卷宗/图纸.pdf": hashlib.sha256(DATA).hexdigest()}


def test_a_drop_is_not_read_before_it_is_quiet(tmp_path, large):
    (tmp_path / "shoudang.toml").write_text("settle = 3600")
    assert hashed(tmp_path, settle=None) == {}
    assert hashed(tmp_path, settle=0) != {}


def test_nor_while_a_file_of_it_is_open_for_writing(tmp_path, large):
    with large.open("ab"):
        assert hashed(tmp_path) == {}


def test_a_file_that_it_has_not_got_through_has_no_digest(tmp_path, large):
    os.truncate(large, 1 << 40)
    time.sleep(2 * prehashing.LEAST_QUIET_SECONDS)
    with closing(Prehashing(tmp_path / "shoudang.toml", 0)) as ahead:
        time.sleep(0.1)
        assert ahead.digests() == {}


@pytest.mark.parametrize("text", ["inbox = 3", "settle = 'soon'", "[[", "database = 'postgresql://db/desk'"])
def test_a_faulty_or_shared_configuration_leaves_it_silent(tmp_path, large, capfd, text):
    (tmp_path / "shoudang.toml").write_text(text)
    assert hashed(tmp_path, settle=None) == {}
    assert capfd.readouterr() == ("", "")


def test_a_configuration_in_a_pipe_is_left_for_its_reader(tmp_path):
    os.mkfifo(tmp_path / "shoudang.toml")
    assert inboxes_at_a_glance(tmp_path / "shoudang.toml") == []


@pytest.mark.parametrize(
    "text",
    [None, "settle = 9", "settle = 9\n[[inbox]]\nsettle = 1\n[[inbox]]\nname = '乙'\npath = 'a/../收件'"],
)
def test_a_glance_finds_the_inboxes_that_the_configuration_has(tmp_path, text):
    if text:
        (tmp_path / "shoudang.toml").write_text(text, "utf-8")
    configured = [(inbox.path, inbox.settle) for inbox in load_home(tmp_path).inboxes]
    assert inboxes_at_a_glance(tmp_path / "shoudang.toml") == configured


def test_a_known_digest_holds_only_for_the_file_as_it_was_listed(large):
    base = large.parents[1]
    known = {DiskFile(str(base), list_whole(base)[-1]): "known"}
    check = partial(check_members, base, ["卷宗"], Options(), manifest=True, sha256=known)
    assert check().sha256 == {"卷宗/图纸.pdf": "known"}
    time.sleep(prehashing.LEAST_QUIET_SECONDS)
    overwrite_unseen(large, b"!")
    assert check().sha256 == {"卷宗/图纸.pdf": hashlib.sha256(b"!" + DATA[1:]).hexdigest()}


def let_it_finish(note, path=None, data=None):
    """Then `data` may be written over the file. The note gets the digests that the scan's job asks for."""
    digests, submit = Prehashing.digests, Examiner.submit

    def finishing(ahead):
        finish(ahead)
        if path:
            overwrite_unseen(path, data)
        return digests(ahead)

    def submitting(examiner, job):
        if job.path.endswith(SCAN):
            note.write_text(json.dumps(job.digests))
        return submit(examiner, job)

    Prehashing.digests, Examiner.submit = finishing, submitting
    time.sleep(2 * prehashing.LEAST_QUIET_SECONDS)


@pytest.mark.parametrize(("damaged", "verdict"), [(False, "accepted"), (True, "rejected")])
def test_a_file_is_hashed_once_and_still_opened(home, note, damaged, verdict):
    made = heavy(damaged=damaged)
    home.drop(made)
    run_once(home, partial(let_it_finish, note))
    assert "sha256" not in json.loads(note.read_text())
    assert_delivered_once(home, [(made, verdict)])


def test_a_file_that_is_written_to_afterwards_is_hashed_anew(home, note):
    made = heavy()
    data = made.files[f"{made.name}/{SCAN}"]
    path = home.drop(made) / SCAN
    path.write_bytes(flipped(data, len(data) // 2))
    run_once(home, partial(let_it_finish, note, path, data))
    assert "sha256" in json.loads(note.read_text())
    assert_delivered_once(home, [(made, "accepted")])
