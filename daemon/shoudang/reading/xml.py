"""XML through lxml, with no entities, DTDs or network."""

from __future__ import annotations

import re
import threading
from collections import deque
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import IO, cast

from lxml import etree

from shoudang.findings import Fault, Refused, refusal
from shoudang.limits import Limits
from shoudang.reading.names import as_utf8
from shoudang.reading.rows import Cell, Row, trim
from shoudang.reading.text import Decoded, codec_of, decode, encoding_name, last_line
from shoudang.words import Words, phrase

Element = etree._Element

_DECLARED = re.compile(r"""\s*<\?xml\s[^>]{0,100}?encoding\s*=\s*["']([^"'>]{0,40})["']""")
_USUAL_DECLARATIONS = (b'<?xml version="1.0" encoding="UTF-8"', b'<?xml version="1.0" encoding="utf-8"')
_PROLOG = re.compile(r"(?:\s++|<\?.*?\?>|<!--.*?-->)*+", re.DOTALL)
_ROOT = re.compile(r"(?:<!DOCTYPE[^\[>]*+(?:\[.*?\]\s*)?>\s*)?<(?:[^\s:<>/]+:)?([^\s<>/]+)", re.DOTALL)
# An attribute, or text that follows an element or a comment instead of filling one
_FURTHER_NODE = re.compile(r"""=\s*+["']|(?:/>|-->|</[^<>]*+>)\s*+(?=[^<])""")
_ENTITY = re.compile(r"&(?!#|(?:amp|lt|gt|quot|apos);)[\w.:-]++;")
_END, _PIECE = 4096, 16384
_parsers = threading.local()

# libxml2's wording, and the phrase that explains it
_EXPLANATIONS = (
    (r"Opening and ending tag mismatch: (?P<open>\S+) line (?P<line>\d+) and (?P<close>[^\s,]+)", "mismatch"),
    (r"Premature end of data in tag (?P<open>\S+) line (?P<line>\d+)", "unclosed"),
    (r"Entity '(?P<name>[^']*)' not defined", "entity"),
    (r"xmlParseEntityRef|EntityRef: expecting", "ampersand"),
    (r"invalid (Char|xmlChar) value|out of allowed range|Invalid character", "character"),
    (r"AttValue|attributes construct|mandates value|Unescaped '<'", "attribute"),
    (r"Attribute (?P<name>\S+) redefined", "attribute-twice"),
    (r"Extra content at the end", "second-root"),
    (r"Start tag expected|Document is empty", "no-root"),
    (r"StartTag: invalid element name|Couldn't find end of Start Tag|expected '>'", "tag"),
    (
        r"declaration|ParsePI|version|String not",
        "declaration",
    ),
    (r"Namespace prefix (?P<name>\S+)", "prefix"),
)


class Prepared:
    """A document that is safe to parse, once. Its pieces are let go as the tree grows."""

    def __init__(self, text: str, faults: list[Fault]) -> None:
        self.faults, self.is_small = faults, len(text) <= _PIECE
        self.tags = text.count("<")
        self.ends = text if len(text) <= 2 * _END else text[:_END] + text[-_END:]
        pieces = (text,) if self.is_small else (text[at : at + _PIECE] for at in range(0, len(text), _PIECE))
        self._pieces = deque(map(str.encode, pieces))

    def read(self, size: int = -1) -> bytes:
        """lxml keeps what goes beyond `size`."""
        return self._pieces.popleft() if self._pieces else b""


def declared_encoding(text: str) -> str | None:
    found = _DECLARED.match(text)
    return found[1] if found else None


def decode_xml(data: bytes) -> tuple[Decoded, Fault | None]:
    """Decode by what the bytes are. The fault, if any, says that the declaration names something else."""
    if data.startswith(_USUAL_DECLARATIONS) and b"\0" not in data[:200] and (text := as_utf8(data)):
        return Decoded(text, "utf-8"), None
    label = declared_encoding(data[:200].decode("latin-1"))
    decoded = decode(data, label and codec_of(label))
    label = declared_encoding(decoded.text[:200])
    if label is None:
        # XML with no declared encoding is UTF-8, or UTF-16 by its byte-order mark.
        true = decoded.encoding.startswith("utf")
    else:
        true = (codec_of(label) or "")[:6] == decoded.encoding[:6] or (
            decoded.encoding == "utf-8" and decoded.text.isascii() and not label.lower().startswith("utf-16")
        )
    if true:
        return decoded, None
    declared = phrase("xml.undeclared") if label is None else label
    values = {"declared": declared, "found": encoding_name(decoded.encoding)}
    return decoded, Fault("xml.declaration", values, line=decoded.first_foreign_line or 1)


def root_name(head: bytes) -> str | None:
    """The root element's local name, from a file's first bytes, even if the rest is malformed."""
    text = decode(head).text
    prolog = _PROLOG.match(text)
    found = _ROOT.match(text, prolog.end() if prolog else 0)
    return found[1] if found else None


def parse(text: str, limits: Limits) -> tuple[Element, list[Fault]]:
    """The root, and remarks that did not stop the reading. Raises `Refused` for what did."""
    return build(prepare(text, limits), limits)


