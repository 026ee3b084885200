"""Elements as appendix E writes them: each under its English name, with the Chinese one as its title."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from lxml import etree

from shoudang.packing import markup
from shoudang.packing.entries import Values
from shoudang.reading.xml import Element
from shoudang.rulepacks import Table
from shoudang.specs.dat85.layout import ROOT


def fields(table: Table, values: Mapping[str, str]) -> Iterator[Element]:
    """A required field is written even if it is empty, as the example writes CardType."""
    for name, line in table.fields.items():
        if line.type != "container" and (name in values or line.need == "required"):
            texts = (
                values.each(name) if isinstance(values, Values) and name in values else [values.get(name, "")]
            )
            yield from (markup.node(name, text, title=line.label or name) for text in texts)


def container(name: str, table: Table, children: Iterable[Element]) -> Element:
    return markup.node(name, children, title=table.fields[name].label or name)


def described(title: str, table: str, children: Iterable[Element]) -> bytes:
    """With the comment on its structure that 9.2.5 asks for."""
    comment = etree.Comment(f" 结构见 DA/T 85-2019 {table}和附录E。元素名为英文名称，title 属性为中文名称。 ")
    return markup.document(markup.node(ROOT, [comment, *children], title=title))
