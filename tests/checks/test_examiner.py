import hashlib
import io
import multiprocessing
import os
import signal
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from functools import partial
from pathlib import Path

import pikepdf
import psutil
import pytest
from PIL import Image

from shoudang.checks.examination import reading
from shoudang.checks.examiner import Examiner, Job, warm_up
from shoudang.checks.jobs import Settings
from shoudang.checks.probes import lane
from shoudang.checks.probes.pool import end_idle_probes
from shoudang.checks.roles import Role
from shoudang.errors import CannotCheck, DropChanged
from shoudang.limits import Limits
from shoudang.options import Options
from shoudang.reading.disk import DiskFile, list_disk
from shoudang.reading.memory import InMemory
from tests.content import checked, flipped, media, outcomes
from tests.content.office import edited_pdf
from tests.content.sources import Troubled
from tests.drops import assert_clean, dongguan, only_error
from tests.drops.documents import docx, large_pdf, pdf
from tests.needs import wait_for


def examiner(on_read=lambda count: None, **options):
    return closing(Examiner(Options(**options), on_read))


def job(source, name="a.pdf"):
    return Job(source, name, ("sha256",), role=Role())


def examine(source):
    with examiner() as one:
        return one.result(one.submit(job(source)))


def on_disk(folder, data):
    Path(folder, "a.pdf").write_bytes(data)
    return DiskFile(str(folder), list_disk(folder, ["a.pdf"], Limits())[0])


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def troubled(tmp_path):
    return lambda trouble, times=99: Troubled(trouble, str(tmp_path / trouble), times)


def test_each_ticket_gets_its_own_result_and_every_byte_is_counted():
    files, counts = [pdf(str(number)) for number in range(300)], []
    with examiner(counts.append, processes=3) as one:
        tickets = [one.submit(job(InMemory(data))) for data in files]
        digests = [one.result(ticket).digests["sha256"] for ticket in reversed(tickets)]
    assert digests[::-1] == [hashlib.sha256(data).hexdigest() for data in files]
    assert sum(counts) == sum(map(len, files))


def test_a_very_large_file_gets_the_same_digests(tmp_path):
    data, names = b"".join(bytes([number]) * 1_000_003 for number in range(70)), ("sha256", "md5")
    with examiner() as one:
        result = one.result(one.submit(Job(on_disk(tmp_path, data), "a", names)))
    assert result.digests == {name: hashlib.new(name, data).hexdigest() for name in names}


def test_a_file_is_read_once_and_the_probe_serves_the_next_check(troubled):
    source = troubled("none")
    assert [examine(source).format for _ in range(2)] == ["pdf"] * 2
    first, second = source.readers()
    assert first == second != os.getpid()


def test_after_a_crash_the_file_is_tried_once_more_and_its_neighbours_are_unharmed(troubled):
    source = troubled("crash", times=1)
    with examiner(processes=1) as one:
        tickets = [
            one.submit(job(each)) for each in (*[InMemory(pdf())] * 20, source, *[InMemory(pdf())] * 20)
        ]
        assert {(one.result(ticket).format) for ticket in tickets} == {"pdf"}
    assert len(set(source.readers())) == 2


def test_a_second_crash_gives_no_verdict(troubled):
    source = troubled("crash")
    with pytest.raises(CannotCheck, match=r"a\.pdf: .* died twice \(Segmentation fault"):
        examine(source)
    assert len(source.readers()) == 2
    assert_clean(dongguan.package().check())


def test_a_read_error_is_our_fault(troubled):
    with pytest.raises(CannotCheck, match=r"a\.pdf: Input/output error"):
        examine(troubled("disk"))


def test_a_read_that_stalls_is_our_fault_and_not_the_files(troubled, monkeypatch):
    monkeypatch.setattr(lane, "STALL_SECONDS", 1)
    with pytest.raises(CannotCheck, match="no progress"):
        examine(troubled("hang"))


def test_a_file_that_changed_since_it_was_listed(tmp_path):
    source = on_disk(tmp_path, pdf())
    (tmp_path / "a.pdf").write_bytes(b"other")
    with pytest.raises(DropChanged):
        examine(source)


