"""What is a drop, and when it is judged."""

import os
from dataclasses import replace

import pytest

from shoudang.intake import actions
from shoudang.ledger import jobs
from tests.daemons import files_under
from tests.drops import Made, dat85, dongguan, only_error
from tests.intake.bench import PATIENCE, SETTLE

TITLE = dongguan.title_of(1)


def touch(path):
    """Later than anything written before, however coarse the file system's clock."""
    path.touch()
    first = path.stat().st_ctime_ns
    while path.stat().st_ctime_ns == first:
        path.touch()


def test_a_change_deep_in_the_tree_starts_the_wait_again(bench):
    made = dongguan.tree()
    bench.home.drop(made)
    assert bench.wait(SETTLE - 1) == []
    touch(bench.home.inbox / made.path("审批单.pdf"))
    assert bench.wait(SETTLE - 1) == []
    assert bench.waiting() == {"071": "settling"}
    assert [report.verdict for report in bench.wait(1)] == ["accepted"]


@pytest.mark.parametrize("year", [1980, 2090])
def test_an_old_or_future_modification_time_changes_nothing(bench, year):
    top = bench.home.drop(dongguan.package())
    for path in (top, *top.rglob("*")):
        os.utime(path, ((year - 1970) * 31_557_600,) * 2)
    assert bench.wait(SETTLE - 1) == []
    assert len(bench.wait(1)) == 1


def test_an_unfinished_drop_stays_in_place_until_patience_runs_out(bench):
    made = dongguan.package().without("审批单")
    bench.home.drop(made)
    assert bench.wait() == bench.wait(PATIENCE - SETTLE - 1) == []
    assert (bench.waiting(), files_under(bench.home.inbox)) == ({TITLE: "unfinished"}, made.files)
    [report] = bench.wait(1)
    only_error(report, "file.absent")


def test_an_error_that_no_waiting_could_mend_is_judged_at_once(bench):
    only_error(bench.send(dongguan.package(M38="普通")), "field.domain")


def test_packages_under_fonds_and_year_wait_for_their_catalogues(bench):
    made = dongguan.tree()
    made.without("案卷目录").write(bench.home.inbox)
    assert bench.wait(PATIENCE - 1) == []
    made.write(bench.home.inbox)
    assert [(report.drop, report.verdict) for report in bench.wait()] == [("071", "accepted")]


def test_a_temporary_name_inside_a_drop_gets_patience(bench):
    bench.home.drop(dongguan.package().plus("电子档案/附件.pdf.filepart", b"%PDF"))
    assert bench.wait() == []
    assert bench.waiting() == {TITLE: "unfinished"}


@pytest.mark.parametrize("name", ["a.zip.done", "a.done", "A.ZIP.DONE"])
def test_a_done_file_ends_both_waits_and_is_kept(bench, name):
    bench.home.drop(dongguan.package().without("审批单").zipped(name="a.zip", top=False))
    touch(bench.home.inbox / name)
    [report] = bench.wait(0)
    only_error(report, "file.absent")
    assert (bench.home.received(report.receipt).keys(), bench.home.leftovers()) == ({"a.zip", name}, [])


def test_a_done_file_ends_a_patience_that_has_begun(bench):
    bench.home.drop(dongguan.package().without("审批单"))
    assert bench.wait() == []
    touch(bench.home.inbox / f"{TITLE}.done")
    assert len(bench.wait(0)) == 1


def test_a_done_file_is_ignored_if_the_drop_changed_after_it(bench):
    made = dongguan.package().without("审批单")
    bench.home.drop(made)
    touch(bench.home.inbox / f"{TITLE}.done")
    touch(bench.home.inbox / made.path("正文.docx"))
    assert bench.wait(PATIENCE - 1) == []


def test_what_is_never_a_drop(bench):
    names = [".upload/a.zip", ".a.zip", "Thumbs.db", "~$a.docx", "x.done", "J1/2018/.b.zip", "J1/desktop.ini"]
    Made("", dict.fromkeys(names, b"x")).write(bench.home.inbox)
    (bench.home.inbox / "empty/too").mkdir(parents=True)
    assert bench.wait(2 * PATIENCE) == []
    assert (bench.waiting(), sorted(files_under(bench.home.inbox))) == ({}, sorted(names))


def test_plain_folders_stay_and_a_broken_zip_in_them_goes_alone(bench):
    report = bench.send(Made("a.zip", {"a.zip": b"PK\3\4 cut"}), "J0086/2018", PATIENCE)
    assert (report.drop, report.verdict) == ("a.zip", "rejected")
    assert list((bench.home.inbox / "J0086/2018").iterdir()) == []


def test_a_stray_file_does_not_take_a_senders_folders_with_it(bench):
    assert bench.send(dongguan.package().zipped(), "J0086/2018").verdict == "accepted"
    only_error(bench.send(Made("a.txt", {"a.txt": b"x"}), "J0086/2018", PATIENCE), "detect.unknown")
    assert (bench.home.inbox / "J0086/2018").is_dir()


def test_a_folder_that_nothing_recognises_is_one_drop_after_patience(bench):
    made = Made.folder("照片", {"一/a.txt": b"a", "一/b.zip": b"b", "c.txt": b"c"})
    bench.home.drop(made)
    assert bench.wait(PATIENCE - 1) == []
    [report] = bench.wait(1)
    assert (report.spec, bench.home.received(report.receipt)) == (None, made.files)


