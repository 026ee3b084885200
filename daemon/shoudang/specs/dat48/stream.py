"""An EEP file as a tree of its metadata, with the content going to disk and never held in memory.

expat is used, and not lxml, since lxml gives either a whole text node or no line numbers.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from xml.parsers import expat

from shoudang.findings import Fault, Refused, refusal
from shoudang.limits import Limits
from shoudang.reading.rows import trim
from shoudang.reading.text import encoding_name, split_lines
from shoudang.reading.xml import decode_xml
from shoudang.specs.dat48.payload import Payload
from shoudang.words import Words, phrase

ROOT = "电子文件封装包"
DATA = "编码数据"

_SAMPLE = 1 << 16
_ERRORS = expat.errors
_ENDED_EARLY = (
    _ERRORS.XML_ERROR_NO_ELEMENTS,
    _ERRORS.XML_ERROR_UNCLOSED_TOKEN,
    _ERRORS.XML_ERROR_UNCLOSED_CDATA_SECTION,
)
_PHRASES = {
    _ERRORS.XML_ERROR_JUNK_AFTER_DOC_ELEMENT: "xml.second-root",
    _ERRORS.XML_ERROR_XML_DECL: "xml.declaration",
    _ERRORS.XML_ERROR_MISPLACED_XML_PI: "xml.declaration",
    _ERRORS.XML_ERROR_BAD_CHAR_REF: "xml.character",
    _ERRORS.XML_ERROR_INVALID_TOKEN: "dat48.token",
    _ERRORS.XML_ERROR_UNDEFINED_ENTITY: "dat48.entity",
}


@dataclass(eq=False, slots=True)
class Node:
    name: str
    """Without its namespace."""
    line: int
    attributes: dict[str, str]
    children: list[Node] = field(default_factory=list)
    text: str = ""
    payload: Payload | None = None

    def all(self, *path: str) -> list[Node]:
        """The elements at the end of this path of names."""
        nodes = [self]
        for name in path:
            nodes = [child for node in nodes for child in node.children if child.name == name]
        return nodes

    def first(self, *path: str) -> Node | None:
        return next(iter(self.all(*path)), None)


@dataclass(frozen=True)
class Document:
    root: Node
    namespace: str


def read_document(
    chunks: Iterator[bytes], limits: Limits, scratch: Callable[[], Path], remark: Callable[[Fault], None]
) -> Document:
    """`remark` takes the faults that do not stop the reading. Raises `Refused` for one that does."""
    builder = _Builder(limits, scratch, remark)
    try:
        for text in _decoded(chunks, remark, builder.line):
            builder.feed(text)
        return builder.finish()
    finally:
        builder.close()


def _decoded(
    chunks: Iterator[bytes], remark: Callable[[Fault], None], line: Callable[[], int]
) -> Iterator[str]:
    start = b""
    while len(start) < _SAMPLE and (chunk := next(chunks, None)) is not None:
        start += chunk
    codec = _encoding(start[:_SAMPLE], remark)
    decoder = codecs.getincrementaldecoder(codec)()
    values = {"encoding": encoding_name(codec)}
    for data in chain([start], filter(None, chunks), [b""]):
        try:
            yield decoder.decode(data, final=not data)
        except UnicodeDecodeError as error:
            yield error.object[: error.start].decode(codec, "replace")  # to learn the line
            byte = error.object[error.start : error.start + 1].hex().upper()
            rule = "text.damaged" if error.object[error.end :].strip(b"\0") else "text.truncated"
            raise Refused(Fault(rule, values | {"byte": byte}, line=line())) from error


def _encoding(sample: bytes, remark: Callable[[Fault], None]) -> str:
    """The tags are Chinese, so the start of the file shows what all of it is."""
    if b"\0" not in sample[:200]:
        sample = sample[: sample.rfind(b">") + 1] or sample  # not in the middle of a character
    decoded, untrue = decode_xml(sample)
    if untrue:
        remark(untrue)
    elif decoded.encoding != "utf-8":
        remark(
            Fault("xml.not-utf8", {"found": encoding_name(decoded.encoding)}, line=decoded.first_foreign_line)
        )
    return decoded.encoding


class _Builder:
    def __init__(self, limits: Limits, scratch: Callable[[], Path], remark: Callable[[Fault], None]) -> None:
        self._limits, self._scratch, self._remark = limits, scratch, remark
        self._top = Node("", 1, {})
        self._open: list[tuple[Node, list[str]]] = [(self._top, [])]
        self._namespace, self._started = "", False
        self._skipped_lines = self._nodes = self._payloads = 0
        self._held = 0
        """Characters of metadata in the tree."""
        self._unheard = 0
        """Characters fed since the parser last passed anything on. It keeps a tag or a comment whole."""
        self._parser = parser = expat.ParserCreate("utf-8", " ")
        parser.buffer_text, parser.buffer_size = True, 1 << 20
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.StartDoctypeDeclHandler = lambda *_: remark(Fault("xml.doctype", line=self.line()))
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        parser.specified_attributes = True  # no defaults from a DTD

    def line(self) -> int:
        return self._parser.CurrentLineNumber + self._skipped_lines

    def feed(self, text: str) -> None:
        if not self._started and text:
            text, self._started = self._without_lead(text.removeprefix("\ufeff")), True
        self._unheard += len(text)
        self._parse(text, final=False)
        if self._held + self._unheard > self._limits.metadata_bytes:
            raise refusal("dat48.metadata-bytes", line=self.line(), limit=self._limits.metadata_bytes)

    def finish(self) -> Document:
        self._parse("", final=True)
        return Document(self._top.children[0], self._namespace)

    def close(self) -> None:
        for node, _ in self._open:
            if node.payload:
                node.payload.close()

    def _without_lead(self, text: str) -> str:
        if not (lead := re.match(r"\s+(?=<\?xml)", text)):
            return text
        self._remark(Fault("xml.leading-space", line=1))
        self._skipped_lines = len(split_lines(lead[0])) - 1
        return text[lead.end() :]

    def _parse(self, text: str, *, final: bool) -> None:
        try:
            self._parser.Parse(text, final)
        except expat.ExpatError as error:
            line, message = error.lineno + self._skipped_lines, _ERRORS.messages[error.code]
            # A share may give a file its full length, as zeros, before the bytes are copied.
            if message in _ENDED_EARLY or text.endswith("\0" * 16):
                raise refusal("xml.truncated", line=line) from error
            raise refusal("xml.syntax", line=line, why=self._explain(message)) from error

    def _explain(self, message: str) -> Words:
        node = self._open[-1][0]
        if message == _ERRORS.XML_ERROR_TAG_MISMATCH:
            return phrase("xml.unclosed", open=node.name, line=node.line)
        if not self._top.children and message in (_ERRORS.XML_ERROR_SYNTAX, _ERRORS.XML_ERROR_INVALID_TOKEN):
            return phrase("xml.no-root")
        return phrase(_PHRASES[message]) if message in _PHRASES else phrase("xml.other", detail=message)

    def _refuse_entity(self, *_: object) -> None:
        raise refusal("xml.entity", line=self.line())

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        namespace, _, name = tag.rpartition(" ")
        node = Node(name, self.line(), {key.rpartition(" ")[2]: trim(v) for key, v in attributes.items()})
        if not self._top.children:
            if name != ROOT:
                raise refusal("xml.root", line=node.line, found=name, expected=ROOT)
            self._namespace = namespace
        self._count(node)
        if name == DATA:
            node.payload = Payload(self._scratch())
        self._open[-1][0].children.append(node)
        self._open.append((node, []))

    def _count(self, node: Node) -> None:
        limits = self._limits
        self._nodes += 1 + len(node.attributes)
        self._held += len(node.name) + sum(map(len, chain(*node.attributes.items())))
        self._unheard = 0
        self._payloads += node.name == DATA
        if self._nodes > limits.xml_nodes:
            raise refusal("limit.xml-nodes", limit=limits.xml_nodes)
        if self._payloads > limits.entries:
            raise refusal("limit.entries", limit=limits.entries)
        if len(self._open) > limits.xml_depth:
            raise refusal("limit.xml-depth", line=node.line, limit=limits.xml_depth)

    def _text(self, text: str) -> None:
        node, pieces = self._open[-1]
        self._unheard = 0
        if node.payload:
            node.payload.write(text)
        else:
            self._held += len(text)
            pieces.append(text)

    def _end(self, _: str) -> None:
        node, pieces = self._open[-1]
        node.text = trim("".join(pieces))
        if node.payload:
            node.payload.damaged |= bool(node.children)
            node.payload.finish()
        self._open.pop()
