"""`run --once`, and a drop that is large enough for it to begin on while it starts."""

from shoudang.intake import headstart
from tests.content import flipped
from tests.drops import dongguan
from tests.drops.documents import large_pdf
from tests.intake.forked import Forked

SCAN = "电子档案/扫描件.pdf"


def heavy(*, damaged=False):
    data = large_pdf(1 + (headstart.LEAST_BYTES >> 20))
    return dongguan.package(content={"扫描件.pdf": flipped(data, len(data) // 2) if damaged else data})


def run_once(home, plant, settle="0"):
    run = Forked(home, "--once", "--settle", settle, plant=plant)
    assert run.process.wait(300) == 0, run.story()
