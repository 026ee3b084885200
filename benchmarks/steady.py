"""A daemon that keeps running: how soon it answers, what it costs at rest, and whether it swells."""

from __future__ import annotations

import json
import os
import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import psutil

from benchmarks import data
from benchmarks.measure import SHOUDANG, Peaks, family, judged, status_megabytes
from benchmarks.throughput import HOME, new_home
from tests.drops import Made

SETTLE = 0.2


class Daemon:
    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdout
        self.pid, self._lines = process.pid, process.stdout
        self.accepted: set[str] = set()

    def wait_for(self, event: str) -> None:
        for line in map(json.loads, self._lines):
            if line["event"] == "drop.accepted":
                self.accepted.add(line["drop"])
            elif line["event"] in ("drop.rejected", "drop.partial"):
                break
            if line["event"] == event:
                return
        raise SystemExit(f"no {event} came: see {HOME}")

    def wait_until_accepted(self, *names: str) -> None:
        while not self.accepted.issuperset(names):
            self.wait_for("drop.accepted")

    def cpu_seconds(self) -> float:
        return sum(sum(psutil.Process(pid).cpu_times()[:4]) for pid in family(self.pid))


@contextmanager
def running() -> Iterator[Daemon]:
    with subprocess.Popen([SHOUDANG, "run", HOME], stdout=subprocess.PIPE) as process:
        try:
            daemon = Daemon(process)
            daemon.wait_for("daemon.ready")
            yield daemon
        finally:
            process.terminate()
            process.communicate()


def arrive(made: Made) -> float:
    """Let a drop appear whole. Returns the moment from which it counts as settled."""
    made.write(HOME / "drafts").rename(HOME / "inbox" / made.name)
    return time.perf_counter() + SETTLE


def latency() -> None:
    large, numbers, delays = data.henan_zip(), count(), {False: list[float](), True: list[float]()}
    new_home(f'settle = {SETTLE}\nduplicates = "allow"\n')

    def delay(daemon: Daemon) -> float:
        made = data.small_package(next(numbers))
        settled = arrive(made)
        daemon.wait_until_accepted(made.name)
        return time.perf_counter() - settled

    with running() as daemon:
        delays[False] = [delay(daemon) for _ in range(60)]
        while len(delays[True]) < 100:
            name = _arrive_copy(large, f"round-{next(numbers)}")
            daemon.accepted.discard(name)
            time.sleep(SETTLE)
            while name not in daemon.accepted:
                delays[True].append(delay(daemon))
    for busy, title in (
        (True, "A small drop, from settling to delivery, beside a 2 GB one"),
        (False, "  alone"),
    ):
        middle, high = statistics.median(delays[busy]), statistics.quantiles(delays[busy], n=20)[-1]
        bound = f", {judged(high, 0.5)} the bound of 0.5 s" if busy else ""
        print(f"{title}: median {middle:.3f} s, 95th percentile {high:.3f} s of {len(delays[busy])}{bound}")


def _arrive_copy(path: Path, folder: str) -> str:
    for receipt in (HOME / "accepted").glob(f"*{path.stem}*"):
        shutil.rmtree(receipt)
    draft = Path(shutil.copy(path, HOME / "drafts"))
    os.sync()
    (HOME / "inbox" / folder).mkdir()
    draft.rename(HOME / "inbox" / folder / path.name)
    return path.name


def idle(seconds: int = 60) -> None:
    for files in (100_000, 0):
        schedule = 'schedule = "0 0 29 2 *"\n' if files else ""
        inbox = new_home(f'[[inbox]]\nname = "night"\npath = "inbox"\n{schedule}') / "inbox"
        for number in range(files // 4):
            Made.folder(f"drop-{number}", dict.fromkeys("abcd", b"")).write(inbox)
        with running() as daemon:
            time.sleep(10)
            before = daemon.cpu_seconds()
            time.sleep(seconds)
            share = 100 * (daemon.cpu_seconds() - before) / seconds
        title = (
            f"An idle daemon, {files:,} files waiting for their time" if files else "  with an empty inbox"
        )
        print(f"{title}: {share:.2f}% of a core, {judged(share, 1)} the bound of 1%")


def memory(drops: int = 20_000, step: int = 1000) -> None:
    new_home(f"settle = {SETTLE}\n")
    totals = []
    with running() as daemon, Peaks(daemon.pid) as peaks:
        for start in range(0, drops, step):
            for number in range(start, start + step):
                arrive(data.small_package(number))
            for _ in range(step):
                daemon.wait_for("drop.accepted")
            totals.append(sum(status_megabytes(pid, "VmRSS") for pid in family(daemon.pid)))
    early, late = statistics.median(totals[1:4]), statistics.median(totals[-3:])
    print(f"All processes after {drops:,} drops: {late:.0f} MB, the largest at most {peaks.megabytes:.0f} MB")
    print(f"  after {3 * step:,}: {early:.0f} MB\n  ratio {late / early:.2f}")
