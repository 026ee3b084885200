"""XML as the writers emit it: UTF-8, declared, indented."""

from __future__ import annotations

from collections.abc import Iterable

from lxml import etree

from shoudang.reading.xml import Element


def node(tag: str, body: str | Iterable[Element] = (), /, **attributes: str) -> Element:
    element = etree.Element(tag, attributes)
    if isinstance(body, str):
        element.text = body
    else:
        element.extend(body)
    return element


def row(tag: str, values: Iterable[tuple[str, object]]) -> Element:
    return node(tag, (node(name, str(value)) for name, value in values))


def document(root: Element) -> bytes:
    body = etree.tostring(root, encoding="UTF-8", xml_declaration=False, pretty_print=True)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + body
