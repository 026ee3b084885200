"""Real watchers and workers on a real PostgreSQL."""

import os
import shutil
import socket
import subprocess
import sys
from datetime import timedelta

import pytest

from shoudang.intake import actions
from shoudang.ledger import presence
from shoudang.ledger.tables import now
from shoudang.ledger.tables.intake import inboxes, jobs
from shoudang.ledger.tables.trail import trail_head
from tests.daemons import VERDICTS, Home
from tests.drops import Made
from tests.intake.cluster.homes import SharedHome, freeze, small, thaw
from tests.intake.promises import assert_delivered_once, verdict_lines
from tests.needs import wait_for
from tests.postgres import PASSWORD

TWO_INBOXES = '[[inbox]]\n[[inbox]]\nname = "{}"\npath = "other"\n'.format("档" * 64)


def large(number):
    return Made.folder(f"large{number}", {f"{n}.txt": b"x" for n in range(600)})


def assert_accepted_once(home, *sent):
    home.verdicts(len(sent))
    assert_delivered_once(home, [(made, "accepted") for made in sent])
    assert list(verdict_lines(home).values()) == [1] * len(sent)


@pytest.mark.parametrize("workers", [0, 2])
def test_run_once_needs_no_worker(home, workers):
    home.configure(workers=workers)
    home.drop(small(1))
    home.run_once()
    assert_accepted_once(home, small(1))
    assert (home.count("procrastinate_jobs"), home.count("procrastinate_workers")) == (0, 0)


def test_a_lone_daemon_does_the_work_itself(home):
    (home.path / "shoudang.toml").write_text(f'database = "{home.database}"\nsettle = 0.1\n')
    daemon = home.start()
    home.drop(small(1))
    assert_accepted_once(home, small(1))
    daemon.stop()
    assert not (home.state / "ledger.sqlite").exists()


def test_a_watcher_without_workers_says_so_and_a_worker_then_delivers(home):
    watcher = home.start()
    home.drop(small(1))
    [warning] = watcher.wait("queue.unattended")
    assert "shoudang worker" in warning["reason"]
    wait_for(lambda: home.count("procrastinate_jobs WHERE status = 'todo'") == 1)
    worker = home.worker()
    assert_accepted_once(home, small(1))
    assert worker.events(*VERDICTS)
    watcher.wait("queue.attended")
    wait_for(lambda: home.count("procrastinate_jobs") + home.count("procrastinate_events") == 0)
    with home.desk() as desk, desk.ledger.reading() as connection:
        found = [(member.role, member.pid) for member in presence.members(connection)]
    assert found == [("watcher", watcher.pid), ("worker", worker.pid)]
    assert (home.status()["running"], home.status()["pid"]) == (True, watcher.pid)


def test_processes_that_start_together_install_the_schema_once(home):
    started = [home.spawn(name, home.path) for name in ("run", "worker", "run", "worker")]
    for daemon in started:
        daemon.wait("daemon.ready", "worker.ready")
    home.drop(small(1))
    assert_accepted_once(home, small(1))
    for daemon in started:
        daemon.stop()


def test_a_crash_on_one_drop_takes_no_other(home):
    home.start()
    worker = home.worker(3)
    for made in (small(1), small(2)):
        home.close_gate(made)
        home.drop(made)
    victim, bystander = home.at_gate(small(1)), home.at_gate(small(2))
    victim.kill()
    assert [event["drop"] for event in worker.verdicts(1)] == [small(1).name]
    assert bystander.is_running()
    home.open_gate(small(2))
    assert_accepted_once(home, small(1), small(2))
    assert [event["reason"] for event in home.events("drop.held")] == ["its worker was killed by SIGKILL"]


def test_large_drops_do_not_hold_up_small_ones(home):
    home.configure(patience=0)
    home.start()
    for number in (1, 2):
        home.close_gate(large(number))
        home.drop(large(number))
    wait_for(lambda: home.count("procrastinate_jobs") == 2)
    worker = home.worker(2)
    wait_for(lambda: home.count("procrastinate_jobs WHERE status = 'doing'"))
    home.drop(small(1))
    assert [event["drop"] for event in worker.verdicts(1)] == [small(1).name]
    assert home.count("procrastinate_jobs WHERE status = 'todo'") == 1


