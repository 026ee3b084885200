"""What a test needs from the machine. Where it is absent the test skips, except in CI."""

import os
import shutil
import time

import pytest


def unavailable(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason}, and CI skips nothing")
    pytest.skip(reason)


def program(name, *folders):
    """The path of a system program."""
    search = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin", *map(str, folders)])
    return shutil.which(name, path=search) or unavailable(f"{name} is not installed")


def wait_for(condition, what="the condition", seconds=120):
    """Return the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value
