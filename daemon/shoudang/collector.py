"""Python's cycle collector, in the processes that are ours to tune."""

import gc


def collect_rarely() -> None:
    """Imports and batches make many objects and few cycles, and a full pass visits every one."""
    gc.set_threshold(50_000, 10, 10)
