from contextlib import closing

import pytest

from shoudang.intake.halves import Halves
from shoudang.limits import Limits
from shoudang.reading.disk import list_disk
from tests.drops import dongguan


@pytest.fixture
def base(tmp_path):
    dongguan.tree(*map(dongguan.package, range(30))).write(tmp_path)
    return tmp_path


def listed(base, depth, **limits):
    with closing(Halves(base, ["071"], Limits(**limits), depth)) as halves:
        return halves.whole()


@pytest.mark.parametrize("depth", range(7))
def test_at_whatever_depth_they_part_they_make_the_whole(base, depth):
    assert listed(base, depth) == list_disk(base, ["071"], Limits())


def test_beyond_the_limit_there_is_no_listing(base):
    count = len(list_disk(base, ["071"], Limits()))
    assert listed(base, 3, entries=count)
    assert [listed(base, 3, entries=count - less) for less in (1, 100, count - 5)] == [None] * 3


def test_a_folder_that_comes_between_the_halves_gives_no_listing(base, monkeypatch):
    half = Halves._half

    def half_and_write(self, *, first):
        (base / "071" / f"迟到{first}").mkdir()
        return half(self, first=first)

    monkeypatch.setattr("threading.active_count", lambda: 2)  # no fork, so one half follows the other
    monkeypatch.setattr(Halves, "_half", half_and_write)
    assert listed(base, 3) is None
