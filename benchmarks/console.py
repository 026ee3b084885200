"""The console's pages on a large ledger, beside the same pages on a small one.

    python -m benchmarks.console [RECORDS [RECORDS_A_RECEIPT]]

The rows are invented, and put straight into SQLite. The pages come over HTTP from a real daemon.
"""

from __future__ import annotations

import hashlib
import random
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from itertools import islice
from typing import Any, NamedTuple

import psutil

from shoudang.intake.desk import Desk
from shoudang.serve.index import Index
from tests.consoles import Client, console_config
from tests.daemons import Home

MOST_MILLISECONDS = 200
SMALL = 1000
_REPEATS = 7
_SPAN = timedelta(days=5 * 365)
_PLACES = ("青禾镇", "云溪市", "白沙县", "石桥区", "临江乡", "松岭街道", "东湖新区", "望山村")
_MATTERS = ("河段清淤", "春季防火", "观测站迁建", "占道许可", "古树挂牌", "汛期值班", "校舍维修", "饮水安全")
_KINDS = ("通知", "报告", "请示", "批复", "纪要", "函")
_SPECS = ("dongguan", "guangdong", "henan-ygd", "henan-yj", "dat85", "dat48")
_RULES = ("field.domain", "field.disagrees", "batch.absent", "dat85.count")

_Row = tuple[str, dict[str, Any]]


class _Timing(NamedTuple):
    median: float
    processor: float
    """The daemon's mean, which other work on the machine hardly changes."""

    def __str__(self) -> str:
        return f"{self.median:.0f} ({self.processor:.0f})"


def pages() -> dict[str, str]:
    year = date.today().year - 3
    return {
        "overview": "/",
        "receipts, newest": "/receipts",
        "receipts, oldest": "/receipts?before=60",
        "by verdict and fonds": "/receipts?verdict=rejected&fonds=J0007",
        "by a year long past": f"/receipts?from={year}-01-01&to={year}-12-31&verdict=accepted",
        "filters that never meet": "/receipts?inbox=oa&spec=guangdong",
        "a word in every title": "/receipts?q=关于",
        "a word in one title": "/receipts?q=第171号",
        "common hanzi, never adjacent": "/receipts?q=关的",
        "records, newest": "/records",
        "records by two words": "/records?q=青禾镇+清淤",
        "records by reference": "/records?q=J0017-2024-Y-0000171",
        "audit trail": "/trail",
        "trail of one person": "/trail?actor=lin",
        "statistics, 30 days": "/statistics",
        "statistics, all years": "/statistics?span=years",
        "metrics": "/metrics",
    }


def _delivery(number: int, at: datetime, count: int, chance: random.Random) -> Iterator[_Row]:
    """The rows of a receipt of `count` records. One of none is rejected."""
    verdict, fonds, spec = "accepted" if count else "rejected", f"J{number % 200:04}", _SPECS[number % 6]
    name, digest = f"YGD-{fonds}-{number:012}.zip", hashlib.sha256(b"%d" % number).hexdigest()
    key, moment = f"{at:%Y%m%dT%H%M%S}-{digest[:6]}-{name}", f"{at:%Y-%m-%d %H:%M:%S.%f}"
    extent = {"fonds": fonds, "files": 4, "bytes": chance.randrange(10**5, 10**7)}
    row = {"id": key, "inbox": ("oa", "ftp")[number % 2], "path": f"{fonds}/{name}", "name": name}
    row |= {"spec": spec, "verdict": verdict, "arrived_at": moment, "delivered_at": moment, "waived": False}
    row |= {"duration_ms": chance.randrange(50, 3000), "report_sha256": digest, "records": count}
    row |= {
        "packages_accepted": count > 0,
        "packages_rejected": not count,
        "errors": not count,
        "warnings": 0,
    }
    yield "receipts", extent | row
    yield (
        "packages",
        extent | {"receipt": key, "number": 0, "path": name, "verdict": verdict, "absent": False},
    )
    entry = {"number": number, "at": moment, "actor": "shoudang", "action": f"drop.{verdict}"}
    yield "trail", entry | {"receipt": key, "detail": "{}", "hash": digest}
    if not count:
        fault = {"rule": chance.choice(_RULES), "severity": "error", "findings": 1}
        yield "finding_counts", {"receipt": key} | fault
    for position in range(count):
        own, serial = {"receipt": key, "package": 0, "number": position}, number * count + position
        place = chance.choice(_PLACES)
        title = f"关于{place}第{serial}号{chance.choice(_MATTERS)}的{chance.choice(_KINDS)}"
        texts = {"title": title, "author": f"{place}人民政府", "identifier": f"{at.year}{serial:08}"}
        yield "records", own | extent | texts | {"spec": spec, "data": "{}"}
        registered = f'{{"M8": "{fonds}-2024-Y-{serial:07}"}}'
        yield "register_entries", own | {"registered": registered, "lacks": "[]", "amended": False}


