import errno
import json
import os
import shutil

import pytest

from shoudang.custody import payload
from shoudang.custody.audit import audit
from shoudang.intake import actions
from shoudang.intake.bag import MANIFEST, TAG_MANIFEST
from tests.custody.archive import flip, mixed, reseal
from tests.drops import dongguan

TAGS = ["bagit.txt", "bag-info.txt", "report.json", "report.html", "receipt.json", "register.json"]
FORGED = [("file-changed", MANIFEST), ("file-changed", TAG_MANIFEST)]


def test_untouched_receipts_are_intact_and_the_audit_enters_the_trail(either):
    either.waive()
    outcome = audit(either.desk, by="林素问")
    stored = [path for bag in either.home.bags() for path in (bag / "data").rglob("*") if path.is_file()]
    assert (outcome.problems, outcome.verdict, outcome.receipts) == ([], "intact", 3)
    assert (outcome.files, outcome.bytes) == (len(stored), sum(path.stat().st_size for path in stored))
    [entry] = either.entries("audit.finished")
    assert (entry.actor, json.loads(entry.detail)["verdict"]) == ("林素问", "intact")
    assert outcome.anchor == (entry.number, entry.hash)


def test_every_changed_missing_and_added_file_is_named_at_once(either):
    gone, added = next(either.bag.rglob("*.docx")), either.content.with_name("补.pdf")
    flip(either.content)
    gone.unlink()
    added.write_bytes(b"")
    (either.bag / "note.txt").write_bytes(b"")
    assert set(either.problems()) == {
        ("file-changed", either.path(either.content)),
        ("file-missing", either.path(gone)),
        ("file-added", either.path(added)),
        ("file-added", "note.txt"),
    }


@pytest.mark.parametrize("name", [*TAGS, MANIFEST, TAG_MANIFEST])
def test_a_tag_file_that_is_changed_or_lost_is_one_problem(archive, name):
    with (archive.bag / name).open("ab") as file:
        file.write(b"\n")
    assert archive.problems() == [("file-changed", name)]
    (archive.bag / name).unlink()
    assert archive.problems() == [("file-missing", name)]


@pytest.mark.parametrize("name", TAGS)
def test_a_tag_manifest_that_was_made_to_fit_hides_nothing(archive, name):
    file = archive.bag / name
    file.write_bytes(file.read_bytes().replace(b"accepted", b"rejected").replace(b"1.0", b"0.9"))
    reseal(archive.bag)
    assert ("file-changed", name) in archive.problems()


def test_a_content_file_is_named_though_the_manifest_was_made_to_fit(either):
    flip(either.content)
    reseal(either.bag)
    assert either.problems() == [*FORGED, ("file-changed", either.path(either.content))]


def test_a_removal_is_named_though_the_manifest_was_made_to_fit(archive):
    archive.content.unlink()
    reseal(archive.bag)
    assert archive.problems() == [*FORGED, ("file-missing", archive.path(archive.content))]


def test_a_forgery_that_the_report_cannot_name_still_shows(archive):
    flip(next(archive.bag.rglob("说明文件.txt")))
    reseal(archive.bag)
    assert archive.problems() == [*FORGED, ("payload-changed", "data")]


def test_a_forged_waiver_or_a_lost_note_of_a_retry_shows(archive):
    bag = archive.home.accepted / archive.waive()
    (bag / "waiver.json").write_text(
        (bag / "waiver.json").read_text("utf-8").replace("林素问", "别人"), "utf-8"
    )
    reseal(bag)
    (archive.home.rejected / archive.split / "retried.json").unlink()
    assert set(archive.problems()) == {("file-changed", "waiver.json"), ("file-missing", "retried.json")}


def test_an_amendment_that_was_removed_with_its_line_shows(archive):
    archive.amend()
    assert archive.problems() == []
    [file] = archive.bag.glob("amendment-*")
    file.unlink()
    reseal(archive.bag)
    assert archive.problems() == [("file-missing", file.name)]


def test_a_draft_of_a_tag_file_is_a_leftover_unless_a_retry_is_under_way(archive):
    draft = archive.home.rejected / archive.split / ".retried.json.new"
    draft.touch()
    outcome = audit(archive.desk)
    assert ([problem.kind for problem in outcome.problems], outcome.verdict) == (["leftover"], "intact")
    actions.retry(archive.desk, archive.split, by="林素问")
    assert archive.problems() == []


def test_receipts_that_are_missing_added_or_moved_to_the_other_shelf(either):
    home, copy = either.home, "20240101T000000-abcdef-copy"
    shutil.copytree(either.bag, home.accepted / copy)
    either.bag.rename(home.rejected / either.single)
    (home.accepted / "loose.pdf").write_bytes(b"")
    assert {(p.kind, p.shelf, p.receipt or p.path) for p in audit(either.desk).problems} == {
        ("receipt-added", "accepted", copy),
        ("receipt-missing", "accepted", either.single),
        ("receipt-added", "rejected", either.single),
        ("file-added", "accepted", "loose.pdf"),
    }