def test_an_inbox_does_not_wait_for_the_backlog_of_another(home):
    home.configure(TWO_INBOXES)
    home.start()
    for number in range(1, 9):
        home.drop(small(number))
    wait_for(lambda: home.count("procrastinate_jobs") == 8)
    home.drop(small(9), home.path / "other")
    wait_for(lambda: home.count("procrastinate_jobs") == 9)
    assert small(9).name in [event["drop"] for event in home.worker().verdicts(9)[:2]]


@pytest.mark.parametrize("fate", ["killed", "frozen", "one process frozen"])
def test_a_job_is_taken_over(home, fate):
    home.configure(takeover=3)
    home.start()
    first = home.worker()
    home.close_gate(small(1))
    home.drop(small(1))
    process = home.at_gate(small(1))
    second = home.worker()
    {"killed": first.kill, "frozen": lambda: freeze(first), "one process frozen": process.suspend}[fate]()
    home.verdicts(1)
    home.open_gate(small(1))
    if fate == "frozen":
        thaw(first)
        second.stop()
        home.drop(small(2))  # it has only one process, which must be done with the first
        assert_accepted_once(home, small(1), small(2))
    else:
        assert_accepted_once(home, small(1))


def test_a_long_job_is_left_to_its_living_worker(home):
    home.configure(takeover=6)
    home.start()
    home.worker(2)
    home.close_gate(small(1))
    home.drop(small(1))
    home.at_gate(small(1))
    wait_for(
        lambda: home.count("procrastinate_events WHERE type = 'started' AND at < now() - interval '8 s'")
    )
    assert [(job.attempt, job.crashes) for job in home.rows(jobs)] == [(1, 0)]


def test_a_silent_holder_of_the_trail_is_cut_off(home):
    home.configure(takeover=2, workers=1)
    daemon = home.start()
    with home.desk() as desk, desk.ledger.engine.connect() as connection:
        connection.execute(trail_head.update().values(number=99))
        home.drop(small(1))
        daemon.wait("ledger.unblocked")
        connection.invalidate()
    assert_accepted_once(home, small(1))


def test_sigterm_hands_a_job_on_without_counting_a_crash(home):
    home.configure(takeover=3600)
    home.start()
    first = home.worker()
    home.close_gate(small(1))
    home.drop(small(1))
    home.at_gate(small(1))
    home.worker()
    first.stop()
    assert first.events()[-1]["event"] == "worker.stopped"
    assert_accepted_once(home, small(1))
    assert not home.events("drop.held")


