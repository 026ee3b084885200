"""Packages appear whole and checked, or not at all."""

import os
import signal
import subprocess
import sys

import pytest

from shoudang.errors import ShoudangError
from shoudang.options import Options
from shoudang.packing.building import pack
from shoudang.packing.job import new_job
from tests.daemons import files_under
from tests.drops.documents import pdf
from tests.packing.senders import ROWS, Sender, places


@pytest.mark.parametrize("spec", ROWS)
def test_a_file_that_fails_the_check_is_named_with_its_row(tmp_path, spec):
    sender = Sender(tmp_path, spec)
    rows = [sender.row(1), sender.row(2)]
    sender.put("002/材料/截断.pdf", pdf()[:200])
    [(row, heading, message)] = sender.errors(rows)
    assert (row, heading, "002/材料/截断.pdf" in message) == (3, "电子文件", True)


def test_strict_makes_a_warning_an_error(tmp_path):
    sender = Sender(tmp_path, "dongguan")
    assert places(sender.errors([sender.row(1, 脱机载体编号="")], "--strict")) == [(2, "脱机载体编号")]


def test_nothing_is_overwritten_and_no_other_package_is_left(tmp_path):
    sender = Sender(tmp_path, "dat85")
    sender.pack([sender.row(2, 归档流水号=2)])
    before = files_under(sender.out)
    done = sender.run([sender.row(1, 归档流水号=1), sender.row(3, 归档流水号=2)])
    assert (done.exit_code, "0000002.zip exists already" in done.stderr) == (2, True)
    assert files_under(sender.out) == before
    assert len(os.listdir(sender.out)) == 2


def test_a_name_that_is_taken_meanwhile_takes_all_packages_back(tmp_path):
    sender = Sender(tmp_path, "dongguan")
    catalogue = sender.csv([sender.row(1), sender.row(2, 全宗号="072")])

    def take(done, due):
        if done == due:
            (sender.out / "072").mkdir(exist_ok=True)

    with pytest.raises(ShoudangError, match="exists already"):
        pack(new_job("dongguan", Options()), [catalogue], sender.files, sender.out, take)
    assert [path.name for path in sender.out.rglob("*")] == ["072"]


def test_a_file_that_grows_while_it_is_packed_stops_the_run(tmp_path):
    sender = Sender(tmp_path, "dongguan")
    catalogue = sender.csv([sender.row(1), sender.row(2)])
    with pytest.raises(ShoudangError, match=r"002/正文\.pdf: it has changed"):
        pack(
            new_job("dongguan", Options()),
            [catalogue],
            sender.files,
            sender.out,
            lambda *_: sender.put("002/正文.pdf", pdf() + b"\n"),
        )
    assert not sender.out.exists()


# Runs the command, and sends itself a signal when the first file has been written.
STOPPED = """
import os, sys
from shoudang.cli import main
number = int(sys.argv.pop(1))
def stop(event, arguments):
    if event == "os.utime":
        os.kill(os.getpid(), number)
sys.addaudithook(stop)
main()
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_nothing(tmp_path, number):
    sender = Sender(tmp_path, "dongguan")
    words = [int(number), *sender.words([sender.row(1)])]
    done = subprocess.run(
        [sys.executable, "-c", STOPPED, *map(str, words)],
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (done.returncode, done.stderr.strip()) == (1, "Aborted!")
    assert not sender.out.exists()


def test_a_failed_write_leaves_nothing(tmp_path):
    import resource

    sender = Sender(tmp_path, "henan-yj")
    words = sender.words([sender.row(1)])
    done = subprocess.run(
        [sys.executable, "-B", "-m", "shoudang", *words],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
    )
    assert (done.returncode, done.stderr) == (
        3,
        f"shoudang: {sender.out}: File too large; nothing was written\n",
    )
    assert not sender.out.exists()


def test_a_specification_with_no_writer_says_which_have_one(tmp_path):
    done = Sender(tmp_path, "dat48").run([{"题名": "甲"}])
    assert (done.exit_code, "henan-yj" in done.stderr) == (2, True)


def test_names_are_utf8_under_an_ascii_locale(tmp_path):
    sender = Sender(tmp_path, "dongguan")
    words = sender.words([sender.row(1)])
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run([sys.executable, "-m", "shoudang", *words], env=os.environ | ascii_only, check=True)
    assert (sender.out / "071/2024/关于第1号河段清淤的通知/电子档案/正文.pdf").is_file()
