"""SOAP 1.1 and 1.2, as far as operations on strings need it. Names are matched without their namespaces."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from email import message_from_bytes
from typing import NamedTuple

from lxml import etree
from starlette.responses import Response

from shoudang.findings import Refused, make_finding
from shoudang.limits import Limits
from shoudang.reading import xml
from shoudang.reading.text import codec_of, decode
from shoudang.reading.xml import Element, children, local_name, text_of
from shoudang.serve.senders.gate import Refusal

_LIMITS = Limits(xml_nodes=2000, xml_depth=32)
_ENCODING = "http://schemas.xmlsoap.org/soap/encoding/"
_XSI, _XSD = "http://www.w3.org/2001/XMLSchema-instance", "http://www.w3.org/2001/XMLSchema"
_XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"
_NUMBERED = re.compile(r"(?:args?|in|param|parameter|string)_?([0-9]{1,2})", re.IGNORECASE)


class Version(NamedTuple):
    namespace: str
    media_type: str


SOAP_11 = Version("http://schemas.xmlsoap.org/soap/envelope/", "text/xml")
SOAP_12 = Version("http://www.w3.org/2003/05/soap-envelope", "application/soap+xml")


@dataclass(frozen=True)
class Call:
    version: Version
    element: Element
    """The operation's."""

    @property
    def operation(self) -> str:
        return local_name(self.element)

    def parameters(self, names: Sequence[str]) -> dict[str, str]:
        """By name in any order and letter case, or by number as in `arg0`. An absent one is empty."""
        given = list(children(self.element))
        if len(given) == 1 and next(children(given[0]), None) is not None:  # all in one bean
            given = list(children(given[0]))
        spelled = {name.lower(): name for name in names}
        numbers = [int(found[1]) if (found := _NUMBERED.fullmatch(local_name(e))) else None for e in given]
        # JAX-WS leaves out a null, so the numbers count and not the places. JAX-RPC begins with String_1.
        first = int(0 not in numbers and 1 in numbers)
        unnamed = not any(local_name(e).lower() in spelled for e in given) and set(numbers) == {None}
        values: dict[str, str] = {}
        for place, (element, number) in enumerate(zip(given, numbers, strict=True)):
            index = place if unnamed else len(names) if number is None else number - first
            name = spelled.get(local_name(element).lower()) or (names[index] if index < len(names) else None)
            if name in values:
                raise Refusal(400, "parameter-twice", name=name)
            if name:
                values[name] = text_of(self._referred(element))
        return {name: values.get(name, "") for name in names}

    def _referred(self, element: Element) -> Element:
        """Axis 1 may write a value after the operation, as a `multiRef`."""
        wanted = element.get("href", "").removeprefix("#")
        return next(
            (e for e in self.element.itersiblings(etree.Element) if wanted and e.get("id") == wanted), element
        )

    def answer(self, value: str, own_namespace: str) -> Response:
        """In the caller's namespace and style, since its stubs were made from some other WSDL."""
        namespace = etree.QName(self.element).namespace
        envelope, body = _envelope(self.version)
        tag = etree.QName(namespace, f"{self.operation}Response")
        response = etree.SubElement(body, tag, nsmap={"ns": namespace} if namespace else None)
        qualified = any(etree.QName(child).namespace for child in children(self.element))
        # .NET declares the namespace as the default one, and names a result after its operation.
        dot_net = qualified and self.element.prefix is None and namespace != own_namespace
        name = f"{self.operation}Result" if dot_net else "return"
        encoded = any(
            e.get(f"{{{SOAP_11.namespace}}}encodingStyle")
            for e in (self.element, *self.element.iterancestors())
        )
        result = etree.SubElement(
            response,
            etree.QName(namespace if qualified else None, name),
            nsmap={"xsi": _XSI, "xsd": _XSD} if encoded else None,
        )
        result.text = value
        if encoded:
            response.set(f"{{{SOAP_11.namespace}}}encodingStyle", _ENCODING)
            result.set(f"{{{_XSI}}}type", "xsd:string")
        return _response(self.version, envelope, 200)


