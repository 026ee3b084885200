"""No doubles, and what an operator can do about a rejected receipt."""

import json
import os
import shutil
from dataclasses import replace

import pytest

from shoudang.errors import ShoudangError
from shoudang.intake import actions, delivery
from shoudang.intake.bag import read_receipt
from shoudang.intake.handling import handle
from shoudang.intake.history import in_the_light_of
from shoudang.ledger import open_ledger
from shoudang.ledger.receipts import restore_receipt
from shoudang.ledger.tables import receipts as tables
from shoudang.ledger.tables.trail import trail
from shoudang.options import Options
from tests.drops import Made, dat85, dongguan, only_error, rules_of, the
from tests.drops.documents import pdf
from tests.intake.bench import PATIENCE, SETTLE, open_bench
from tests.postgres import database  # noqa: F401

BAD = dongguan.package(2, M38="普通")


@pytest.fixture
def bench(tmp_path, database):  # noqa: F811
    with open_bench(tmp_path, database) as bench:
        yield bench


def outcome(bench, receipt):
    return bench.home.report(actions.outcome_of(bench.desk, receipt).id)


@pytest.mark.parametrize("again", [dongguan.package(), dongguan.package().zipped(top=False, name="b.zip")])
def test_an_identical_package_is_a_duplicate_that_names_the_first_receipt(bench, again):
    first = bench.send(dongguan.package())
    assert {check.id: check.outcome for check in first.checks}["duplicates"] == "passed"
    assert first.receipt in only_error(bench.send(again), "history.duplicate").message


def test_another_package_cannot_use_an_identifier_again(bench):
    first = bench.send(dat85.package(1))
    assert first.receipt in only_error(bench.send(dat85.package(1, seed="另")), "history.identifier").message


def test_an_identifier_is_free_in_another_fonds(bench):
    bench.send(dongguan.package(1))
    only_error(bench.send(dongguan.package(1, title="另一件")), "history.identifier")
    assert bench.send(dongguan.package(1, fonds="072")).verdict == "accepted"


def test_a_correction_may_use_its_originals_identifier_but_not_come_twice(bench):
    original = dat85.package(1)
    bench.send(original)
    assert bench.send(dat85.correction(original)).verdict == "accepted"
    only_error(bench.send(dat85.correction(original)), "history.duplicate")


@pytest.mark.parametrize(("setting", "other"), [("allow-identical", "rejected"), ("allow", "accepted")])
def test_a_setting_allows_duplicates(bench, setting, other):
    bench.configure(duplicates=setting)
    first, second = bench.send(dat85.package(1)), bench.send(dat85.package(1))
    assert second.verdict == "accepted"
    assert first.receipt in the(second, "history.allowed").message
    assert bench.send(dat85.package(1, seed="另")).verdict == other


@pytest.mark.parametrize("shared", ["digest", "records"])
def test_two_packages_of_one_batch_cannot_be_the_same(shared):
    report = dongguan.tree().check()
    first, second = report.packages
    report = replace(report, packages=(first, replace(second, **{shared: getattr(first, shared)})))
    twin = only_error(in_the_light_of({}, report, Options(), "reject"), "history.twin", "partial")
    assert (twin.scope, first.path in twin.message) == (second.path, True)


def test_a_rejected_package_can_be_sent_again(bench):
    for _ in range(2):
        only_error(bench.send(BAD), "field.domain")
    assert bench.send(dongguan.package(2)).verdict == "accepted"


def test_a_listed_package_that_was_accepted_earlier_is_neither_missed_nor_awaited(bench):
    first = bench.send(dongguan.tree(dongguan.package(1), BAD))
    report = bench.send(dongguan.tree().without(dongguan.title_of(1)), seconds=SETTLE)
    assert (report.verdict, rules_of(report)) == ("accepted", [])
    assert first.receipt in the(report, "history.accepted-earlier").message


def test_a_listed_package_that_never_came_is_rejected_after_patience(bench):
    report = bench.send(dongguan.tree().without(dongguan.title_of(1)), seconds=PATIENCE)
    only_error(report, "batch.absent", "partial")


def test_a_whole_batch_reserves_nothing_when_one_package_fails(bench):
    bench.configure(batches="whole")
    assert bench.send(dongguan.tree(dongguan.package(1), BAD)).verdict == "rejected"
    assert bench.send(dongguan.tree()).verdict == "accepted"


def test_of_two_twins_that_race_one_is_accepted(bench, monkeypatch):
    for name in ("a.zip", "b.zip"):
        bench.home.drop(dongguan.package().zipped(top=False, name=name))
    bench.scan.run()
    bench.time += SETTLE
    first, second = bench.scan.run()
    stage = delivery.stage

    def overtaken(*arguments):
        monkeypatch.undo()
        handle(bench.desk, second.id)
        return stage(*arguments)

    monkeypatch.setattr(delivery, "stage", overtaken)
    handle(bench.desk, first.id)
    assert second.id in only_error(bench.home.report(first.id), "history.duplicate").message
    assert (bench.home.report(second.id).verdict, bench.home.leftovers()) == ("accepted", [])


