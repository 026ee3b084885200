"""RTF: the group that the file opens with is closed."""

from __future__ import annotations

import re

from shoudang.checks.formats.subject import Subject

_TOKEN = re.compile(rb"[{}]|\\[\\{}]|\\bin(\d{1,10}) ?")


def check(subject: Subject) -> None:
    data = subject.read(0, subject.source.size)
    depth = at = 0
    while found := _TOKEN.search(data, at):
        at = found.end() + int(found[1] or 0)
        depth += (found[0] == b"{") - (found[0] == b"}")
        if depth == 0:
            break
    if depth:
        raise subject.truncated()
    if rest := data[at:].strip(b"\0\t\r\n \x1a"):
        subject.flaw("trailing-bytes", count=len(rest))
