"""Remembering what was made of a short value, since a batch repeats the same ones thousands of times."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import TypeVar

T = TypeVar("T")

_LONGEST = 100


def remembered(read: Callable[[str], T]) -> Callable[[str], T]:
    """A long text is never kept: a sender could fill a worker's memory with them."""
    cached = lru_cache(maxsize=4096)(read)

    @wraps(read)
    def choose(text: str) -> T:
        return cached(text) if len(text) <= _LONGEST else read(text)

    return choose
