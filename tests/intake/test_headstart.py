"""`run --once` begins on a large drop before the ledger is open. That must never show in a verdict."""

import multiprocessing
import os
import socket
from functools import partial

import pytest

from shoudang import checking
from shoudang.intake import daemon, handling, headstart
from shoudang.intake.listing import FEW_ENTRIES
from tests.drops import dongguan
from tests.intake.promises import assert_delivered_once
from tests.intake.short_runs import SCAN, heavy, run_once


def count_checks(note):
    """Each check that a worker makes itself adds a dot to the note."""
    check = handling.check_members

    def counting(*arguments, **keywords):
        with note.open("a") as file:
            file.write(".")
        return check(*arguments, **keywords)

    handling.check_members = counting


def write_after_the_head_start(path, data):
    """Once it has found what it will, and before the scan has looked."""
    start = daemon.dispatcher_for

    def writing(*arguments, **keywords):
        if check := headstart._ahead.check:
            check._line.recv(1, socket.MSG_PEEK)
        with open(path, "wb") as file:
            file.write(data)
        return start(*arguments, **keywords)

    daemon.dispatcher_for = writing


@pytest.mark.parametrize(("damaged", "verdict"), [(False, "accepted"), (True, "rejected")])
def test_its_check_is_the_one_that_is_delivered(home, note, damaged, verdict):
    made = heavy(damaged=damaged)
    home.drop(made)
    run_once(home, partial(count_checks, note))
    assert note.read_text() == ""
    assert_delivered_once(home, [(made, verdict)])


@pytest.mark.parametrize(("damaged", "verdict"), [(False, "rejected"), (True, "accepted")])
def test_a_drop_that_changes_afterwards_is_judged_as_it_then_is(home, damaged, verdict):
    final = heavy(damaged=not damaged)
    path = home.drop(heavy(damaged=damaged)) / SCAN
    run_once(home, partial(write_after_the_head_start, path, final.files[f"{final.name}/{SCAN}"]))
    assert_delivered_once(home, [(final, verdict)])


def test_a_drop_that_has_not_been_quiet_for_long_enough_is_not_begun(home):
    home.configure(settle=3600)
    home.drop(heavy())
    with home.desk() as desk:
        headstart.begin(desk.config)
    begun = headstart.is_checking()
    headstart.end()
    assert not begun


def test_a_drop_in_a_plain_folder_is_still_judged_alone(home, note):
    made = heavy()
    home.drop(made, home.inbox / "转来")
    run_once(home, partial(count_checks, note))
    [bag] = home.bags()
    assert (note.read_text(), bag.parent, home.received(bag.name)) == (".", home.accepted, made.files)


def count_trees(note):
    """Each tree of a large listing that a check builds itself adds a dot to the note."""
    build = checking.disk_tree

    def building(base, entries, limits):
        if multiprocessing.parent_process().pid == daemon_pid and len(entries) > FEW_ENTRIES:
            with note.open("a") as file:
                file.write(".")
        return build(base, entries, limits)

    daemon_pid, checking.disk_tree = os.getpid(), building
    headstart.FRESH_SECONDS = 300


@pytest.mark.parametrize("done", [False, True])
def test_the_tree_that_was_built_ahead_is_the_one_that_is_checked(home, note, done):
    made = dongguan.tree(*map(dongguan.package, range(FEW_ENTRIES // 5)))
    home.configure(content=False)
    home.drop(made)
    if done:
        (home.inbox / "071.done").touch()
    run_once(home, partial(count_trees, note))
    [bag] = home.bags()
    assert (note.read_text(), bag.parent) == ("", home.accepted)
    assert home.received(bag.name).items() >= made.files.items()


def test_a_file_that_comes_after_its_listing_is_judged_and_delivered_too(home):
    made = dongguan.tree(*map(dongguan.package, range(FEW_ENTRIES // 5)))
    home.configure(content=False)
    home.drop(made)
    late = f"071/2024/发文/{dongguan.title_of(7)}/电子档案/迟到.txt"
    run_once(home, partial(write_after_the_head_start, home.inbox / late, b"late"))
    [receipt] = {bag.name for bag in home.bags()}
    assert home.received(receipt) == made.files | {late: b"late"}
    assert [finding.rule for finding in home.report(receipt).findings if finding.path == late] == [
        "file.unlisted"
    ]
    assert home.leftovers() == []