def test_packages_wait_while_the_folder_round_them_is_still_being_filled(bench):
    made = dat85.batch(*(dat85.package(serial).zipped() for serial in (1, 2, 3)))
    for path in sorted(made.files, key=lambda path: not path.endswith(".zip")):
        assert bench.wait(SETTLE - 1) == []
        Made("", {path: made.files[path]}).write(bench.home.inbox)
    assert [(report.drop, len(report.packages)) for report in bench.wait()] == [(made.name, 3)]


def test_a_loose_batch_is_one_drop_and_is_split_with_its_sidecars(bench):
    good = dat85.vouched(dat85.package(1).zipped(), "md5")
    bad = dat85.vouched(dat85.package(2).zipped(), "md5").holding(".md5", b"0" * 32)
    made = dat85.loose(good, bad)
    report = bench.send(made)
    only_error(report, "sidecar.mismatch", "partial")
    sides = [files_under(bag / "data").keys() - {made.name} for bag in bench.home.bags()]
    assert sides == [good.files.keys(), bad.files.keys()]
    assert (bench.home.received(report.receipt), bench.home.leftovers()) == (made.files, [])


def test_an_inbox_can_expect_a_catalogue(bench):
    bench.configure(expect=["catalogue"])
    made = dat85.loose()
    bench.home.drop(Made("", made.without(made.name).files))
    assert bench.wait(PATIENCE - 1) == []
    (bench.home.inbox / made.name).write_bytes(made.files[made.name])
    assert [(report.verdict, len(report.packages)) for report in bench.wait()] == [("accepted", 2)]
    assert bench.send(dongguan.package()).verdict == "accepted"


def test_an_inbox_can_expect_a_sidecar(bench):
    bench.configure(expect=["sidecar"])
    made = dat85.vouched(dat85.package().zipped(), "sha256")
    bench.home.drop(made.without(".sha256"))
    assert bench.wait(PATIENCE - 1) == []
    made.write(bench.home.inbox)
    [report] = bench.wait()
    assert bench.home.received(report.receipt) == made.files


def test_a_sidecar_waits_with_an_upload_under_a_temporary_name(bench):
    made = dat85.vouched(dat85.package().zipped(), "md5")
    Made("", {made.path(".md5"): made[".md5"], f"{made.name}.part": made[".zip"]}).write(bench.home.inbox)
    assert bench.wait(2 * PATIENCE) == []
    (bench.home.inbox / f"{made.name}.part").rename(bench.home.inbox / made.name)
    [report] = bench.wait()
    assert bench.home.received(report.receipt) == made.files


def test_a_sidecar_that_comes_while_the_drop_is_queued_is_checked_with_it(bench):
    made = dat85.vouched(dat85.package().zipped(), "md5").holding(".md5", b"0" * 32)
    bench.home.drop(made.without(".md5"))
    bench.scan.run()
    bench.time += SETTLE
    assert len(bench.scan.run()) == 1
    (bench.home.inbox / made.path(".md5")).write_bytes(made[".md5"])
    bench.work()
    [report] = bench.wait()
    only_error(report, "sidecar.mismatch")


def test_a_file_that_is_open_for_writing_outlasts_patience(bench):
    made = dongguan.package()
    bench.home.drop(made)
    with (bench.home.inbox / made.path("正文.docx")).open("ab"):
        assert bench.wait(2 * PATIENCE) == []
        assert bench.waiting() == {TITLE: "writer"}
        assert files_under(bench.home.inbox) == made.files
    bench.restart()
    assert len(bench.wait()) == 1


def test_a_drop_that_keeps_changing_is_named(bench):
    for _ in range(PATIENCE // 4 + 2):
        touch(bench.home.inbox / "a.zip")
        bench.time += 4
        bench.scan.run()
    assert bench.waiting() == {"a.zip": "busy"}


def test_a_collection_takes_what_is_there_when_it_begins(bench):
    bench.configure('[[inbox]]\nschedule = "0 2 * * *"')
    bench.home.drop(dongguan.package(1))
    assert bench.wait(2 * PATIENCE) == []
    assert bench.waiting() == {TITLE: "schedule"}
    actions.collect(bench.desk, "inbox", by="operator")
    bench.scan.run()
    bench.home.drop(dongguan.package(2))
    assert [report.drop for report in bench.wait()] == [TITLE]
    assert bench.wait(2 * PATIENCE) == []
    assert bench.waiting() == {dongguan.title_of(2): "schedule"}


def test_a_job_whose_signature_was_reckoned_another_way_settles_again(bench):
    """So an upgrade may change how it is reckoned."""
    made = dongguan.package()
    bench.home.drop(made)
    bench.scan.run()
    bench.time += SETTLE
    [ticket] = bench.scan.run()
    with bench.desk.ledger.writing() as connection:
        job = jobs.find_job(connection, ticket.id)
        jobs.change(connection, job, source=replace(job.source, signature="0" * 64))
    bench.work()
    [report] = bench.wait() + bench.wait()
    assert (report.verdict, bench.home.received(report.receipt)) == ("accepted", made.files)