def _rows(count: int, a_receipt: int) -> Iterator[_Row]:
    """Over five years, with a rejected drop after every twelve."""
    chance, total, end = random.Random(1), count // a_receipt * 13 // 12, datetime.now(UTC)
    for number in range(1, total + 1):
        yield from _delivery(
            number, end - _SPAN * (1 - number / total), a_receipt if number % 13 else 0, chance
        )


def fill(desk: Desk, count: int, a_receipt: int) -> None:
    rows = _rows(count, a_receipt)
    with desk.ledger.writing(durable=False) as connection:
        connection.exec_driver_sql("PRAGMA cache_size = -500000")
        while some := list(islice(rows, 50_000)):
            tables = defaultdict(list)
            for table, row in some:
                tables[table, tuple(row)].append(tuple(row.values()))
            for (table, columns), values in sorted(tables.items(), key=lambda item: item[0][0] != "receipts"):
                names, marks = ", ".join(columns), ", ".join("?" * len(columns))
                connection.exec_driver_sql(f"INSERT INTO {table} ({names}) VALUES ({marks})", values)
        connection.exec_driver_sql(
            "UPDATE trail_head SET (number, hash) = (SELECT max(number), hash FROM trail)"
        )


def measure(count: int, a_receipt: int) -> dict[str, _Timing]:
    with tempfile.TemporaryDirectory() as folder, Home(folder, console_config(), rescan=2) as home:
        with home.desk() as desk:
            fill(desk, count, a_receipt)
            index, start = Index(home.state, desk.ledger), time.perf_counter()
            index.build()
            index.stop()
        size = (home.state / "console.sqlite").stat().st_size >> 20
        print(f"{count:,} records: index built in {time.perf_counter() - start:.0f} s, {size} MB", flush=True)
        with Client(daemon := home.start()).log_in() as client:
            server = psutil.Process(daemon.pid)
            return {name: _timed(client, server, address) for name, address in pages().items()}


def _timed(client: Client, server: psutil.Process, address: str) -> _Timing:
    before = sum(server.cpu_times()[:2])
    times = [client.get(address).raise_for_status().elapsed.total_seconds() for _ in range(_REPEATS)]
    used = sum(server.cpu_times()[:2]) - before
    return _Timing(statistics.median(times) * 1000, used / _REPEATS * 1000)


def main(count: int = 1_000_000, a_receipt: int = 10) -> int:
    small, large = measure(SMALL, a_receipt), measure(count, a_receipt)
    print(f"{'median ms (processor ms)':30}{SMALL:>14,}{count:>14,}")
    for name in small:
        print(f"{name:30}{small[name]!s:>14}{large[name]!s:>14}")
    slowest = max(large.values()).median
    print(f"the slowest took {slowest:.0f} ms; the aim is {MOST_MILLISECONDS}")
    return int(slowest > MOST_MILLISECONDS)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
