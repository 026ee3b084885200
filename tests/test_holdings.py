"""Reading metadata ahead must not show in any result."""

import hashlib
from contextlib import closing

import pytest

from shoudang import Limits, Options
from shoudang.errors import DropChanged
from shoudang.holdings import Holdings
from shoudang.reading.disk import disk_tree, list_disk
from tests.drops import Made, dongguan, only_error


def test_trouble_ahead_is_met_by_the_file_that_has_it(tmp_path):
    Made.folder("drop", {name: name.encode() for name in "abc"}).write(tmp_path)
    _, files = disk_tree(tmp_path, list_disk(tmp_path, ["drop"], Limits()), Limits())
    (tmp_path / "drop/b").unlink()
    with closing(Holdings(Options())) as holdings:
        holdings.add(files)
        holdings.read_ahead(files)
        assert [holdings.read(file) for file in files[::2]] == [b"a", b"c"]
        assert holdings.digest(files[0]) == hashlib.sha256(b"a").hexdigest()
        with pytest.raises(DropChanged, match="drop/b"):
            holdings.read(files[1])


@pytest.mark.parametrize("number", [0, 63, 64, 129])
def test_each_package_of_a_long_batch_is_judged_by_its_own_files(number):
    folder = f"2024/发文/{dongguan.title_of(number)}"
    made = dongguan.tree(*map(dongguan.package, range(130))).plus(f"{folder}/目录文件.xml", b"")
    report = made.check(content=False)
    assert only_error(report, "file.empty", "partial").scope == f"071/{folder}"
    assert len({package.identifier for package in report.packages}) == 130
