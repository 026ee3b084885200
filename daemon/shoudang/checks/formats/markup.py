"""XML and HTML among the content. No entity is expanded and nothing is fetched."""

from __future__ import annotations

import codecs
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

from lxml import etree

from shoudang.checks.formats.sniffing import read_head
from shoudang.checks.formats.subject import Subject
from shoudang.checks.formats.text import check as check_text
from shoudang.findings import refusal
from shoudang.reading import xml
from shoudang.reading.text import codec_of, encoding_name
from shoudang.reading.zipmember import CHUNK, chunks_of

_HTML_TOKEN = re.compile(
    r"<!--.*?(?:-->|\Z)|<(script|style)\b.*?(?:</\1\s*>|\Z)|<(/?(?:html|head|body|div|table))\b",
    re.IGNORECASE | re.DOTALL,
)


class _Nothing:
    """A parser's target that builds no tree."""

    def close(self) -> None:
        pass


def _parser(*, tree: bool, encoding: str | None = None) -> etree.XMLParser:
    return etree.XMLParser(  # type: ignore[call-overload,no-any-return]
        target=None if tree else _Nothing(),
        encoding=encoding,
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        huge_tree=True,  # a probe's limits apply instead
    )


# A probe has one thread, and making a parser costs more than a small part does.
_TREE, _NO_TREE = _parser(tree=True), _parser(tree=False)


def parse_part(data: bytes) -> etree._Element:
    """A part of a document as a tree. Raises `XMLSyntaxError`."""
    try:
        return _parse(data, _TREE)
    except etree.XMLSyntaxError:
        # Readers of OFD put up with white space before the declaration, and with GBK under any label.
        text = xml.decode_xml(data)[0].text.strip("\0\t\r\n ")
        return _parse(text.encode(), _parser(tree=True, encoding="utf-8"))


def well_formed(chunks: Iterator[bytes]) -> None:
    """Raises `XMLSyntaxError` unless a part of a document is XML."""
    first, second = next(chunks, b""), next(chunks, None)
    if second is not None:
        _feed(_parser(tree=False), chain([first, second], chunks))
        return
    try:
        _parse(first, _NO_TREE)
    except etree.XMLSyntaxError:
        parse_part(first)


def _parse(data: bytes, parser: etree.XMLParser) -> etree._Element:
    try:
        return etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        _raise_if_out_of_memory(error)
        raise


def _feed(parser: etree.XMLParser, chunks: Iterable[bytes]) -> None:
    try:
        for chunk in chunks:
            parser.feed(chunk)
        parser.close()
    except etree.XMLSyntaxError as error:
        _raise_if_out_of_memory(error)
        raise


def _raise_if_out_of_memory(error: etree.XMLSyntaxError) -> None:
    if error.code == etree.ErrorTypes.ERR_NO_MEMORY:
        raise MemoryError from error


def check(subject: Subject) -> None:
    (_check_xml if subject.format == "xml" else _check_html)(subject)


def _check_xml(subject: Subject) -> None:
    chunks = chunks_of(subject.source)
    head = read_head(chunks)
    codec = _codec_of(subject, head)
    try:
        _feed(_parser(tree=False, encoding="utf-8"), _as_utf8(subject, chain([head], chunks), codec))
    except UnicodeError as error:
        if _ends_early(subject, head, codec):
            raise subject.truncated() from error
        raise subject.damaged("encoding", encoding=encoding_name(codec)) from error
    except etree.XMLSyntaxError as error:
        if _ends_early(subject, head, codec):
            raise subject.truncated() from error
        why = xml.syntax_refusal(error, subject.settings.limits).fault.values.get("why", error.msg)
        raise refusal("content.damaged", line=error.lineno, format=subject.title, what=why) from error


def _codec_of(subject: Subject, head: bytes) -> str:
    """Raises `Refused` if the bytes contradict the declaration."""
    # Stop at a tag, since half a character would look like another encoding.
    decoded, untrue = xml.decode_xml(head if b"\0" in head[:200] else head[: head.rfind(b">") + 1])
    declared = codec_of(xml.declared_encoding(decoded.text[:200]) or "")
    if decoded.encoding == "utf-8" and not untrue:
        return declared or "utf-8"
    # Content may be in any language, and only Unicode and Chinese are told by their bytes.
    is_foreign = declared and not declared.startswith(("utf", "gb", "big5", "ascii"))
    if declared and is_foreign and not decoded.encoding.startswith("utf"):
        return declared
    if untrue:
        raise subject.damaged("declaration", **untrue.values)
    return decoded.encoding


def _as_utf8(subject: Subject, chunks: Iterable[bytes], codec: str) -> Iterator[bytes]:
    texts = codecs.iterdecode(chunks, codec)
    first = next(texts, "").removeprefix("\ufeff")
    if first[:1].isspace() and first.lstrip().startswith("<?xml"):
        subject.flaw("leading-space")
        first = first.lstrip()
    return (text.encode() for text in chain([first], texts))


def _ends_early(subject: Subject, head: bytes, codec: str) -> bool:
    name = xml.root_name(head[:CHUNK])
    tail = subject.read(-4096, 4096).decode(codec, "replace")
    return name is None or not re.search(rf"</(\S+:)?{re.escape(name)}\s*>|/>\s*\Z", tail, re.IGNORECASE)


def _check_html(subject: Subject) -> None:
    """A browser shows anything, and HTML may leave end tags out, so only plain signs of a cut count."""
    check_text(subject)
    data = subject.read(0, subject.source.size)
    wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = data.decode("utf-16" if wide else "latin-1", "replace").rstrip()
    tags = Counter(found[2].lower() for found in _HTML_TOKEN.finditer(text) if found[2])
    if tags["/html"] or tags["/body"]:
        return
    inside_tag = re.match("<[A-Za-z/!]|<$", text[max(text.rfind("<"), 0) :]) and text.rfind(">") < text.rfind(
        "<"
    )
    if inside_tag:
        raise subject.truncated()
    if tags["html"] or tags["body"]:
        unclosed = tags["div"] > tags["/div"] or tags["table"] > tags["/table"]
        if unclosed or tags["/head"] or not text.endswith(">"):
            raise subject.truncated()
        subject.flaw("no-end-marker")
