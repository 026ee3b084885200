from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from shoudang.serve.throttle import (
    FAILURES_OF_A_NAME,
    FAILURES_OF_AN_ADDRESS,
    WINDOW_SECONDS,
    Throttle,
    Throttled,
)


def test_failures_bar_even_the_right_password_for_a_while_and_only_from_that_address():
    moment = [0]
    throttle = Throttle(lambda: moment[0])
    for _ in range(FAILURES_OF_A_NAME):
        assert not throttle.attempt("here", "lin", lambda: False)
    with pytest.raises(Throttled, match=f"{WINDOW_SECONDS} seconds"):
        throttle.attempt("here", "lin", lambda: True)
    assert throttle.attempt("there", "lin", lambda: True)
    moment[0] = WINDOW_SECONDS
    assert throttle.attempt("here", "lin", lambda: True)


def test_an_address_cannot_go_on_by_changing_the_name_or_by_logging_in():
    throttle = Throttle()
    for number in range(FAILURES_OF_AN_ADDRESS):
        assert throttle.attempt("here", "own", lambda: True)
        throttle.attempt("here", f"name{number}", lambda: False)
    assert throttle.wait("here", "new")


def test_attempts_at_once_gain_no_guesses():
    throttle, guesses = Throttle(), []

    def attempt(number):
        with suppress(Throttled):
            throttle.attempt("here", "lin", lambda: guesses.append(sum(range(500_000))))

    with ThreadPoolExecutor(20) as pool:
        list(pool.map(attempt, range(20)))
    assert len(guesses) == FAILURES_OF_A_NAME
