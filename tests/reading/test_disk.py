import os
import shutil

import pytest

import shoudang
from shoudang import Limits
from shoudang.errors import DropChanged
from shoudang.reading.disk import disk_tree, list_disk
from shoudang.reports.json import dumps
from tests.drops import Made, assert_clean, only_error, rules_of
from tests.drops.dongguan import package, title_of, tree


def test_a_folder_with_gbk_bytes_as_its_names(tmp_path):
    made = tree()
    Made("071", {os.fsdecode(path.encode("gbk")): data for path, data in made.files.items()}).write(tmp_path)
    report = shoudang.check(tmp_path / "071")
    assert_clean(report)
    assert title_of(1).encode() in dumps(report).encode()


@pytest.mark.parametrize("make", [lambda path: path.symlink_to(path.parent), os.mkfifo])
def test_links_and_devices_are_reported_and_not_opened(tmp_path, make):
    path = package().write(tmp_path)
    make(path / "电子档案" / "别处.pdf")
    assert only_error(shoudang.check(path), "tree.link").path.endswith("别处.pdf")


@pytest.mark.parametrize("swapped", ["drop/inner", "drop/inner/file"])
def test_a_link_that_is_swapped_in_after_the_listing_is_not_followed(tmp_path, swapped):
    Made.folder("drop", {"inner/file": b"x"}).write(tmp_path)
    _, (file,) = disk_tree(tmp_path, list_disk(tmp_path, ["drop"], Limits()), Limits())
    shutil.move(tmp_path / swapped, tmp_path / "outside")
    (tmp_path / swapped).symlink_to(tmp_path / "outside")
    with pytest.raises(DropChanged):
        file.source.open()


def test_a_file_that_grew_after_the_listing_is_not_read(tmp_path):
    path = Made("a", {"a": b"x"}).write(tmp_path)
    _, (file,) = disk_tree(tmp_path, list_disk(tmp_path, ["a"], Limits()), Limits())
    path.write_bytes(b"xy")
    with pytest.raises(DropChanged):
        file.source.open()


def test_the_limit_on_entries():
    only_error(tree().check(limits=Limits(entries=5)), "limit.entries")


def test_the_limit_on_depth():
    assert rules_of(package().plus("电子档案/" + "a/" * 70 + "x", b"x").check()) == ["limit.folder-depth"]


def test_a_file_that_grows_while_it_is_read_is_not_taken_for_whole(tmp_path):
    path = Made("a", {"a": b"xyz"}).write(tmp_path)
    _, (file,) = disk_tree(tmp_path, list_disk(tmp_path, ["a"], Limits()), Limits())
    chunks = file.source.chunks(2)
    assert next(chunks) == b"xy"
    path.write_bytes(b"xyz and more")
    with pytest.raises(DropChanged):
        next(chunks)


def test_a_link_above_the_drop_is_ours_and_is_followed(tmp_path):
    Made.folder("drop", {"file": b"x"}).write(tmp_path / "real")
    (base := tmp_path / "link").symlink_to(tmp_path / "real")
    _, (file,) = disk_tree(base, list_disk(base, ["drop"], Limits()), Limits())
    assert list(file.source.chunks(9)) == [b"x"]


def test_a_deep_tree_is_listed_whole_and_leaves_nothing_open(tmp_path):
    files = {"a/" * depth + name: b"x" for depth in range(40) for name in ("b/file", "file")}
    Made.folder("drop", files).write(tmp_path)
    before = os.listdir("/proc/self/fd")
    listed = [entry.path for entry in list_disk(tmp_path, ["drop"], Limits())]
    assert listed == sorted(str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*"))
    assert os.listdir("/proc/self/fd") == before


def test_a_listing_that_is_cut_short_has_the_top_whole(tmp_path):
    files = {f"{top}/below/{number}": b"x" for top in "abc" for number in range(20)}
    Made.folder("drop", files).write(tmp_path)
    listed = [entry.path for entry in list_disk(tmp_path, ["drop"], Limits(entries=10))]
    assert len(listed) == 11
    assert {f"drop/{top}/below" for top in "abc"} <= set(listed)


def test_a_folder_that_becomes_a_link_while_it_is_listed_is_not_followed(tmp_path):
    Made.folder("drop", {"inner/file": b"x"}).write(tmp_path)

    def swap(path):
        if path == "drop/inner":
            shutil.move(tmp_path / path, tmp_path / "outside")
            (tmp_path / path).symlink_to(tmp_path / "outside")
        return True

    with pytest.raises(DropChanged, match="drop/inner"):
        list_disk(tmp_path, ["drop"], Limits(), enters=swap)
