"""A limit on failed logins."""

from __future__ import annotations

import math
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable

from shoudang.errors import ShoudangError

WINDOW_SECONDS = 300
FAILURES_OF_A_NAME = 5
"""From one address. Counted by name alone, they would let anyone lock an archivist out."""
FAILURES_OF_AN_ADDRESS = 30

_MOST_KEYS = 20_000
_TURNS = 64

_Key = tuple[str, str | None]


class Throttled(ShoudangError):
    def __init__(self, seconds: int) -> None:
        super().__init__(f"too many failed logins; try again in {seconds} seconds")
        self.seconds = seconds


class Throttle:
    """For any thread."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._turns = [threading.Lock() for _ in range(_TURNS)]
        self._failures: OrderedDict[_Key, deque[float]] = OrderedDict()

    def attempt(self, address: str, name: str, verify: Callable[[], bool]) -> bool:
        """What `verify` says, or `Throttled` without asking it. It blocks.

        The attempts of an address take turns, so sending many at once gains no guesses.
        """
        with self._turns[hash(address) % _TURNS]:
            if seconds := self.wait(address, name):
                raise Throttled(seconds)
            if not verify():
                self.failed(address, name)
                return False
        with self._lock:
            self._failures.pop((address, name[:100]), None)
        return True

    def wait(self, address: str, name: str) -> int:
        """The seconds until this login may be tried, or 0."""
        with self._lock:
            counted = (self._failures.get(key) for key, _ in _limits(address, name))
            oldest = [times[0] for times in counted if times and len(times) == times.maxlen]
        return max([0, *(math.ceil(moment + WINDOW_SECONDS - self._clock()) for moment in oldest)])

    def failed(self, address: str, name: str) -> None:
        with self._lock:
            for key, most in _limits(address, name):
                self._failures.setdefault(key, deque(maxlen=most)).append(self._clock())
                self._failures.move_to_end(key)
            while len(self._failures) > _MOST_KEYS:
                self._failures.popitem(last=False)


def _limits(address: str, name: str) -> tuple[tuple[_Key, int], ...]:
    return ((address, name[:100]), FAILURES_OF_A_NAME), ((address, None), FAILURES_OF_AN_ADDRESS)