@pytest.mark.parametrize("mebibytes", [17, 65])
def test_a_mapped_pdf_gets_its_digest_and_shows_its_damage(tmp_path, mebibytes):
    whole = large_pdf(mebibytes)
    for data, rules in ((whole, []), (flipped(whole, len(whole) - 500_000), ["content.damaged"])):
        result = examine(on_disk(tmp_path, data))
        assert result.digests == {"sha256": hashlib.sha256(data).hexdigest()}
        assert [fault.rule for fault in result.faults] == rules


def test_a_mapped_file_that_is_shortened_while_it_is_hashed_gives_no_result(tmp_path):
    source = on_disk(tmp_path, large_pdf(17))
    settings = Settings(Limits(), True, None, 0, (), None)
    cut = partial(os.truncate, tmp_path / "a.pdf", source.size - 1)
    with pytest.raises(DropChanged), reading(job(source), settings, lambda count: cut()):
        pass


EARLY = """
import os, psutil, sys
from shoudang.checks.probes import pool
pool.start_early(2)
probes = [pool.borrow(), pool.borrow()]
for probe in probes:
    probe.send(None, ())
    probe.receive()
print(*(child.pid for child in psutil.Process().children(recursive=True)), flush=True)
probes[int(sys.argv[1])].kill()
try:
    probes[int(sys.argv[1])].receive()
except pool.ProbeDied:
    other = probes[1 - int(sys.argv[1])]
    other.send(None, ())
    print(other.early, other.receive()[0].step, flush=True)
os.kill(os.getpid(), 9)
"""


@pytest.mark.parametrize("killed", "01")
def test_early_probes_are_killed_singly_and_end_with_their_parent(killed):
    done = subprocess.run([sys.executable, "-c", EARLY, killed], capture_output=True, text=True)
    pids, answer = done.stdout.splitlines()
    assert (len(pids.split()), answer) == (2, "True ready")
    wait_for(lambda: all(is_gone(int(pid)) for pid in pids.split()))


def test_a_relative_path_means_the_callers_folder(tmp_path, monkeypatch):
    warm_up()
    monkeypatch.chdir(tmp_path)
    assert examine(on_disk(".", pdf())).format == "pdf"


def slow_pdf():
    """It inflates to 64 GB, of which each mebibyte is compressed alike."""
    packer = zlib.compressobj()
    first, later = (packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH) for _ in range(2))

    def edit(opened):
        opened.pages[0].Contents.write(first + later * 64_000, filter=pikepdf.Name.FlateDecode)

    return edited_pdf(edit, compress_streams=False, stream_decode_level=pikepdf.StreamDecodeLevel.none)


def test_the_time_limit_is_an_error_that_names_the_file_and_keeps_its_digest():
    report = checked("a.pdf", slow_pdf(), limits={"file_seconds": 1})
    assert only_error(report, "content.time-limit").path.endswith("a.pdf")
    assert outcomes(report, "format", "encryption") == ["not-run"] * 2
    assert report.packages[0].digest


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_the_memory_limit_is_an_error_that_names_the_file():
    data = media.picture("TIFF", (9000, 9000), mode="1", compression="packbits")
    report = checked("a.tif", data, limits={"file_memory_bytes": 20 << 20})
    assert only_error(report, "content.memory-limit").path.endswith("a.tif")
    assert_clean(checked("a.tif", data))


def among_many(*odd_jobs, **options):
    """The results of these jobs, when they come between enough others to be bunched."""
    others = [job(InMemory(pdf(str(number)))) for number in range(10)]
    settings, results = Settings(Limits(**options), True, None, 0, (), None), {}
    one = lane.Lane(settings, results.__setitem__)
    with closing(one), ThreadPoolExecutor(1) as thread:
        running = thread.submit(one.run, list(enumerate([*others, *odd_jobs, *others])))
        while not wait([running], 0.05).done:
            one.watch(0.05)
        running.result()
    in_order = [results[ticket] for ticket in range(len(others) * 2 + len(odd_jobs))]
    for other, result in zip(others * 2, in_order[:10] + in_order[-10:], strict=True):
        assert (result.digests["sha256"], result.faults) == (
            hashlib.sha256(other.source.data).hexdigest(),
            (),
        )
    return in_order[10:-10]


