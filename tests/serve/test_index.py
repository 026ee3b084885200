import shutil
from contextlib import contextmanager
from datetime import date, timedelta

import pytest

from benchmarks.console import fill
from shoudang.serve.index import FILE_NAME, Index, IndexUnavailable, search, tallies
from shoudang.serve.index.search import END, Wanted
from tests.daemons import Home


@contextmanager
def indexed(home):
    with home.desk() as desk:
        index = Index(home.state, desk.ledger)
        try:
            yield index
        finally:
            index.stop()


def filled(folder, records):
    home = Home(folder)
    with home.desk() as desk:
        fill(desk, records, 10)
    return home


def counted(index):
    index.build()
    with index.reading() as db:
        return tallies.totals(db, "records").total()


def test_pages_give_each_match_once_and_dates_are_inclusive(tmp_path):
    with indexed(filled(tmp_path, 6000)) as index:
        assert index.catch_up() > 0
        assert not index.is_current
        assert counted(index) == 6000
        with index.reading() as db:
            found, before = [], END
            while hits := search.find_records(db, Wanted("关于", inbox="oa"), before, 70):
                found += [key for _, key in hits]
                before = hits[-1][0]
            assert len(found) == len(set(found)) == 3000
            today, yesterday = date.today(), date.today() - timedelta(1)
            assert len(search.find_receipts(db, Wanted(since=yesterday, until=today), END, 999)) == 1
            assert len(search.find_receipts(db, Wanted(until=yesterday - timedelta(1)), END, 999)) == 649


def test_a_restart_counts_nothing_twice(tmp_path):
    home = filled(tmp_path, 120)
    for _ in range(2):
        with indexed(home) as index:
            assert counted(index) == 120


def test_it_is_built_anew_for_another_ledger(tmp_path):
    larger, smaller = filled(tmp_path / "a", 240), filled(tmp_path / "b", 120)
    with indexed(larger) as index:
        index.build()
    shutil.copy(larger.state / FILE_NAME, smaller.state)
    with indexed(smaller) as index:
        assert counted(index) == 120


def test_it_is_built_anew_once_it_is_found_damaged(tmp_path):
    home = filled(tmp_path, 120)
    (home.state / FILE_NAME).write_bytes(b"not a database" * 1000)
    with indexed(home) as index:
        with pytest.raises(IndexUnavailable, match=FILE_NAME):
            index.build()
        assert counted(index) == 120
