"""`make bench`, or `make bench ROWS="batch henan"`. `docs/performance.md` describes the method."""

from __future__ import annotations

import os
import platform
import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import partial

from benchmarks import steady, throughput


def _module(name: str) -> None:
    # In a process of its own, so that its peak memory is not that of an earlier row.
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False)


ROWS: dict[str, Callable[[], None]] = {
    "start": throughput.start_up,
    "large": throughput.large_files,
    "batch": throughput.batch,
    "henan": throughput.henan_zip,
    "drops": throughput.small_drops,
    "postgresql": throughput.postgresql,
    "latency": steady.latency,
    "idle": steady.idle,
    "memory": steady.memory,
    "eep": partial(_module, "eep_memory"),
    "limits": partial(_module, "limits"),
    "console": partial(_module, "console"),
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(ROWS):
        raise SystemExit(f"no row is called {', '.join(unknown)}; there are {', '.join(ROWS)}")
    if missing := [name for name in ("qpdf", "unzip", "xmllint") if not shutil.which(name)]:
        raise SystemExit(f"install the peers first: {', '.join(missing)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in names or ROWS:
        print(flush=True)
        ROWS[name]()
    shutil.rmtree(throughput.HOME, ignore_errors=True)


main(sys.argv[1:])
