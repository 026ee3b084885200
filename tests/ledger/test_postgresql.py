"""Addresses, and what PostgreSQL must do where SQLite's single writer does it by itself."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from datetime import timedelta
from threading import Barrier

import psycopg
import pytest
from sqlalchemy import func, select, text
from sqlalchemy.exc import IntegrityError

from shoudang.errors import ConfigurationError
from shoudang.ledger import jobs, open_ledger, presence, reservations, status, trail
from shoudang.ledger.jobs import Job, Source
from shoudang.ledger.postgresql import engine_for, parameters_of
from shoudang.ledger.schema import migrate
from shoudang.ledger.tables import now
from shoudang.ledger.tables.trail import trail as entries
from tests.needs import wait_for
from tests.postgres import database, empty_database, postgresql, shared_server  # noqa: F401

# ruff: noqa: F811

RIVALS = 6
CATALOGUE = (
    "SELECT table_name, column_name, data_type, is_nullable, column_default"
    " FROM information_schema.columns WHERE table_schema = 'public'",
    "SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'",
    "SELECT conname, pg_get_constraintdef(oid)"
    " FROM pg_constraint WHERE connamespace = 'public'::regnamespace",
    "SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE NOT tgisinternal",
)


@pytest.fixture
def ledger(tmp_path, database):
    with closing(open_ledger(tmp_path, database)) as ledger:
        yield ledger


def at_once(ledger, work):
    """The results of several transactions that begin together."""
    barrier = Barrier(RIVALS)

    def rival(number):
        barrier.wait()
        with suppress(IntegrityError), ledger.writing() as connection:
            result = work(connection, number)
            time.sleep(0.02)  # so that the others run into what is not yet committed
            return result

    with ThreadPoolExecutor(RIVALS) as pool:
        return list(pool.map(rival, range(RIVALS)))


def test_the_trail_stays_one_chain(ledger):
    at_once(ledger, lambda connection, number: trail.append(connection, "inbox.collect", inbox=number))
    with ledger.reading() as connection:
        assert connection.scalar(select(func.max(entries.c.number))) == RIVALS
        assert trail.first_break(connection) is None


def test_one_rival_gets_a_reservation(ledger):
    won = at_once(
        ledger, lambda connection, n: reservations.reserve(connection, str(n), ["a", "b"]) or str(n)
    )
    [winner] = filter(None, won)
    with ledger.reading() as connection:
        assert reservations.holders(connection, "ab") == {"a": winner, "b": winner}


def test_a_schedule_fires_for_one_rival(ledger):
    assert all(at_once(ledger, lambda connection, _: status.enrol_inbox(connection, "oa") or True))
    due = now() + timedelta(seconds=1)
    fired = at_once(ledger, lambda connection, _: status.ask_collection(connection, "oa", scheduled_for=due))
    assert fired.count(True) == 1


def test_no_two_rivals_get_one_attempt_and_any_name_survives(ledger):
    source = Source("\udcb5\udcb5", ["\udcff档.zip"])
    with ledger.writing() as connection:
        jobs.add_jobs(connection, [Job("a", "oa", "a", "here", source, 1, 1 << 40, now(), now())])
    taken = at_once(ledger, lambda connection, _: jobs.take(connection, "a"))
    assert sorted(job.attempt for job in taken) == list(range(1, RIVALS + 1))
    assert taken[0].source == source


@pytest.mark.parametrize("batched", [False, True])
def test_only_a_silent_session_that_blocks_another_is_ended(tmp_path, postgresql, batched):
    def ended(seconds):
        with ledger.reading() as connection:
            return presence.end_silent_blockers(connection, seconds)

    def append():
        with ledger.writing() as connection:
            trail.append(connection, "inbox.collect")

    def waiters():
        with ledger.reading() as connection:
            return connection.scalar(
                text("SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock'")
            )

    with closing(open_ledger(tmp_path, postgresql)) as ledger, ThreadPoolExecutor(1) as pool:
        with closing(psycopg.connect(**parameters_of(postgresql))) as silent:
            update = b"UPDATE trail_head SET number = 7 RETURNING pg_backend_pid()"
            if batched:  # the server has had no end of the batch, and so does not call it idle
                silent.pgconn.enter_pipeline_mode()
                silent.pgconn.send_query_params(update, [])
                silent.pgconn.send_flush_request()
                silent.pgconn.flush()
                assert silent.pgconn.get_result().ntuples == 1
            else:
                silent.execute(update)
            assert ended(0) == []
            appended = pool.submit(append)
            wait_for(waiters)
            assert ended(3600) == []
            assert wait_for(lambda: ended(0)) == [silent.info.backend_pid]
        appended.result()


def described(ledger):
    with closing(ledger), ledger.reading() as connection:
        return [sorted(connection.execute(text(query))) for query in CATALOGUE]


def test_migrations_give_the_schema_of_a_new_ledger(tmp_path, postgresql):
    engine = engine_for(postgresql, json.dumps)
    with engine.begin() as connection:
        migrate(connection, "0001")
    engine.dispose()
    with empty_database() as new:
        assert described(open_ledger(tmp_path, postgresql)) == described(open_ledger(tmp_path, new))


@pytest.mark.parametrize("password", ["se@cret", "se/cret", "12/cret", "se%zzcret", "se cret", "se%00cret"])
def test_a_password_that_breaks_the_address_is_not_quoted(password):
    with pytest.raises(ConfigurationError, match="write @ as %40") as caught:
        parameters_of(f"postgresql://archive:{password}@127.0.0.1/ledger")
    assert "cret" not in str(caught.value)
    assert caught.value.__context__ is None


def test_an_address_means_what_it_means_to_psql():
    found = parameters_of(
        "postgres://a:p%40%2F@127.0.0.1:1,127.0.0.1:2/档案?sslmode=require&connect_timeout=3"
    )
    wanted = {
        "password": "p@/",
        "port": "1,2",
        "dbname": "档案",
        "sslmode": "require",
        "connect_timeout": "3",
    }
    assert wanted.items() <= found.items()


def test_a_database_that_cannot_hold_chinese_is_refused(tmp_path):
    with pytest.raises(ConfigurationError, match="its encoding is LATIN1"):
        open_ledger(tmp_path, shared_server().new_database("ENCODING LATIN1"))
