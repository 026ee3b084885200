"""A receipt is a valid bag of the very bytes received, whatever they are called."""

import os
import tarfile

import bagit
import pytest
from sqlalchemy import event

from shoudang.intake import delivery, storage
from shoudang.intake.bag import add_tag_file, can_hold
from shoudang.intake.tars import TAR_NAME
from shoudang.reading.disk import Entry
from tests.drops import Made, dongguan, rules_of
from tests.intake.bench import PATIENCE


def tar_of(bench, report):
    assert list(bench.home.received(report.receipt)) == [TAR_NAME]
    return tarfile.open(bench.home.bags(report.receipt)[-1] / "data" / TAR_NAME)


@pytest.mark.parametrize(
    "name", ["100%.txt", "a%25b", " a  b", "a\\b", "*a", "~$a", "e\u0301", "-rf", "a'\"<>"]
)
def test_an_awkward_name_is_stored_as_it_is(bench, name):
    made = Made.folder(f"x{name}", {name: b"1", "b.txt": b"2"})
    assert bench.home.received(bench.send(made, seconds=PATIENCE).receipt) == made.files


@pytest.mark.parametrize("name", ["a\nb", "a%0Ab", "a ", "$PATH", "a\u2028b", os.fsdecode(b"\xff\xfe")])
def test_a_name_that_no_manifest_can_hold_goes_into_a_tar(bench, name):
    with tar_of(bench, bench.send(Made.folder("x", {name: b"1"}), seconds=PATIENCE)) as tar:
        assert tar.extractfile(f"x/{name}").read() == b"1"


@pytest.mark.parametrize(
    ("paths", "held"),
    [
        (["x", "x/e\u0301", "x/f"], True),
        (["x", "x/e\u0301", "x/\u00e9"], False),
        (["x", "x/a ", "x/b"], False),
        (["档" * 1000], True),
        (["档" * 1001], False),
    ],
)
def test_which_listings_a_manifest_can_hold(paths, held):
    assert can_hold([Entry(path, "file", 1, 1, 0, 0) for path in paths]) == held


def test_links_and_pipes_are_kept_and_never_followed(bench, tmp_path):
    (tmp_path / "outside").write_text("not the sender's")
    top = bench.home.drop(dongguan.package())
    (top / "link").symlink_to(tmp_path / "outside")
    os.mkfifo(top / "pipe")
    [report] = bench.wait()
    assert rules_of(report) == ["tree.link", "tree.link"]
    with tar_of(bench, report) as tar:
        assert tar.getmember(f"{top.name}/link").linkname == str(tmp_path / "outside")
        assert tar.getmember(f"{top.name}/pipe").isfifo()
    assert ((tmp_path / "outside").read_text(), bench.home.leftovers()) == ("not the sender's", [])


def test_a_link_in_the_inbox_is_a_drop_and_what_it_points_to_is_not(bench, tmp_path):
    target = dongguan.package().write(tmp_path)
    (bench.home.inbox / "link").symlink_to(target)
    [report] = bench.wait(PATIENCE)
    assert (rules_of(report), len(list(target.rglob("*")))) == (["tree.link"], 5)


@pytest.mark.parametrize("limit", ["entries", "folder_depth"])
def test_a_drop_beyond_a_limit_is_still_stored_whole(bench, limit):
    bench.configure(f"[limits]\n{limit} = 3")
    made = dongguan.tree()
    report = bench.send(made, seconds=PATIENCE)
    assert f"limit.{limit.replace('_', '-')}" in rules_of(report)
    assert bench.home.received(report.receipt) == made.files


def test_a_tag_file_can_be_added_and_replaced(bench):
    bench.send(dongguan.package())
    [bag] = bench.home.bags()
    for text in (b"first", b"second", b"second"):
        add_tag_file(bag, "note.txt", text)
        bagit.Bag(str(bag)).validate()
    assert "note.txt" in bagit.Bag(str(bag)).entries
    assert (bag / "note.txt").read_bytes() == b"second"
    for name in ("report.json", "../x", "data/x", ".x"):
        with pytest.raises(ValueError, match="cannot be added"):
            add_tag_file(bag, name, b"")


def test_tag_files_that_come_with_the_verdict_are_in_the_published_bag(bench, monkeypatch):
    monkeypatch.setattr(delivery, "register_records", lambda *_: {"numbers.json": "[1]"})
    bench.home.received(bench.send(dongguan.package()).receipt)
    assert "numbers.json" in bagit.Bag(str(bench.home.bags()[0])).entries


def test_every_file_is_synced_before_the_verdict_and_the_bag_before_its_ledger_entry(bench, monkeypatch):
    synced, at_commit, fsync = [], {}, os.fsync
    monkeypatch.setattr(storage.os, "fsync", lambda fd: (synced.append(os.fstat(fd).st_ino), fsync(fd)))

    @event.listens_for(bench.desk.ledger.engine, "commit")
    def note(connection):
        state = connection.exec_driver_sql("SELECT state FROM jobs").scalar()
        durable = connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2
        at_commit.setdefault(state, (list(synced), durable))

    bench.send(dongguan.tree(dongguan.package(1), dongguan.package(2, M38="普通")))
    for state, pattern in (("reserved", "data/**/*"), ("reserved", "report.*"), ("delivered", "**/*")):
        files = {path.stat().st_ino for bag in bench.home.bags() for path in bag.glob(pattern)}
        assert files <= set(at_commit[state][0])
    later = at_commit["delivered"][0][len(at_commit["reserved"][0]) :]
    assert {bench.home.accepted.stat().st_ino, bench.home.rejected.stat().st_ino} <= set(later)
    assert all(at_commit[state][1] for state in ("claiming", "reserved", "delivered"))


def test_a_batch_of_more_files_than_are_synced_one_by_one(bench):
    secrecy = {number: "普通" if number % 50 == 0 else "公开" for number in range(1, 251)}
    made = dongguan.tree(*(dongguan.package(number, M38=value) for number, value in secrecy.items()))
    report = bench.send(made)
    assert (bench.home.received(report.receipt), bench.home.leftovers()) == (made.files, [])
    assert [len(list(bag.rglob("说明文件.txt"))) for bag in bench.home.bags()] == [245, 5]
