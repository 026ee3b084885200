"""Sources that misbehave in the probe that reads them, as a faulty parser or disk would."""

import errno
import io
import os
import signal
import time
from pathlib import Path
from typing import NamedTuple

from tests.drops.documents import pdf


class Troubled(NamedTuple):
    """A PDF. Each reading adds its process's id to `diary`, and the first `times` of them go wrong."""

    trouble: str
    diary: str
    times: int = 99

    @property
    def size(self):
        return len(pdf())

    def readers(self):
        return list(map(int, Path(self.diary).read_text().split())) if os.path.exists(self.diary) else []

    def open(self):
        with open(self.diary, "a") as diary:
            print(os.getpid(), file=diary)
        if len(self.readers()) <= self.times:
            if self.trouble == "crash":
                os.kill(os.getpid(), signal.SIGSEGV)
            elif self.trouble == "hang":
                time.sleep(3600)
            elif self.trouble == "parser":
                _hang_on("slow.pdf")
            elif self.trouble == "disk":
                raise OSError(errno.EIO, os.strerror(errno.EIO))
        return io.BytesIO(pdf())


def _hang_on(path):
    from shoudang.checks.formats import pdf as checker

    checker.remark_on = lambda subject, *more: time.sleep(3600 if subject.path == path else 0)
