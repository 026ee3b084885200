"""Work in a fork is only ever a saving: whatever becomes of the fork, the result is the same."""

import subprocess
import sys

import pytest

# In a process of its own, since the tests' own may have threads, and then nothing is forked.
SCRIPT = """
import os, signal, socket, threading, time
from contextlib import closing
from shoudang.intake.aside import Aside

own = os.getpid()
def where():
    return "here" if os.getpid() == own else "aside"
def in_the_fork(trouble):
    return lambda: where() if os.getpid() == own else trouble()
"""


def said(code):
    done = subprocess.run([sys.executable, "-c", SCRIPT + code], capture_output=True, text=True, check=True)
    return done.stdout.strip()


@pytest.mark.parametrize(
    ("aside", "place"),
    [
        ("Aside(where)", "aside"),
        ("Aside(where, held=True)", "aside"),
        ("Aside(where, fork=False)", "here"),
        ("Aside(in_the_fork(lambda: 1 / 0))", "here"),
        ("Aside(in_the_fork(lambda: os.kill(os.getpid(), signal.SIGKILL)))", "here"),
        ("threading.Thread(target=time.sleep, args=[60], daemon=True).start() or Aside(where)", "here"),
    ],
)
def test_where_the_work_is_done(aside, place):
    assert said(f"print(({aside}).result())") == place


def test_false_is_an_answer_and_so_is_more_than_a_socket_holds():
    assert said("print(Aside(in_the_fork(lambda: False)).result())") == "False"
    assert said("print(len(Aside(in_the_fork(lambda: bytes(5_000_000))).result()))") == "5000000"


def test_an_answer_that_is_cut_off_is_not_used():
    code = """
import psutil
aside = Aside(in_the_fork(lambda: bytes(50_000_000)))
aside._line.recv(1, socket.MSG_PEEK)  # it has begun to answer
psutil.Process().children()[0].kill()
print(aside.result())
"""
    assert said(code) == "here"


def test_held_work_is_never_begun_if_it_is_closed_and_leaves_no_process():
    code = """
import psutil
Aside(lambda: print("begun", flush=True), held=True).close()
print(psutil.Process().children())
"""
    assert said(code) == "[]"
