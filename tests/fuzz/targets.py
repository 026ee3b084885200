"""The parsers that we wrote, each as a function of bytes that raises only if the parser is at fault."""

import contextlib

from shoudang.checks.formats import zips as _containers  # noqa: F401  (the checks import it too late for atheris)
from shoudang.checks.seals import ofd as _seals  # noqa: F401
from shoudang.findings import Refused
from shoudang.limits import Limits
from shoudang.reading import dates, names, rows, sizes, text, xml, zips
from shoudang.reading.memory import InMemory
from shoudang.reading.retention import retention_code, retention_name
from shoudang.reading.tree import Tree
from tests.drops import zip_of
from tests.drops.dongguan import package
from tests.fuzz.seals import ofd_seal, seal_seeds

LIMITS = Limits(unpacked_bytes=1 << 22)


def file_names(data):
    raw = data.split(b"\n")
    tree, encoding = Tree("top", "top", deepest=8), names.encoding_of_names(raw)
    for name in raw:
        names.decode_disk_name(name, beside_gbk=True).encode()
        tree.add_file(names.decode_name(name, encoding), InMemory(b""))
    placed = list(tree.root.all_files())
    assert len(placed) + len(tree.aside) == len(raw)
    assert bool(tree.aside) == bool(tree.faults)
    for file in placed:
        assert ".." not in file.path.split("/")
        assert tree.root.find(file.path.removeprefix("top/")) is file


def key_value_text(data):
    decoded = text.decode(data)
    row, strays = rows.key_values(decoded.text, "path", "=:：")
    for cell in row.cells + strays:
        assert 1 <= cell.line <= len(data)
        assert b"\n" not in (cell.name + cell.text).encode()


def sizes_and_dates(data):
    value = data.decode("utf-8", "ignore")
    if size := sizes.parse_size(value):
        assert size.matches(int(size.amount * 1024**size.power)) or size.amount.denominator > 1
    if moment := dates.first_moment(value):
        assert dates.parse_moment(moment.iso) == moment
    assert retention_name(retention_code(value)) == retention_name(value)


def xml_text(data):
    xml.root_name(data)
    with contextlib.suppress(Refused):
        root, _ = xml.parse(xml.decode_xml(data)[0].text, LIMITS)
        xml.row_of(root, "path")


def zip_layer(data):
    with contextlib.suppress(Refused):
        entries = zips.read_directory(InMemory(data), LIMITS)
        zips.zip_tree(entries, "top", "top.zip", LIMITS)
        for entry in entries:
            assert sum(map(len, entry.member.chunks())) == entry.member.size


def _zips():
    files = {"甲/a.txt": b"alpha" * 9, "b": b""}
    return [zip_of(files, method=method, gbk=method == 0) for method in (0, 8, 12, 14)]


TARGETS = {
    "names": (file_names, lambda: ["a/謀\\b.txt\n./A/../c\n._d".encode(code) for code in ("utf-8", "gbk")]),
    "text": (
        key_value_text,
        lambda: [package().encoded(".txt", code)[".txt"] for code in ("utf-8", "gbk", "utf-16")],
    ),
    "values": (
        sizes_and_dates,
        lambda: [
            v.encode() for v in ("1.76KB", "D30", "2013-01-05T10:00:00+08:00/20130830", "二〇一三年十月五日")
        ],
    ),
    "xml": (
        xml_text,
        lambda: [package()[".xml"], b' <?xml version="1.0" encoding="GBK"?><!DOCTYPE a []><a b="c"/>'],
    ),
    "zip": (zip_layer, _zips),
    "seal": (ofd_seal, seal_seeds),
}
"""By name: the function, and what makes its first inputs."""
