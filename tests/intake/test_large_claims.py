"""A large drop is not listed again right after its claim, so the comparison at delivery must do."""

import socket
from functools import partial

import pytest

from shoudang.intake import claim, delivery, handling
from shoudang.ledger.tables.receipts import receipts, reservations
from shoudang.ledger.tables.register import register_entries
from tests.daemons import files_under
from tests.drops import dongguan
from tests.intake.forked import Forked

PACKAGE = f"071/2024/发文/{dongguan.title_of(7)}"


@pytest.fixture(scope="module")
def made():
    return dongguan.tree(*map(dongguan.package, range(200)))


def writing_claim(path, real_claim=claim.claim):
    def claim_and_write(work, source):
        real_claim(work, source)
        if not (work / claim.DATA / path).is_file() or (work / claim.DATA / path).read_bytes() != b"late":
            (work / claim.DATA / path).write_bytes(b"late")

    return claim_and_write


def write_during_the_claim(path):
    claim.claim = writing_claim(path)


@pytest.mark.parametrize("local", [True, False])
@pytest.mark.parametrize("name", ["说明文件.txt", "电子档案/迟到.pdf"])
def test_a_write_during_the_claim_sends_it_back_to_settle(bench, monkeypatch, made, name, local):
    written, home = f"{PACKAGE}/{name}", bench.home
    monkeypatch.setattr(claim, "claim", writing_claim(written))
    monkeypatch.setattr(delivery, "is_local", lambda path: local)
    home.drop(made)
    assert bench.wait() == []
    assert (home.bags(), home.leftovers()) == ([], ["071"])
    assert files_under(home.inbox) == made.files | {written: b"late"}
    assert home.rows(reservations) == home.rows(register_entries) == []


def write_in_a_lost_race(path):
    """The first reservation is refused, after the fork has looked and before a file is written."""
    reserve = delivery.Delivery._reserve

    def refusing(self, *arguments):
        delivery.Delivery._reserve = reserve
        looks[0]._line.recv(1, socket.MSG_PEEK)
        (self._work / claim.DATA / path).write_bytes(b"late")
        raise delivery._Overtaken

    def looking(*arguments, **keywords):
        looks.append(delivery.last_look(*arguments, **keywords))
        return looks[-1]

    looks, delivery.Delivery._reserve, handling.last_look = [], refusing, looking


@pytest.mark.parametrize(
    ("write", "keys"), [(write_during_the_claim, {}), (write_in_a_lost_race, {"workers": 1})]
)
def test_in_the_daemon_it_is_then_delivered_as_it_has_become(home, made, write, keys):
    written = f"{PACKAGE}/电子档案/迟到.pdf"
    home.configure(content=False, **keys)
    home.drop(made)
    run = Forked(home, "--once", plant=partial(write, written))
    assert run.process.wait(300) == 0, run.story()
    [row] = home.rows(receipts)
    assert (row.packages_accepted, row.packages_rejected) == (199, 1)
    assert home.received(row.id) == made.files | {written: b"late"}
    assert len(home.rows(register_entries)) == 199


def test_it_waits_for_a_file_that_is_open_for_writing(home, made):
    home.configure(content=False)
    home.drop(made)
    with (home.inbox / PACKAGE / "说明文件.txt").open("ab"):
        daemon = home.start()
        [waiting] = daemon.wait("drop.waiting", reason="writer")
        assert waiting["detail"].endswith("说明文件.txt")
        assert home.bags() == []
    assert daemon.verdicts(1)[0]["event"] == "drop.accepted"