def version_by_media_type(content_type: str) -> Version:
    return SOAP_12 if SOAP_12.media_type in content_type.lower() else SOAP_11


def read_envelope(data: bytes, content_type: str) -> tuple[Version, Element]:
    try:
        root, remarks = xml.parse(_text(data, content_type), _LIMITS)
    except Refused as refused:
        why = make_finding(refused.fault, path="", scope="", lang="en").messages
        raise Refusal(400, "bad-xml", why=why) from refused
    except RecursionError as error:  # parts within parts
        raise Refusal(400, "no-envelope") from error
    if any(remark.rule == "xml.doctype" for remark in remarks):
        raise Refusal(400, "doctype")
    for version in (SOAP_11, SOAP_12):
        if root.tag == f"{{{version.namespace}}}Envelope":
            return version, root
    raise Refusal(400, "no-envelope")


def call_in(version: Version, envelope: Element) -> Call:
    for header in (entry for headers in children(envelope, "Header") for entry in children(headers)):
        # WS-Addressing's Action and To say nothing that the request does not.
        if header.get(f"{{{version.namespace}}}mustUnderstand") in ("1", "true") and local_name(
            header
        ) not in ("Action", "To"):
            raise Refusal(500, "not-understood", name=local_name(header))
    for element in (element for body in children(envelope, "Body") for element in children(body)):
        return Call(version, element)
    raise Refusal(400, "no-operation")


def fault(version: Version, refusal: Refusal) -> Response:
    envelope, body = _envelope(version)
    own = f"{{{version.namespace}}}"
    element = etree.SubElement(body, f"{own}Fault")
    special = {"not-understood": "MustUnderstand", "no-envelope": "VersionMismatch"}.get(refusal.code)
    ours = refusal.status == 503
    if version == SOAP_11:
        etree.SubElement(element, "faultcode").text = f"soap:{special or ('Server' if ours else 'Client')}"
        etree.SubElement(element, "faultstring").text = " / ".join(refusal.words)
    else:
        code = etree.SubElement(etree.SubElement(element, f"{own}Code"), f"{own}Value")
        code.text = f"soap:{special or ('Receiver' if ours else 'Sender')}"
        reason = etree.SubElement(element, f"{own}Reason")
        for lang, text in refusal.words._asdict().items():
            etree.SubElement(reason, f"{own}Text", {_XML_LANG: lang}).text = text
    # What is refused before it is read keeps its status. Java's clients read a fault only from a 500.
    status = refusal.status if refusal.status in (401, 408, 413, 429) else 500
    response = _response(version, envelope, status)
    response.headers.update(refusal.headers or {})
    return response


def _text(data: bytes, content_type: str) -> str:
    """By what the bytes are: clients send GBK under any label."""
    message = message_from_bytes(f"Content-Type: {content_type}\r\n\r\n".encode("latin-1") + data)
    if message.is_multipart():  # MTOM, with the envelope as its first part
        message = next((part for part in message.walk() if not part.is_multipart()), message)
        payload = message.get_payload(decode=True)
        data = payload if isinstance(payload, bytes) else b""
    if xml.declared_encoding(data[:200].decode("latin-1")) is None:
        decoded = decode(data, codec_of(message.get_content_charset() or ""))
    else:
        decoded = xml.decode_xml(data)[0]
    if decoded.damage:  # two sendIds that differ in such a byte would be read as one
        raise Refused(decoded.damage)
    return decoded.text


def _envelope(version: Version) -> tuple[Element, Element]:
    envelope = etree.Element(f"{{{version.namespace}}}Envelope", nsmap={"soap": version.namespace})
    return envelope, etree.SubElement(envelope, f"{{{version.namespace}}}Body")


def _response(version: Version, envelope: Element, status: int) -> Response:
    data = etree.tostring(envelope, encoding="UTF-8", xml_declaration=True)
    return Response(data, status, media_type=f"{version.media_type}; charset=utf-8")