def test_a_file_gets_the_same_result_in_a_bunch_as_alone():
    contents = (pdf()[:500], docx("函"), flipped(docx("函"), 60), b"\0\1\2" * 99, large_pdf(1))
    jobs = [job(InMemory(data), name) for data in contents for name in ("a.pdf", "a.docx")]
    with examiner() as one:
        alone = [one.result(one.submit(each)) for each in jobs]
    assert among_many(*jobs) == alone
    assert len({fault.rule for result in alone for fault in result.faults}) >= 3


@pytest.mark.parametrize(("trouble", "cause"), [("crash", "died twice"), ("disk", "Input/output error")])
def test_our_fault_in_a_bunch_names_its_file(troubled, trouble, cause):
    [outcome] = among_many(job(troubled(trouble), "odd.pdf"))
    assert isinstance(outcome, CannotCheck)
    assert str(outcome).startswith("odd.pdf: ")
    assert cause in str(outcome)


def test_the_time_limit_in_a_bunch_falls_on_the_slow_file(troubled):
    [result] = among_many(job(troubled("parser"), "slow.pdf"), file_seconds=1)
    assert [fault.rule for fault in result.faults] == ["content.time-limit"]


def test_a_bunch_that_is_only_slow_costs_no_file_its_verdict(troubled):
    [result] = among_many(job(troubled("hang", times=1)))
    assert (result.format, result.faults) == ("pdf", ())


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_the_memory_limit_in_a_bunch_falls_on_the_greedy_file():
    Image.new("1", (9000, 9000)).save(saved := io.BytesIO(), "TIFF", compression="group4")
    data = saved.getvalue()
    assert len(data) < lane.LARGEST_BUNCHED
    [result] = among_many(job(InMemory(data), "a.tif"), file_memory_bytes=20 << 20)
    assert [fault.rule for fault in result.faults] == ["content.memory-limit"]


def test_an_abandoned_check_ends_its_busy_probe_and_spoils_no_other(troubled):
    source = troubled("hang")
    with examiner() as one:
        for each in (source, InMemory(pdf("left behind"))):
            one.submit(job(each))
        (pid,) = wait_for(source.readers)
    assert is_gone(pid)
    assert examine(InMemory(pdf())).digests == {"sha256": hashlib.sha256(pdf()).hexdigest()}


def test_a_probe_leaves_it_to_its_parent_when_to_stop(troubled):
    source = troubled("none")
    examine(source)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        os.kill(source.readers()[0], number)
    examine(source)
    assert len(set(source.readers())) == 1


def test_an_idle_probe_that_was_killed_is_replaced(troubled):
    source = troubled("none")
    examine(source)
    os.kill(source.readers()[0], signal.SIGKILL)
    assert examine(source).format == "pdf"


def test_a_busy_probe_ends_when_its_parent_is_killed(troubled):
    source = troubled("hang")
    script = f"from tests.checks.test_examiner import *; examine({source!r})"
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    with subprocess.Popen([sys.executable, "-c", script], env=environment) as parent:
        try:
            (pid,) = wait_for(source.readers)
        finally:
            parent.kill()
    wait_for(lambda: is_gone(pid), "the probe to end")


def test_a_probe_that_cannot_start_says_why(monkeypatch):
    end_idle_probes()
    monkeypatch.setattr(sys, "executable", "/nowhere/python")
    with pytest.raises(CannotCheck, match="cannot start a process"):
        dongguan.package().check()


def test_checks_in_several_threads_share_the_pool():
    def check(number):
        return checked("a.pdf", pdf(str(number))[: 500 if number % 2 else None]).verdict

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(check, range(40))) == ["accepted", "rejected"] * 20


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_daemonic_worker_has_probes_of_its_own(troubled):
    source = troubled("none")
    examine(source)
    worker = multiprocessing.get_context("fork").Process(target=examine, args=(source,), daemon=True)
    worker.start()
    worker.join()
    examine(source)
    ours, theirs, ours_again = source.readers()
    assert (worker.exitcode, ours) == (0, ours_again)
    assert theirs != ours


def test_a_probe_loads_no_parser_until_it_needs_one():
    script = "import sys, shoudang.checks.probes.__main__; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert {"pydantic", "pikepdf", "lxml", "PIL", "asn1crypto", "olefile"}.isdisjoint(loaded.split())
