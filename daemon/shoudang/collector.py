"""Python's cycle collector, in the processes that are ours to tune."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


def collect_rarely(files: int = 0) -> None:
    """Imports and batches make many objects and few cycles, and a full pass visits every one.

    A drop of so many `files` is let build its objects without being searched.
    """
    gc.set_threshold(min(max(50_000, 25 * files), 1_000_000), 10, 10)


@contextmanager
def importing() -> Iterator[None]:
    """Nothing is collected meanwhile. A process that is forked meanwhile must call `end_importing`."""
    gc.disable()
    try:
        yield
    finally:
        end_importing()


def end_importing() -> None:
    """What was imported stays shared with later forks, and is never searched, not even at the exit."""
    gc.freeze()
    gc.enable()
