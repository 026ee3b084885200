"""`check`, `pack` and `template` run where POSIX's own modules and functions do not exist."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.packing.senders import ROWS, Sender

SAMPLES = Path(__file__).parents[2] / "sample_hotfolders"

# Every Python process that finds this takes POSIX away, the probes and the workbook reader included. The
# standard library's POSIX branches, which Windows would not run, have been loaded by then.
SITECUSTOMIZE = """
import _signal, os, selectors, shutil, signal, socket, subprocess, sys, sysconfig, tempfile, threading, uuid

sysconfig.get_config_vars()
sys.platform = "other"
for name in "fcntl pwd grp resource termios tty pty syslog readline".split():
    sys.modules[name] = None
for name in '''
    fork forkpty register_at_fork getuid geteuid getgid getegid getgroups setsid setpgid killpg nice uname
    sched_getaffinity sysconf statvfs fstatvfs chown fchown lchown fchmod mkfifo mknod pread pwrite readv
    sendfile copy_file_range posix_fadvise posix_fallocate fdatasync sync lockf getloadavg wait wait3 wait4
    pipe2 memfd_create setpriority unshare pathconf major minor getxattr set_blocking get_blocking
    O_NOFOLLOW O_DIRECTORY O_NONBLOCK O_CLOEXEC O_PATH O_TMPFILE O_SYNC O_NOCTTY O_NOATIME
'''.split():
    if hasattr(os, name):
        delattr(os, name)
windows = "SIGABRT SIGFPE SIGILL SIGINT SIGSEGV SIGTERM SIG_DFL SIG_IGN".split()
timers = "alarm setitimer getitimer pause pthread_kill pthread_sigmask sigwait siginterrupt".split()
for name in [name for name in dir(signal) if name.startswith(("SIG", "ITIMER")) or name in timers]:
    if name not in windows:
        delattr(signal, name)
del socket.AF_UNIX
os.supports_dir_fd.clear()
os.supports_fd.clear()
shutil._use_fd_functions = shutil._USE_CP_SENDFILE = False

_Popen = subprocess.Popen
class Popen(_Popen):
    def __init__(self, *arguments, **keywords):
        assert not any(keywords.get(key) for key in ("preexec_fn", "pass_fds", "user", "group")), keywords
        super().__init__(*arguments, **keywords)
    def kill(self):
        self.send_signal(_signal.SIGKILL)
subprocess.Popen = Popen
open(os.environ["WITHOUT_POSIX"], "a").write(f"{os.getpid()}\\n")
"""


@pytest.fixture
def without_posix(tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(SITECUSTOMIZE)
    log = tmp_path / "processes"
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "WITHOUT_POSIX": str(log)}

    def run(*words):
        """Returns the output, and how many processes went without."""
        log.write_text("")
        done = subprocess.run(
            [sys.executable, "-m", "shoudang", *map(str, words)], env=env, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout, len(log.read_text().split())

    return run


@pytest.mark.parametrize("spec", ROWS)
def test_template_and_pack(tmp_path, without_posix, spec):
    sender = Sender(tmp_path, spec)
    assert without_posix("template", "--spec", spec, "--to", tmp_path) == (f"{tmp_path / spec}.xlsx\n", 1)
    catalogue = sender.workbook(目录=[sender.row(1)])
    written, processes = without_posix(
        "pack", "--spec", spec, catalogue, "--files", sender.files, "--to", sender.out
    )
    assert Path(written.strip()).exists()
    assert processes >= 3  # the command, the workbook's reader and a probe


def test_check_with_a_saved_report(tmp_path, without_posix):
    drops = [
        min(path for path in min(spec.glob("good-*")).iterdir())
        for spec in SAMPLES.iterdir()
        if spec.is_dir()
    ]
    output, processes = without_posix("check", "--json", *drops, "--report", tmp_path / "report.html")
    assert len(output.splitlines()) == len(drops) >= 5
    assert processes > 1


def test_check_imports_no_writer():
    code = "import sys, shoudang; shoudang.check(sys.argv[1]); print(*sys.modules)"
    drop = next((SAMPLES / "dongguan/good-windows-zip").iterdir())
    modules = subprocess.run(
        [sys.executable, "-c", code, drop], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "shoudang.specs.dongguan" in modules
    assert [name for name in modules if ".packing" in name or ".write" in name or "xlsxwriter" in name] == []
