import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

from shoudang.ledger import SQLITE_NAME
from tests.consoles import Client, console_config
from tests.daemons import Home
from tests.drops import dongguan
from tests.needs import program, wait_for
from tests.postgres import database  # noqa: F401

ROOT = Path(__file__).parents[2]
GOOD, BAD = dongguan.package(1), dongguan.package(2, M38="普通")


def patched(code):
    return [sys.executable, "-c", f"{code}\nimport shoudang.cli; shoudang.cli.main()"]


def health_becomes(client, status):
    return wait_for(lambda: (answer := client.get("/healthz")).status_code == status and answer.json())


def test_metrics_count_what_any_process_delivered_and_name_nothing_that_was_sent(tmp_path, database):  # noqa: F811
    with Home(tmp_path, console_config(), **({"database": database} if database else {})) as home:
        home.drop(GOOD)
        home.run_once()
        with Client(daemon := home.start()) as client:
            home.drop(BAD)
            [rejected] = daemon.verdicts(1)
            found = wait_for(lambda: (m := client.metrics())["waiting_drops", "inbox"] == 0 and m)
            assert [found["drops_total", "inbox", v] for v in ("accepted", "partial", "rejected")] == [
                1,
                0,
                1,
            ]
            assert found["spec_drops_total", "dongguan", "rejected"] == 1
            assert found["received_bytes_total", "inbox", "rejected"] == sum(map(len, BAD.files.values()))
            assert found["records_total", "inbox"] == 1
            assert found["drop_duration_seconds_count", "inbox"] == 2
            assert found["drop_duration_seconds_sum", "inbox"] > rejected["duration_ms"] / 1000
            assert found["inbox_last_scan_timestamp_seconds", "inbox"] > home.path.stat().st_mtime - 600
            assert (client.get("/metrics").text + client.get("/healthz").text).isascii()
            _alerts_and_docs_agree_with({key[0] for key in found})
        _recipes_run_on(daemon.log)


def _alerts_and_docs_agree_with(names):
    alerts, docs = ((ROOT / path).read_text() for path in ("systemd/alerts.yml", "docs/monitoring.md"))
    assert set(re.findall(r"shoudang_(\w+)", alerts)) <= names
    own = {re.sub(r"_(bucket|count|sum)$", "", name) for name in names if not name.startswith("process_")}
    assert own == set(re.findall(r"^\| `shoudang_(\w+)`", docs, re.MULTILINE))


def _recipes_run_on(log):
    recipes = re.findall(r"\| jq (-\w+) '(.*?)'", (ROOT / "docs/monitoring.md").read_text(), re.DOTALL)
    outputs = [
        subprocess.check_output([program("jq"), *recipe], input=log.read_bytes()) for recipe in recipes
    ]
    assert sum(BAD.name.encode() in output for output in outputs) >= 3


def test_metrics_show_what_waits_and_what_is_held(tmp_path):
    with Home(tmp_path, console_config(), clamd="absent.sock") as home, Client(home.start()) as client:
        home.drop(GOOD)
        (home.inbox / "slow.zip.part").write_bytes(b"PK")
        wanted = {("held_drops", "inbox"): 1, ("waiting_drops", "inbox"): 2, ("queue_length", "inbox"): 0}
        found = wait_for(lambda: wanted.items() <= (m := client.metrics()).items() and m)
        assert 0 < found["oldest_waiting_seconds", "inbox"] < 600


def test_health_follows_the_inbox_and_the_ledger(tmp_path):
    hasty = patched("import shoudang.ledger as ledger; ledger.LOCK_SECONDS = 1")
    with Home(tmp_path, console_config()) as home, Client(home.start(command=hasty)) as client:
        assert health_becomes(client, 200) == {"status": "ok", "ledger": "ok", "inboxes": {"inbox": "ok"}}
        shutil.rmtree(home.inbox)
        assert health_becomes(client, 503)["inboxes"] == {"inbox": "held"}
        assert client.metrics()["inbox_up", "inbox"] == 0
        home.inbox.mkdir()
        health_becomes(client, 200)
        with closing(sqlite3.connect(home.state / SQLITE_NAME, timeout=60)) as lock:
            lock.execute("BEGIN IMMEDIATE")
            assert health_becomes(client, 503)["ledger"] == "unavailable"
            assert client.metrics()[("ledger_up",)] == 0
        health_becomes(client, 200)


def test_health_fails_when_the_scan_is_dead(tmp_path):
    dead = patched(
        "import shoudang.intake.watcher as w, shoudang.serve.health as h\n"
        "w.Watcher._run = lambda self: None; h.SILENT_SCAN_SECONDS = 1"
    )
    with Home(tmp_path, console_config()) as home, Client(home.start(command=dead)) as client:
        assert health_becomes(client, 503)["inboxes"] == {"inbox": "stalled"}
