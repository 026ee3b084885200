"""Ways round the limits that `benchmarks/limits.py` has found, each at a small size."""

from dataclasses import fields
from pathlib import Path

import pytest

from shoudang.findings import Refused
from shoudang.limits import MIB, Limits
from shoudang.reading import xml
from shoudang.reading.text import last_line, split_lines
from shoudang.reading.workbook import read_workbook
from tests.content import outcomes
from tests.drops import Made, assert_clean, only_error, rules_of, zip_of
from tests.drops.dongguan import package
from tests.drops.guangdong import xlsx


def refused(read, *arguments):
    with pytest.raises(Refused) as caught:
        read(*arguments)
    return caught.value.fault.rule


def zipped(names):
    return Made("drop.zip", {"drop.zip": zip_of(dict.fromkeys(names, b""), method=0)})


def test_the_manual_names_every_limit():
    page = (Path(__file__).parents[1] / "docs/limits.md").read_text("utf-8")
    assert [field.name for field in fields(Limits) if f"| `{field.name}` |" not in page] == []


def test_a_key_value_file_gets_a_sixteenth_of_the_room():
    made = package()
    made = made.holding(".txt", made[".txt"] + b"#" * (4 * MIB))
    assert str(4 * MIB) in only_error(made.check(), "limit.metadata-bytes").message
    assert_clean(made.check(limits=Limits(metadata_bytes=80 * MIB)))


def test_folders_that_names_only_imply_count_as_entries():
    made = zipped(f"{number}/a/b/c/d" for number in range(10))
    only_error(made.check(limits=Limits(entries=40)), "limit.entries")
    assert "limit.entries" not in rules_of(made.check(limits=Limits(entries=50)))


def test_long_names_use_up_the_entries():
    only_error(
        zipped(f"{n}{'n' * 4000}" for n in range(300)).check(limits=Limits(entries=4096)), "limit.entries"
    )


def test_a_huge_drop_that_nothing_recognises_is_not_read_and_claims_no_check():
    report = zipped(f"{number}.txt" for number in range(10_001)).check()
    only_error(report, "detect.unknown")
    assert report.packages[0].digest is None
    assert "passed" not in outcomes(report, "virus", "content-opens")


@pytest.mark.parametrize("equals", ["=", " = ", "=\n"])
def test_attributes_count_however_they_are_spaced(equals):
    text = "<a " + " ".join(f"a{number}{equals}''" for number in range(10)) + ">1=1, 2=2</a>"
    assert refused(xml.parse, text, Limits(xml_nodes=10)) == "limit.xml-nodes"
    assert len(xml.parse(text, Limits(xml_nodes=11))[0].attrib) == 10


def test_the_predefined_entities_are_not_counted_behind_a_doctype():
    text = '<!DOCTYPE a SYSTEM "a"><a>' + "&amp;&#65;" * 50 + "</a>"
    assert xml.parse(text, Limits(xml_nodes=10))[0].text == "&A" * 50
    assert refused(xml.parse, text.replace("amp", "e"), Limits(xml_nodes=10)) == "xml.entity"


def test_each_filled_cell_of_a_workbook_is_a_node():
    book = xlsx([["a"] * 4] * 3)
    assert refused(read_workbook, book, Limits(xml_nodes=11)) == "workbook.too-large"
    assert len(read_workbook(book, Limits(xml_nodes=12))[0].lines) == 3


@pytest.mark.parametrize("text", ["", "a", "a\n", "\r\r\n\n", "a\r\nb\rc\n\r"])
def test_lines_are_counted_as_they_are_split(text):
    assert last_line(text) == len(split_lines(text))


def test_text_between_elements_is_a_node_and_indentation_is_not():
    limits = Limits(xml_nodes=11)
    assert len(xml.parse("<a>" + "\n  <b>x</b>" * 10 + "\n</a>\n", limits)[0]) == 10
    assert refused(xml.parse, "<a>" + "<b>x</b>y" * 10 + "</a>", limits) == "limit.xml-nodes"


@pytest.mark.parametrize(
    "inner", ["甲<!--c--> <!--d-->乙", "<![CDATA[甲]]> <![CDATA[乙]]>", "&#30002; &#20057;"]
)
def test_a_space_within_a_value_is_no_indentation(inner):
    assert xml.text_of(xml.parse(f"<a>{inner}</a>", Limits())[0]) == "甲 乙"


def test_a_long_value_arrives_whole():
    value = "档😀 a" * 50_000
    assert xml.text_of(xml.parse(f"<a>{value}</a>", Limits())[0]) == value
