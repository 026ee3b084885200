import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

from shoudang.errors import ShoudangError
from shoudang.reports.json import dumps, loads
from tests.reports.examples import WAIVER, mixed, saying


def test_a_report_survives_the_round_trip():
    report = replace(mixed(), waiver=WAIVER)
    assert loads(dumps(report)) == report


def test_it_is_one_line_of_utf8_with_chinese_unescaped():
    report = saying("档\n\u2028\u2029\x85\udcff")
    text = dumps(report)
    assert len(text.splitlines()) == 1 and "档" in text
    assert loads(text.encode()) == report


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_copy_saved_on_windows_reads_the_same(encoding):
    assert loads(dumps(mixed()).encode(encoding)) == mixed()


def test_fields_that_a_later_release_adds_are_passed_over():
    data = json.loads(dumps(replace(mixed(), waiver=WAIVER)))
    record = data["packages"][0]["records"][0]
    parts = data["findings"][0], data["packs"][0], data["waiver"], record["files"][0], record["history"][0]
    for part in (data, record, *parts):
        part["later"] = 1
    assert loads(json.dumps(data)) == replace(mixed(), waiver=WAIVER)


def test_a_later_version_is_refused():
    with pytest.raises(ShoudangError, match="upgrade"):
        loads(dumps(replace(mixed(), report_version=2)))


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"report_version": 1}', b"\xff", "[" * 100_000])
def test_what_is_no_report_is_refused(text):
    with pytest.raises(ShoudangError, match="not a shoudang report"):
        loads(text)


def keys_in(value):
    for key, inner in value.items() if isinstance(value, dict) else ():
        yield key
        if key not in ("elements", "own"):
            for each in inner if isinstance(inner, list) else [inner]:
                yield from keys_in(each)


def test_the_manual_names_every_field():
    manual = (Path(__file__).parents[2] / "docs/reports.md").read_text("utf-8")
    data = json.loads(dumps(replace(mixed(), waiver=WAIVER)))
    assert set(keys_in(data)) - set(re.findall(r"`(\w+)`", manual)) == set()
