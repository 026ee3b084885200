"""Schedules mean what they mean in cron."""

from datetime import datetime

import pytest

from shoudang.config.cron import next_time

MONDAY_NOON = datetime(2024, 1, 1, 12).astimezone()


@pytest.mark.parametrize(
    ("expression", "times"),
    [
        ("0 2 * * *", ["01-02 02:00", "01-03 02:00"]),
        ("0 12 * * *", ["01-02 12:00"]),
        ("0 0 * * 0", ["01-07 00:00", "01-14 00:00"]),
        ("0 0 * * 7", ["01-07 00:00"]),
        ("0 0 * * 1", ["01-08 00:00"]),
        ("0 0 * * 5-7", ["01-05 00:00", "01-06 00:00", "01-07 00:00", "01-12 00:00"]),
        ("0 0 * * SAT-sun", ["01-06 00:00", "01-07 00:00", "01-13 00:00"]),
        ("0 0 * * */3", ["01-03 00:00", "01-06 00:00", "01-07 00:00"]),
        ("0 0 10 * fri", ["01-05 00:00", "01-10 00:00", "01-12 00:00"]),
        ("0 0 */2 * fri", ["01-05 00:00", "01-19 00:00"]),
        ("0 0 31 2 fri", ["02-02 00:00"]),
        ("*/25 12 * * *", ["01-01 12:25", "01-01 12:50", "01-02 12:00"]),
        ("5,10 8-18/5 * * *", ["01-01 13:05", "01-01 13:10", "01-01 18:05"]),
        ("00 03 29 feb *", ["02-29 03:00"]),
        ("@monthly", ["02-01 00:00"]),
    ],
)
def test_the_next_times(expression, times):
    moment = MONDAY_NOON
    assert [f"{(moment := next_time(expression, moment)):%m-%d %H:%M}" for _ in times] == times


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("0 2 * *", "five fields"),
        ("60 * * * *", "minute must be from 0 to 59"),
        ("0 0 * * 8", "weekday must be"),
        ("0 0 * * monday", "weekday must be"),
        ("*/0 * * * *", "no number, range or step"),
        ("0 9-5 * * *", "backwards"),
        ("0 0 30 2 *", "never comes"),
    ],
)
def test_a_mistake_is_named(expression, words):
    with pytest.raises(ValueError, match=words):
        next_time(expression, MONDAY_NOON)
