"""Timing whole processes, and watching their memory."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

BIN = Path(sys.executable).parent
SHOUDANG = BIN / "shoudang"
RUNS = int(os.environ.get("BENCH_RUNS", "3"))
MOST_MEGABYTES = 300


class Run(NamedTuple):
    seconds: float
    megabytes: float
    """The peak of the largest process."""
    cores: float
    """How many of the machine's cores were busy, on average."""


class Peaks(threading.Thread):
    """Follows the kernel's high-water marks of a process and all below it, while in a `with`."""

    def __init__(self, pid: int) -> None:
        super().__init__(daemon=True)
        self._pid, self._done = pid, threading.Event()
        self.megabytes = 0.0

    def __enter__(self) -> Peaks:
        self.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._done.set()
        self.join()

    def run(self) -> None:
        while not self._done.wait(0.1):
            self.megabytes = max(
                [self.megabytes, *(status_megabytes(pid, "VmHWM") for pid in family(self._pid))]
            )


def family(pid: int) -> list[int]:
    pids = [pid]
    for parent in pids:
        with suppress(OSError):
            for listing in Path(f"/proc/{parent}/task").glob("*/children"):
                pids += map(int, listing.read_text().split())
    return pids


def status_megabytes(pid: int, key: str) -> float:
    try:
        return int(Path(f"/proc/{pid}/status").read_text().split(f"{key}:")[1].split()[0]) / 1024
    except (OSError, IndexError):
        return 0


def run(command: Sequence[object] | str, output: Path | None = None) -> Run:
    """Time a command from its start to its end. It must succeed."""
    arguments = ["bash", "-eo", "pipefail", "-c", command] if isinstance(command, str) else map(str, command)
    with open(output or os.devnull, "wb") as stream:
        busy, began = _busy_seconds(), time.perf_counter()
        process = subprocess.Popen(list(arguments), stdout=stream)
        with Peaks(process.pid) as peaks:
            status = process.wait()
            seconds = time.perf_counter() - began
    if status:
        raise SystemExit(f"{command} ended with {status}")
    return Run(seconds, peaks.megabytes, (_busy_seconds() - busy) / seconds)


def _busy_seconds() -> float:
    times = psutil.cpu_times()
    return float(times.user + times.system + times.nice)


def in_turns(*works: Callable[[], Run], runs: int = RUNS) -> list[list[Run]]:
    """Each work's runs. They take turns, so that a slow minute of the machine falls on all alike."""
    rounds = [[work() for work in works] for _ in range(runs)]
    return [list(column) for column in zip(*rounds, strict=True)]


def median(runs: list[Run]) -> float:
    return statistics.median(run.seconds for run in runs)


def spread(runs: list[Run]) -> str:
    times = [run.seconds for run in runs]
    return f"{median(runs):.3g} s ({min(times):.3g} to {max(times):.3g})"


def compare(work: str, ours: list[Run], peer: str, theirs: list[Run], *, most: float, aim: float) -> None:
    ratio, peak = median(ours) / median(theirs), max(run.megabytes for run in ours)
    cores = statistics.median(run.cores for run in ours)
    print(f"{work}: {spread(ours)}, {cores:.1f} cores" + (f", {peak:.0f} MB" if peak else ""))
    print(f"  {peer}: {spread(theirs)}")
    print(
        f"  ratio {ratio:.2f}: {judged(ratio, most)} the bound of {most:g}, "
        f"{judged(ratio, aim)} the aim of {aim:g}"
    )
    if peak > MOST_MEGABYTES:
        print(f"  BEYOND the bound of {MOST_MEGABYTES} MB")
    sys.stdout.flush()


def judged(figure: float, most: float) -> str:
    return "within" if figure <= most else "BEYOND"