def test_sighup_reloads_a_worker_and_systemd_is_told(home, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0shoudang-{os.getpid()}")
        manager.settimeout(60)
        worker = home.worker(env={"NOTIFY_SOCKET": f"@shoudang-{os.getpid()}"})
        assert [manager.recv(100), manager.recv(100)] == [b"READY=1", b"WATCHDOG=1"]
    home.start()
    home.configure(database=home.database + "2")
    assert worker.reload()["mistakes"] == ["database: a change needs a restart"]
    home.configure(specs=["dat85"])
    assert worker.reload()["event"] == "config.reloaded"
    home.drop(small(1).zipped())
    (home.inbox / f"{small(1).zipped().name}.done").touch()
    assert worker.verdicts(1)[0]["event"] == "drop.rejected"


def test_a_worker_carries_out_a_retry_while_no_watcher_runs(home):
    home.drop(small(1, M38="普通").zipped())
    [event] = home.run_once().verdicts(1)
    worker = home.worker()
    assert "accepted:" in home.command("accept", event["receipt"], "--reason", "以纸质件为准").stdout
    assert worker.verdicts(1)[0]["retry_of"] == event["receipt"]


@pytest.mark.parametrize("crash", [False, True])
def test_drops_wait_for_a_database_that_is_restarted(tmp_path, server, crash):
    with SharedHome(tmp_path, server.new_database()) as home:
        watcher, worker = home.start(), home.worker()
        home.close_gate(small(1))
        home.drop(small(1))
        home.at_gate(small(1))
        server.stop(crash=crash)
        home.open_gate(small(1))
        home.drop(small(2))
        watcher.wait("inbox.held")
        worker.wait("queue.unavailable")
        assert (home.inbox / small(2).name).is_dir() and not home.bags()
        assert "Connection refused" in home.command("status", status=3).stderr
        server.start()
        assert_accepted_once(home, small(1), small(2))
        worker.wait("queue.resumed")
        assert len(worker.events("queue.unavailable")) == 1


def test_a_missed_schedule_is_made_up_once_by_two_watchers(home):
    home.configure('[[inbox]]\nschedule = "0 3 1 1 *"\n')
    home.start().stop()
    with home.desk() as desk, desk.ledger.writing() as connection:
        connection.execute(inboxes.update().values(scheduled_until=now() - timedelta(days=1200)))
    home.drop(small(1))
    watchers = [home.spawn("run", home.path) for _ in range(2)]
    home.worker()
    for watcher in watchers:
        watcher.wait("daemon.ready")
    assert_accepted_once(home, small(1))
    wait_for(lambda: home.rows(inboxes)[0].collections_done)
    assert (home.rows(inboxes)[0].collections_asked, len(home.events("schedule.fired"))) == (1, 1)
    home.drop(small(2))
    with home.desk() as desk:
        actions.collect(desk, "inbox", by="档案员")
    assert_accepted_once(home, small(1), small(2))


def test_a_worker_may_mount_the_folders_elsewhere(home, tmp_path, mount):
    mount("bindfs", "-o", "attr_timeout=0,entry_timeout=0", home.path, tmp_path / "far")
    home.start()
    worker = home.worker(home=tmp_path / "far")
    home.drop(small(1))
    assert_accepted_once(home, small(1))
    worker.stop()


def test_a_drop_that_was_claimed_for_no_job_comes_back(home):
    home.configure(takeover=1, workers=1)
    home.start()
    stray = home.inbox / ".draft"
    home.drop(small(1), stray / "data")
    stray.rename(home.inbox / ".shoudang-20260101T000000-abcdef-x")
    assert [event["drop"] for event in home.verdicts(1)] == [small(1).name]


def test_a_daemon_on_sqlite_and_the_cluster_keep_each_other_out(home):
    address, home.database = home.database, None
    (home.path / "shoudang.toml").write_text("workers = 1\n")
    daemon = home.start()
    home.database = address
    home.configure()
    assert "a daemon on SQLite" in home.command("worker", status=3).stderr
    daemon.stop()
    home.worker()
    (home.path / "shoudang.toml").write_text("workers = 1\n")
    assert "already running" in home.command("run", status=3).stderr


def test_a_worker_needs_postgresql_and_the_folders(home, tmp_path):
    with Home(tmp_path / "lone") as lone:
        assert "a worker needs PostgreSQL" in lone.command("worker", status=2).stderr
    shutil.rmtree(home.accepted)
    assert f"{home.accepted}: no such folder" in home.command("worker", status=3).stderr
    assert not home.accepted.exists()


@pytest.mark.parametrize("module", ["psycopg", "procrastinate"])
@pytest.mark.parametrize("name", ["run", "worker"])
def test_a_missing_extra_is_named(home, name, module):
    code = f"import sys; sys.modules[{module!r}] = None; from shoudang.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, name, home.path], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert ".[postgresql]" in done.stderr


@pytest.mark.parametrize("name", ["run", "worker", "status"])
def test_a_wrong_password_is_not_repeated(home, name):
    home.configure(database=home.database.replace(PASSWORD, f"{PASSWORD}2"))
    done = home.command(name, status=3)
    assert "password authentication failed" in done.stderr
    assert PASSWORD not in done.stdout + done.stderr
