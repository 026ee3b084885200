"""Whole runs of the daemon and of `check`, each beside the tool that an archive would otherwise use."""

from __future__ import annotations

import os
import shlex
import shutil
import statistics
import subprocess
from contextlib import closing
from functools import partial
from pathlib import Path

from benchmarks import data
from benchmarks.measure import BIN, RUNS, SHOUDANG, Run, compare, in_turns, median, run, spread
from tests.postgres import Server

HOME = data.FOLDER / "home"
BAGIT = "bagit.py --validate --processes 2"
SCRIPT = """
find . -type f -print0 | xargs -0 -P2 -n500 sha256sum
find . -name '*.xml' -print0 | xargs -0 -P2 -n500 xmllint --noout
find . -name '*.pdf' -print0 | xargs -0 -P2 -n1 qpdf --check
"""


def new_home(config: str = "") -> Path:
    shutil.rmtree(HOME, ignore_errors=True)
    (HOME / "inbox").mkdir(parents=True)
    (HOME / "shoudang.toml").write_text(config, "utf-8")
    return HOME


def ingest(source: Path, config: str = "") -> Run:
    """Default checks and syncing, into a new ledger. Every drop must be accepted."""
    subprocess.run(["cp", "-r", f"{source}/.", new_home(config) / "inbox"], check=True)
    os.sync()  # writing the drop out is the sender's cost, and the peers do not pay it either
    result = run([SHOUDANG, "run", HOME, "--once", "--settle", "0"], HOME / "log")
    accepted = (HOME / "log").read_bytes().count(b'"drop.accepted"')
    if accepted != len(os.listdir(source)):
        raise SystemExit(f"only {accepted} drops were accepted: see {HOME / 'log'}")
    return result


def validate() -> Run:
    """The receipt of the last ingest."""
    return run(
        [BIN / "bagit.py", "--quiet", "--validate", "--processes", "2", *(HOME / "accepted").iterdir()]
    )


def large_files() -> None:
    works = (partial(ingest, data.large_files()), validate, partial(ingest, data.small_drops(1)))
    ours, theirs, small = in_turns(*works, runs=5 * RUNS)  # a run is short, and so the more uneven
    compare("Ingest 1 GiB in 32 files", ours, BAGIT, theirs, most=2, aim=1)
    print(f"  the same run with one small drop, which is nearly all start-up: {spread(small)}")


def batch() -> None:
    source, work = data.batch(10_000), "Ingest a batch of 10,000 packages"
    script = partial(run, f"cd {shlex.quote(str(source))}{SCRIPT}")
    ours, bagit, tenth, tools = in_turns(
        partial(ingest, source), validate, partial(ingest, data.batch(1000)), script
    )
    compare(work, ours, BAGIT, bagit, most=3, aim=1)
    compare(work, ours, "sha256sum, xmllint and qpdf --check on two cores", tools, most=0.25, aim=0.1)
    compare(work, ours, "a batch of 1,000", tenth, most=11, aim=10)


def henan_zip() -> None:
    path = data.henan_zip()
    unzip = f"unzip -p {shlex.quote(str(path))} | md5sum"
    ours, theirs = in_turns(partial(run, [SHOUDANG, "check", path]), partial(run, unzip))
    compare("Check a Henan zip of 2 GB", ours, "unzip -p | md5sum", theirs, most=1, aim=0.5)


def small_drops() -> None:
    ours, tenth = in_turns(*(partial(ingest, data.small_drops(count)) for count in (2000, 200)))
    compare("Ingest 2,000 separate drops", ours, "200 drops", tenth, most=11, aim=10)


def postgresql() -> None:
    source = data.small_drops(500)
    with closing(Server(fsync="on")) as server:
        works = (lambda: ingest(source, f'database = "{server.new_database()}"'), partial(ingest, source))
        ours, theirs = in_turns(*works)
    for title, runs in (("Ingest 500 separate drops through PostgreSQL", ours), ("  on SQLite", theirs)):
        print(f"{title}: {spread(runs)}, {statistics.median(run.cores for run in runs):.1f} cores")
    print(f"  ratio {median(ours) / median(theirs):.2f}")


def start_up() -> None:
    works = (partial(run, [SHOUDANG, "--help"]), partial(run, [BIN / "python", "-c", "pass"]))
    ours, theirs = in_turns(*works, runs=41)
    compare("shoudang --help", ours, "python -c pass", theirs, most=4, aim=4)
