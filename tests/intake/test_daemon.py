"""The daemon as a process: starting, stopping, reloading, and its main job."""

import os
import socket
import time

import psutil

from shoudang.ledger.tables.receipts import finding_counts, receipts, records
from tests.daemons import files_under
from tests.drops import dongguan, only_error
from tests.needs import wait_for


def test_a_tree_comes_out_accepted_with_a_receipt_a_ledger_entry_and_a_log_line(home):
    daemon, made = home.start(), dongguan.tree()
    home.drop(made)
    [event] = daemon.verdicts(1)
    daemon.stop()
    wanted = {"event": "drop.accepted", "inbox": "inbox", "drop": "071", "spec": "dongguan", "errors": 0}
    assert wanted.items() <= event.items()
    assert {"timestamp", "level", "warnings", "duration_ms"} <= event.keys()
    assert home.bags() == [home.accepted / event["receipt"]]
    assert home.received(event["receipt"]) == made.files
    assert dongguan.title_of(1) in (home.bags()[0] / "report.html").read_text("utf-8")
    [row] = home.rows(receipts)
    assert (row.id, row.fonds, row.packages_accepted, row.records) == (event["receipt"], "071", 2, 2)
    assert [row.title for row in home.rows(records)] == [dongguan.title_of(1), dongguan.title_of(2)]
    assert home.leftovers() == []
    assert daemon.errors.read_text() == ""


def test_a_batch_that_is_copied_slowly_is_split_with_every_byte_in_its_place(home):
    home.configure(settle=0.05)
    daemon = home.start()
    made = dongguan.tree(dongguan.package(1), dongguan.package(2, M38="普通"), dongguan.package(3))
    for path, data in sorted(made.files.items(), key=lambda item: item[0].endswith("案卷目录.xml")):
        (home.inbox / path).parent.mkdir(parents=True, exist_ok=True)
        with (home.inbox / path).open("wb", buffering=0) as stream:
            stream.write(data[: len(data) // 2])
            time.sleep(0.03)
            stream.write(data[len(data) // 2 :])
        time.sleep(0.1)  # the stall is the input
    [event] = daemon.verdicts(1)
    daemon.stop()
    good, bad = home.bags()
    assert files_under(good / "data") == made.without(dongguan.title_of(2)).files
    assert files_under(bad / "data") == made.without(dongguan.title_of(1)).without(dongguan.title_of(3)).files
    assert home.received(event["receipt"]) == made.files
    only_error(home.report(event["receipt"]), "field.domain", "partial")
    assert [(row.rule, row.findings) for row in home.rows(finding_counts)] == [("field.domain", 1)]
    assert home.leftovers() == []


def test_a_second_daemon_on_the_same_state_refuses_to_start(home):
    first = home.start()
    assert f"another daemon (process {first.pid})" in home.command("run", status=3).stderr
    home.drop(dongguan.package())
    assert first.verdicts(1)


def test_a_wrong_configuration_names_each_key_and_exits_2(home):
    home.configure('colour = 1\n[[inbox]]\npatience = "long"')
    lines = home.command("run", status=2).stderr.splitlines()
    assert sorted(line.split(": ")[2] for line in lines) == ["colour", "inbox[1].patience"]


def test_once_needs_no_configuration_and_has_no_patience(home):
    (home.path / "shoudang.toml").unlink()
    home.drop(dongguan.package(1))
    home.drop(dongguan.package(2).without("审批单"))
    (home.inbox / "a.zip.part").write_bytes(b"PK")
    daemon = home.run_once("--settle", "0.1")
    assert sorted(event["event"] for event in daemon.verdicts(2)) == ["drop.accepted", "drop.rejected"]
    assert home.leftovers() == ["a.zip.part"]


def test_sighup_takes_a_good_configuration_and_keeps_the_old_one_for_a_bad(home):
    daemon = home.start()
    (home.path / "site.toml").write_text('extends = "dongguan"\nfonds = ["999"]\n')
    home.configure('[[inbox]]\n[[inbox]]\nname = "b"\npath = "b"\npacks = ["site.toml"]')
    assert daemon.reload()["event"] == "config.reloaded"
    (home.path / "site.toml").write_text('extends = "dongguan"\nfunds = []\n')
    assert "funds" in daemon.reload()["mistakes"][0]
    home.configure(state="elsewhere")
    assert daemon.reload()["mistakes"] == ["state: a change needs a restart"]
    home.drop(dongguan.package(1), home.path / "b")
    only_error(home.report(daemon.wait("drop.rejected", inbox="b")[0]["receipt"]), "batch.fonds")
    home.drop(dongguan.package(1))
    assert daemon.wait("drop.accepted", inbox="inbox")


def test_it_tells_systemd_that_it_is_ready_alive_and_stopping(home):
    name = f"shoudang-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0{name}")
        manager.settimeout(120)
        daemon = home.start(env={"NOTIFY_SOCKET": f"@{name}"})
        assert [manager.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        daemon.process.terminate()
        wait_for(lambda: manager.recv(99) == b"STOPPING=1")


def test_no_process_outlives_a_killed_daemon(home):
    daemon = home.start()
    home.drop(dongguan.package())
    daemon.verdicts(1)
    family = psutil.Process(daemon.pid).children(recursive=True)
    assert len(family) >= 2
    daemon.kill()

    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    wait_for(lambda: not any(map(alive, family)), "the workers to end")


def test_an_event_wakes_the_scan_also_in_a_plain_folder(home):
    home.configure(rescan=3600)
    (home.inbox / "J0086/2018").mkdir(parents=True)
    daemon = home.start()
    home.drop(dongguan.package(1))
    daemon.verdicts(1)
    home.drop(dongguan.package(2).zipped(), home.inbox / "J0086/2018")
    assert daemon.verdicts(2)[1]["path"] == f"J0086/2018/{dongguan.title_of(2)}.zip"
    assert list((home.inbox / "J0086/2018").iterdir()) == []
