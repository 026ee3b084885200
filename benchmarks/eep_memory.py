"""Peak memory of `shoudang check` on a large EEP file: python -m benchmarks.eep_memory [MEGABYTES]"""

from __future__ import annotations

import base64
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.drops.dat48 import package

MOST_MEGABYTES = 200
_BLOCK = 57 * 10_000  # whole lines of base64, so that blocks can be joined


def write_package(path: Path, size: int) -> None:
    """About `size` bytes, nearly all of them one embedded file."""
    block, marker = base64.encodebytes(os.urandom(_BLOCK)), b"marker"
    count = size // len(block) + 1
    made = package(content={"large.dat": marker}).replacing(".eep", f">{len(marker)}<", f">{count * _BLOCK}<")
    before, after = made[".eep"].split(base64.encodebytes(marker))
    with path.open("wb") as stream:
        stream.writelines([before, *[block] * count, after])


def main(megabytes: int = 1024) -> int:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.eep")
        write_package(path, megabytes << 20)
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "shoudang", "check", path], check=True, stdout=subprocess.DEVNULL
        )
        seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"{megabytes} MB accepted in {seconds:.1f} s; the largest process peaked at {peak:.0f} MB")
    return int(peak > MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
