"""Python's cycle collector, in the processes that are ours to tune."""

import gc


def collect_rarely(files: int = 0) -> None:
    """Imports and batches make many objects and few cycles, and a full pass visits every one.

    A drop of so many `files` is let build its objects without being searched.
    """
    gc.set_threshold(min(max(50_000, 25 * files), 1_000_000), 10, 10)
