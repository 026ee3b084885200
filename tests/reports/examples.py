"""Reports to render: real ones, and ones grown from them."""

from dataclasses import replace
from functools import cache

from shoudang.report import Package, Waiver
from shoudang.words import Words
from tests.drops import dongguan

RECEIPT = "20261221T103000-7f3a9c-071"
WAIVER = Waiver("林书宁", "2026-12-22T09:00:00+08:00", "原件已灭失")
MARKUP = '<script>alert(1)</script>&amp;#panic("x")$a$*b*[bold]{count}\\'


@cache
def good():
    return dongguan.tree().check()


@cache
def mixed():
    """Two packages, the second with one error and one warning."""
    made = dongguan.tree(dongguan.package(1), dongguan.package(2, M38="普通", M67=None))
    return replace(made.check(), receipt=RECEIPT, inbox="oa")


def error(**changes):
    return replace(next(f for f in mixed().findings if f.severity == "error"), **changes)


def saying(text):
    """With this text in every place that a sender or an archivist fills."""
    words = Words(text, text)
    finding = error(path=f"{text}/{text}", scope=text, messages=words, hints=words, clause=text)
    return replace(
        mixed(),
        drop=text,
        receipt=text,
        inbox=text,
        packages=(Package(text, "rejected"),),
        findings=(finding,),
        checks=tuple(replace(check, reasons=words) for check in mixed().checks),
        waiver=Waiver(text, text, text),
    )


def large(packages, each):
    """So many rejected packages with so many errors each, and a single warning at the very end."""
    paths = [f"071/包{number}" for number in range(packages)]
    errors = [error(scope=path, path=f"{path}/{n}.xml") for path in paths for n in range(each)]
    rare = error(scope=paths[-1], rule="file.stray", severity="warning", messages=Words("罕见", "rare"))
    listed = tuple(Package(path, "rejected") for path in paths)
    return replace(mixed(), verdict="rejected", packages=listed, findings=(*errors, rare))