def test_retry_judges_under_todays_rules_and_keeps_the_old_report(bench):
    made = dongguan.tree(dongguan.package(1), BAD)
    old = bench.send(made)
    again = outcome(bench, actions.retry(bench.desk, old.receipt, by="operator"))
    only_error(again, "field.domain")
    (bench.home.path / "site.toml").write_text('extends = "dongguan"\nseverity."field.domain" = "warning"')
    bench.configure(packs=["site.toml"])
    new = outcome(bench, actions.retry(bench.desk, again.receipt, by="operator"))
    assert new.verdict == "accepted"
    assert bench.home.received(new.receipt) == made.without(dongguan.title_of(1)).files
    assert (bench.home.report(old.receipt), bench.home.received(old.receipt)) == (old, made.files)
    assert [row.action for row in bench.home.rows(trail)] == [
        *("drop.partial", "receipt.retry", "drop.rejected", "receipt.retry", "drop.accepted")
    ]


def test_a_waiver_accepts_with_the_errors_and_the_reason(bench):
    old = bench.send(BAD)
    new = outcome(bench, actions.accept(bench.desk, old.receipt, by="档案员", reason="以纸质件\n为准"))
    only_error(new, "field.domain", "accepted")
    assert (new.waiver.by, new.waiver.reason) == ("档案员", "以纸质件 为准")
    assert json.loads((bench.home.accepted / new.receipt / "waiver.json").read_bytes())["by"] == "档案员"
    assert bench.home.received(new.receipt) == BAD.files
    assert [row.title for row in bench.home.rows(tables.records)] == [dongguan.title_of(2)]
    assert "history.duplicate" in rules_of(bench.send(BAD))


def test_a_tree_with_gbk_names_can_be_waived_from_its_tar(bench):
    names = {os.fsdecode(path.encode("gbk")): data for path, data in BAD.files.items()}
    old = bench.send(Made(os.fsdecode(BAD.name.encode("gbk")), names))
    new = outcome(bench, actions.accept(bench.desk, old.receipt, by="档案员", reason="同意"))
    assert (new.verdict, new.drop, new.packages[0].digest) == ("accepted", BAD.name, old.packages[0].digest)


def test_what_is_refused(bench):
    good, bad = bench.send(dongguan.package(1)), bench.send(BAD)
    unsafe = bench.send(dongguan.package(3).plus("../../x.pdf", pdf("x")).zipped())
    absent = bench.send(dongguan.tree(*map(dongguan.package, (4, 5))).without("第5号"), seconds=PATIENCE)

    def refused(words, action, receipt, **more):
        with pytest.raises(ShoudangError, match=words):
            action(bench.desk, receipt, by="档案员", **more)

    refused("no receipt", actions.retry, "%")
    refused("several receipts", actions.retry, "2")
    refused("was accepted", actions.retry, good.receipt)
    refused("needs a reason", actions.accept, bad.receipt, reason=" ")
    refused("tree.escape cannot be waived", actions.accept, unsafe.receipt, reason="急用")
    refused("never came", actions.accept, absent.receipt, reason="急用")
    new = actions.retry(bench.desk, bad.receipt, by="档案员")
    refused("being judged again", actions.retry, bad.receipt)
    outcome(bench, new)
    refused(f"already, as {new}", actions.accept, bad.receipt, reason="急用")
    shutil.rmtree(bench.home.rejected / new)
    refused("no longer there", actions.retry, new)


def test_a_receipt_whose_files_were_edited_is_not_retried(bench):
    old = bench.send(BAD)
    dongguan.package(2).write(bench.home.rejected / old.receipt / "data")
    with pytest.raises(ShoudangError, match="no longer match its manifest"):
        outcome(bench, actions.retry(bench.desk, old.receipt, by="operator"))
    assert (bench.waiting(), bench.home.leftovers()) == ({}, [])


def test_the_receipt_folders_alone_give_the_same_ledger(bench, tmp_path):
    old = bench.send(dongguan.tree(dongguan.package(1), BAD))
    bench.send(dat85.package(1).zipped(), "oa/2024")
    outcome(bench, actions.accept(bench.desk, old.receipt, by="档案员", reason="同意"))
    found = {bag.name: read_receipt(bag) for bag in bench.home.bags()}
    ledger = open_ledger(tmp_path / "new")
    with ledger.writing() as connection:
        for receipt, report in sorted(found.values(), key=lambda pair: pair[0].delivered_at):
            restore_receipt(connection, receipt, report)
        for table in (
            tables.receipts,
            tables.packages,
            tables.records,
            tables.finding_counts,
            tables.reservations,
        ):
            rows = table.select()
            assert set(map(repr, connection.execute(rows))) == set(map(repr, bench.home.rows(rows))) != set()
    ledger.close()