def test_receipts_may_leave_the_shelves_that_the_configuration_names(archive):
    archive.configure('[audit]\nmay_leave = ["rejected"]')
    shutil.rmtree(archive.home.rejected / archive.split)
    shutil.rmtree(archive.bag)
    outcome = audit(archive.desk)
    assert ([(p.kind, p.receipt) for p in outcome.problems], outcome.departed) == (
        [("receipt-missing", archive.single)],
        1,
    )


@pytest.mark.parametrize("what", ["content", "folder", "manifest", "bag"])
def test_a_link_to_the_very_same_bytes_is_not_followed(archive, tmp_path, what):
    content, bag = archive.content, archive.bag
    place, problem = {
        "content": (content, ("file-changed", archive.path(content))),
        "folder": (content.parent, ("file-missing", archive.path(content))),
        "manifest": (bag / MANIFEST, ("file-changed", MANIFEST)),
        "bag": (bag, ("receipt-missing", archive.single)),
    }[what]
    place.symlink_to(place.rename(tmp_path / "elsewhere"))
    assert problem in archive.problems()


def test_pipes_do_not_hang_it(archive):
    for file in (archive.content, archive.bag / TAG_MANIFEST, archive.bag / MANIFEST):
        file.unlink()
        os.mkfifo(file)
    assert archive.problems() == [*FORGED, ("file-changed", archive.path(archive.content))]


def test_a_receipt_that_is_a_tar_is_verified(archive):
    os.symlink("nowhere", archive.home.drop(dongguan.package(7)) / "link")
    [report] = archive.wait()
    assert archive.problems() == []
    flip(archive.home.rejected / report.receipt / "data/shoudang-received.tar")
    assert archive.problems() == [("file-changed", "data/shoudang-received.tar")]


def test_what_cannot_be_read_is_neither_intact_nor_damaged(archive, monkeypatch):
    def failing(base, entry, read=payload.sha256_of):
        if base / entry.path == archive.content:
            raise OSError(errno.EIO, "Input/output error")
        return read(base, entry)

    monkeypatch.setattr(payload, "sha256_of", failing)
    assert archive.problems() == [("unreadable", archive.path(archive.content))]
    assert audit(archive.desk).verdict == "incomplete"


def test_a_shelf_that_has_vanished_is_one_problem(archive):
    shutil.rmtree(archive.home.accepted)
    [problem] = json.loads(archive.home.command("audit", "--json", status=3).stdout)["problems"]
    assert (problem["kind"], problem["shelf"]) == ("unreadable", "accepted")


@pytest.mark.parametrize(
    "statements",
    [
        ["UPDATE receipts SET verdict = 'rejected' WHERE verdict = 'accepted'"],
        ["UPDATE receipts SET accepted_manifest = 'other' WHERE verdict = 'accepted'"],
        ["DELETE FROM records WHERE receipt = '{}'"],
        [f"DELETE FROM {table} WHERE receipt = '{{}}'" for table in ("records", "packages", "finding_counts")]
        + ["DELETE FROM receipts WHERE id = '{}'"],
    ],
)
def test_rows_that_disagree_with_the_trail_show(either, statements):
    either.sql(*(statement.format(either.single) for statement in statements))
    assert either.problems() == [("ledger-changed", either.single)]


def test_the_command(archive):
    home = archive.home
    assert "All is intact" in home.command("audit", "--lang", "en").stdout
    flip(archive.content)
    os.close(os.open(os.fsencode(archive.bag) + b"/data/\xd6\xd0\n", os.O_CREAT))
    lines = home.command("audit", "--lang", "zh", status=1).stdout.splitlines()
    assert f"accepted/{archive.single}/{archive.path(archive.content)}: 已被改动" in lines
    assert f"accepted/{archive.single}/data/中\\n: 是后来添加的" in lines
    told = json.loads(home.command("audit", "--json", "--receipt", archive.bag, status=1).stdout)
    assert (told["verdict"], told["whole"], told["receipts"], len(told["problems"])) == (
        "damaged",
        False,
        1,
        2,
    )
    home.command("audit", "--receipt", archive.split, "--anchor", told["anchor"])
    assert "no receipt is called" in home.command("audit", "--receipt", "nothing", status=2).stderr
    assert "NUMBER:HASH" in home.command("audit", "--anchor", "7", status=2).stderr


def test_there_is_no_verdict_without_a_ledger(home):
    assert "no ledger" in home.command("audit", status=3).stderr


def test_a_busy_daemon_causes_no_alarm(home, database):
    home.configure(content=False, duplicates="allow", **{"database": database} if database else {})
    daemon, rounds = home.start(), 6
    with home.desk() as desk:
        for number in range(rounds):
            home.drop(mixed(), home.inbox / str(number))
            while len(done := daemon.events("drop.partial")) <= number:
                assert audit(desk).problems == []
            actions.retry(desk, done[number]["receipt"], by="林素问")
            while len(daemon.events("drop.rejected")) <= number:
                assert audit(desk).problems == []
        assert audit(desk).receipts == 2 * rounds
