"""`status`, `show`, `retry`, `accept` and `demo`."""

import json
import subprocess
from pathlib import Path

import pytest

from tests.daemons import SHOUDANG, Home
from tests.drops import dongguan

SAMPLES = Path(__file__).parents[2] / "sample_hotfolders"


@pytest.fixture
def home(tmp_path):
    """With one rejected receipt."""
    with Home(tmp_path) as home:
        home.drop(dongguan.package(M38="普通"))
        home.receipt = home.run_once().verdicts(1)[0]["receipt"]
        yield home


def shoudang(*words, **keywords):
    return subprocess.run([*SHOUDANG, *map(str, words)], capture_output=True, encoding="utf-8", **keywords)


def test_status_and_show(home):
    assert (home.status()["total"]["rejected"], home.status()["running"]) == (1, False)
    assert "退回 1" in home.command("status", "--lang", "zh").stdout
    shown = home.command("show", home.receipt[:20]).stdout
    assert str(home.rejected / home.receipt) in shown
    assert "field.domain" in shown
    by_file = shoudang(
        "show", "--json", "--config", home.path / "shoudang.toml", home.rejected / home.receipt
    )
    in_home = shoudang("show", "--json", home.receipt, cwd=home.path)
    assert json.loads(by_file.stdout)["receipt"] == json.loads(in_home.stdout)["receipt"] == home.receipt
    assert "no receipt is called 'x'" in home.command("show", "x", status=3).stderr


def test_a_folder_that_is_no_home_is_named_and_left_alone(tmp_path):
    done = shoudang("status", tmp_path / "typo")
    assert (done.returncode, "no ledger" in done.stderr, list(tmp_path.iterdir())) == (3, True, [])
    assert shoudang("status", cwd=tmp_path).returncode == 2
    assert (shoudang("collect", tmp_path / "typo", "inbox").returncode, list(tmp_path.iterdir())) == (2, [])


def test_a_forgotten_receipt_and_a_departed_one_are_told_as_such(home, tmp_path):
    assert "the argument after it is missing" in home.command("show", status=2).stderr
    (home.rejected / home.receipt).rename(tmp_path / "elsewhere")
    assert "report.json is gone" in home.command("show", home.receipt, status=3).stderr


def test_a_waived_record_is_marked_and_export_names_it_as_amend_does(home, tmp_path):
    new = home.command("accept", home.receipt, "--reason", "以纸质件为准").stdout.split()[0]
    home.command("catalog", "-o", tmp_path / "all.csv")
    assert "特许接收" in (tmp_path / "all.csv").read_text("utf-8-sig")
    export = (
        "export",
        "--spec",
        "dongguan",
        "--fonds",
        "071",
        "--year",
        "2020-2024",
        "--to",
        tmp_path / "out",
    )
    assert f"{new}:1.1" in home.command(*export, status=1).stderr
    home.command("amend", f"{new}:1.1", "--set", "密级=公开", "--reason", "核对纸质件")
    home.command(*export)
    assert json.loads(home.command("record", f"{new}:1.1", "--json").stdout)["waived"] is True


def test_retry_without_a_daemon_and_accept_with_one(home):
    again = home.command("retry", home.receipt, status=1).stdout.split()[0]
    daemon = home.start()
    new = home.command("accept", again, "--reason", "以纸质件为准", "--by", "档案员").stdout.split()[0]
    [event] = daemon.verdicts(1)
    assert (event["event"], event["receipt"], event["retry_of"], event["waived"]) == (
        "drop.accepted",
        new,
        again,
        True,
    )
    assert "以纸质件为准" in (home.accepted / new / "report.html").read_text("utf-8")
    assert new in home.command("show", again).stdout


def test_the_demo_gives_each_sample_the_verdict_in_its_name(tmp_path):
    done = shoudang("demo", tmp_path / "demo")
    assert done.returncode == 0, done.stderr
    verdicts = {"good": "accepted", "bad": "rejected", "mixed": "partial"}
    lines = [line.split() for line in done.stdout.splitlines() if line.startswith(tuple(verdicts.values()))]
    samples = [path for path in SAMPLES.glob("[!_]*/*") if path.is_dir()]
    wanted = [[verdicts[path.name.partition("-")[0]], f"{path.parent.name}/{path.name}"] for path in samples]
    assert sorted(words[:2] for words in lines) == sorted(wanted)
    assert shoudang("demo", tmp_path / "demo").returncode == 2