def prepare(text: str, limits: Limits) -> Prepared:
    """The first half of `parse`, after which the caller can free a large text."""
    faults = []
    if _has_more_nodes(text, limits.xml_nodes):
        raise refusal("limit.xml-nodes", limit=limits.xml_nodes)
    if text[:1].isspace() and (body := text.lstrip()).startswith("<?xml") and "?>" in body:
        faults.append(Fault("xml.leading-space", line=1))
        # Move the space behind the declaration, so that line numbers stay true.
        space = "\n" * (last_line(text[: len(text) - len(body)]) - 1)
        text = body.replace("?>", "?>" + space, 1)
    prolog = _PROLOG.match(text) if "<!DOCTYPE" in text else None
    if prolog and text.startswith("<!DOCTYPE", prolog.end()):
        line = last_line(prolog[0])
        # Behind a DOCTYPE each reference would become a node, only to be refused below.
        if "<!ENTITY" in text or _more_than(limits.xml_nodes // 10, _ENTITY, text):
            raise refusal("xml.entity", line=line)
        faults.append(Fault("xml.doctype", line=line))
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return Prepared(text, faults)


def build(document: Prepared, limits: Limits) -> tuple[Element, list[Fault]]:
    faults = document.faults
    try:
        if document.is_small:
            root = etree.fromstring(document.read(), _parser())
        else:
            root = etree.parse(cast(IO[bytes], document), _parser()).getroot()
    except etree.XMLSyntaxError as error:
        raise syntax_refusal(error, limits, ended_early=_ends_early(document.ends)) from error
    if faults and (entity := next(root.iter(etree.Entity), None)) is not None:
        raise refusal("xml.entity", line=entity.sourceline)
    if document.tags > limits.xml_depth and _deeper_than(limits.xml_depth)(root):
        raise refusal("limit.xml-depth", limit=limits.xml_depth)
    return root, faults


def _has_more_nodes(text: str, limit: int) -> bool:
    if len(text) <= limit:
        return False
    room = limit - (text.count("<") - text.count("</"))
    return room < 0 or (text.count("=") + text.count(">") > room and _more_than(room, _FURTHER_NODE, text))


def _more_than(count: int, pattern: re.Pattern[str], text: str) -> bool:
    return next(islice(pattern.finditer(text), count, None), None) is not None


def syntax_refusal(error: etree.XMLSyntaxError, limits: Limits, *, ended_early: bool = False) -> Refused:
    message = str(error.msg)
    if "Excessive depth" in message:
        return refusal("limit.xml-depth", line=error.lineno, limit=limits.xml_depth)
    if ended_early:
        return refusal("xml.truncated", line=error.lineno)
    return refusal("xml.syntax", line=error.lineno, why=_explain(message))


def _explain(message: str) -> Words:
    for pattern, key in _EXPLANATIONS:
        if found := re.search(pattern, message):
            values = found.groupdict()
            return phrase(f"xml.{key}", **values)
    # libxml2 goes on to quote the document, which may hold personal data.
    return phrase("xml.other", detail=re.split(r"\n|<!--", message)[0].strip())


def _ends_early(text: str) -> bool:
    """Whether the root element's end tag is missing from the end, as when a copy stops midway."""
    name = root_name(text[:_END].encode())
    if name is None:
        return text.lstrip("\0 \n")[:1] in ("<", "") and len(text.strip("\0")) < 200 and "<? " not in text
    return re.search(rf"</(\S+:)?{re.escape(name)}\s*>", text[-_END:], re.IGNORECASE) is None


def _parser() -> etree.XMLParser:
    if not hasattr(_parsers, "parser"):
        _parsers.parser = etree.XMLParser(
            encoding="utf-8",
            resolve_entities=False,
            load_dtd=False,
            no_network=True,
            huge_tree=True,  # our own limits apply instead
            remove_comments=False,
            remove_blank_text=True,  # indentation would double the nodes
            remove_pis=True,
            # Not `collect_ids=False`: with it libxml2 opens an external DTD despite `load_dtd=False`.
        )
    parser: etree.XMLParser = _parsers.parser
    return parser


@cache
def _deeper_than(depth: int) -> etree.XPath:
    return etree.XPath(f"boolean({'/*' * (min(depth, 2048) + 1)})")


def local_name(element: Element) -> str:
    """The tag without its namespace."""
    return str(element.tag).rpartition("}")[2]


def children(element: Element, name: str | None = None, *, any_case: bool = False) -> Iterator[Element]:
    """The child elements, or those with this local name."""
    if name is None:
        return element.iterchildren(etree.Element)
    if any_case:
        return (child for child in children(element) if local_name(child).lower() == name.lower())
    return element.iterchildren(f"{{*}}{name}")


def text_of(element: Element) -> str:
    """The element's own text, trimmed, with comments and child elements left out."""
    if len(element) == 0:
        return trim(element.text or "")
    return trim("".join([element.text or "", *(child.tail or "" for child in element)]))


def row_of(element: Element, path: str) -> Row:
    """The element's children as the cells of one row."""
    cells, make = [], tuple.__new__
    for child in element:
        if isinstance(tag := child.tag, str):  # a comment's is not
            text = text_of(child) if len(child) else trim(child.text or "")
            cells.append(make(Cell, (tag.rpartition("}")[2] if "}" in tag else tag, text, child.sourceline)))
    return make(Row, (path, element.sourceline, cells))
