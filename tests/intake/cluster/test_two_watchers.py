"""Two scans of one inbox, which know different things of it, on a clock that the test moves."""

import pytest

from shoudang.intake.scan import Scan
from shoudang.ledger.tables.intake import jobs
from shoudang.ledger.tables.receipts import receipts
from tests.drops import Made
from tests.intake.bench import PATIENCE, SETTLE, open_bench
from tests.intake.cluster.homes import small


@pytest.fixture
def bench(tmp_path, postgresql):
    with open_bench(tmp_path, postgresql) as bench:
        yield bench


def second_scan(bench):
    return Scan(bench.desk, bench.desk.config.inbox("inbox"), clock=lambda: bench.time)


def take_turns(bench, scans, seconds):
    for _ in range(20):
        bench.time += seconds / 20
        for scan in scans:
            scan.run()
            bench.work()


def test_a_drop_that_both_see_gets_one_job(bench):
    bench.home.drop(small(1))
    scans = [bench.scan, second_scan(bench)]
    for bench.time in (0, SETTLE):
        offered = [len(scan.run()) for scan in scans]
    assert (offered, len(bench.home.rows(jobs))) == ([1, 0], 1)


@pytest.mark.parametrize("order", [1, -1])
def test_they_agree_on_a_folder_that_only_one_has_seen_to_be_plain(bench, order):
    assert bench.send(small(1).zipped(), "J0086/2018").verdict == "accepted"
    bench.home.drop(Made("a.txt", {"a.txt": b"x"}), bench.home.inbox / "J0086/2018")
    take_turns(bench, [bench.scan, second_scan(bench)][::order], 2 * PATIENCE)
    assert [row.name for row in bench.home.rows(receipts) if row.verdict == "rejected"] == ["a.txt"]
    assert (bench.home.inbox / "J0086/2018").is_dir()
