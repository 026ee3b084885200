import os
import subprocess

import pytest

from tests.daemons import Home
from tests.intake.bench import open_bench
from tests.needs import program, unavailable


@pytest.fixture
def home(tmp_path):
    with Home(tmp_path) as home:
        yield home


@pytest.fixture
def note(tmp_path):
    """An empty file in which a planted fault says that it has struck."""
    (tmp_path / "note").touch()
    return tmp_path / "note"


@pytest.fixture
def mount():
    """Runs a mounting command whose last word is the mount point, and unmounts it after the test."""
    points = []

    def mounting(command, *arguments):
        os.makedirs(arguments[-1], exist_ok=True)
        done = subprocess.run([program(command), *arguments], capture_output=True, text=True)
        if done.returncode:
            unavailable(f"{command} is not allowed here: {done.stderr.strip()}")
        if arguments[-1] not in points:
            points.append(arguments[-1])

    yield mounting
    for point in reversed(points):
        subprocess.run([program("umount"), "--lazy", point], check=True)


@pytest.fixture
def bench(tmp_path):
    with open_bench(tmp_path) as bench:
        yield bench
