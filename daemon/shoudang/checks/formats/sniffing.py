"""The formats that we know, and telling them by their first bytes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

HEAD = 8192


class Kind(NamedTuple):
    title: str
    extensions: str
    """Those that promise this format, with spaces between."""
    checker: str | None = None
    """The module that opens it."""
    compressed: bool = False


KINDS = {
    "pdf": Kind("PDF", "pdf", "pdf"),
    "ofd": Kind("OFD", "ofd", "zips"),
    "doc": Kind("DOC", "doc dot", "ole"),
    "docx": Kind("DOCX", "docx docm dotx dotm", "zips"),
    "wps": Kind("WPS", "wps wpt", "ole"),
    "rtf": Kind("RTF", "rtf", "rtf"),
    "xls": Kind("XLS", "xls xlt", "ole"),
    "xlsx": Kind("XLSX", "xlsx xlsm xlsb xltx xltm", "zips"),
    "et": Kind("ET", "et ett", "ole"),
    "ppt": Kind("PPT", "ppt pps", "ole"),
    "pptx": Kind("PPTX", "pptx pptm ppsx potx", "zips"),
    "dps": Kind("DPS", "dps dpt", "ole"),
    "ole": Kind("OLE", "", "ole"),
    "opc": Kind("OPC", "vsdx xps oxps", "zips"),
    "odf": Kind("OpenDocument", "odt ods odp odg", "zips"),
    "epub": Kind("EPUB", "epub", "zips"),
    "jpeg": Kind("JPEG", "jpg jpeg jpe jfif", "images"),
    "tiff": Kind("TIFF", "tif tiff", "tiff"),
    "png": Kind("PNG", "png", "png"),
    "gif": Kind("GIF", "gif", "images"),
    "bmp": Kind("BMP", "bmp", "images"),
    "webp": Kind("WebP", "webp", "images"),
    "jp2": Kind("JPEG 2000", "jp2"),
    "heif": Kind("HEIF", "heic heif avif"),
    "wav": Kind("WAV", "wav", "wav"),
    "mp3": Kind("MP3", "mp3", "mp3"),
    "m4a": Kind("M4A", "m4a", "mp4"),
    "flac": Kind("FLAC", "flac"),
    "ogg": Kind("Ogg", "ogg oga ogv opus"),
    "mp4": Kind("MP4", "mp4 m4v", "mp4"),
    "mov": Kind("MOV", "mov", "mp4"),
    "mpg": Kind("MPG", "mpg mpeg vob", "mpg"),
    "avi": Kind("AVI", "avi"),
    "asf": Kind("WMV/WMA", "wmv wma asf"),
    "flv": Kind("FLV", "flv"),
    "mkv": Kind("Matroska", "mkv webm"),
    "mxf": Kind("MXF", "mxf"),
    "dwg": Kind("DWG", "dwg"),
    "xml": Kind("XML", "xml", "markup"),
    "html": Kind("HTML", "html htm", "markup"),
    "text": Kind("TXT", "txt csv", "text"),
    "zip": Kind("ZIP", "zip", "zips", compressed=True),
    "rar": Kind("RAR", "rar", compressed=True),
    "7z": Kind("7z", "7z", compressed=True),
    "gzip": Kind("gzip", "gz tgz", compressed=True),
    "bzip2": Kind("bzip2", "bz2", compressed=True),
    "xz": Kind("xz", "xz", compressed=True),
    "tar": Kind("tar", "", compressed=True),
    "program": Kind("EXE", ""),
}
BY_EXTENSION = {extension: key for key, kind in KINDS.items() for extension in kind.extensions.split()}

# A zip or an OLE file says what it is only when it is opened.
_SIGNATURES = (
    ("pdf", rb"%PDF-"),
    ("zip", rb"PK(?:\x03\x04|\x05\x06|\x07\x08|00PK)"),
    ("ole", rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),
    ("rtf", rb"(?:\xef\xbb\xbf)?\s{0,16}\{\\rtf"),
    ("jpeg", rb"\xff\xd8\xff"),
    ("tiff", rb"II[*+]\0|MM\0[*+]"),
    ("png", rb"\x89PNG\r\n\x1a\n"),
    ("gif", rb"GIF8[79]a"),
    ("bmp", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0"),
    ("webp", rb"RIFF....WEBP"),
    ("jp2", rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51"),
    ("wav", rb"(?:RIFF|RIFX|RF64|BW64)....WAVE"),
    ("avi", rb"RIFF....AVI "),
    ("mp3", rb"ID3[\x02-\x04]"),
    ("flac", rb"fLaC[\0\x80]"),
    ("ogg", rb"OggS\0"),
    ("heif", rb"\0...ftyp(?:hei[cxms]|mif1|msf1|avi[fs])"),
    ("m4a", rb"\0...ftypM4[AB] "),
    ("mov", rb"\0...(?:ftypqt  |moov|mdat|wide)"),
    ("mp4", rb"\0...ftyp"),
    ("mpg", rb"\0{2,2048}\x01[\xba\xb3]|(?=.*\0)(?:G.{187}){4}"),
    ("asf", rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11"),
    ("flv", rb"FLV\x01"),
    ("mkv", rb"\x1a\x45\xdf\xa3"),
    ("mxf", rb"\x06\x0e\x2b\x34"),
    ("dwg", rb"AC10\d\d\0"),
    ("rar", rb"Rar!\x1a\x07"),
    ("7z", rb"7z\xbc\xaf\x27\x1c"),
    ("gzip", rb"\x1f\x8b\x08"),
    ("bzip2", rb"BZh[1-9]1AY&SY"),
    ("xz", rb"\xfd7zXZ\0"),
    ("tar", rb".{257}ustar[\0 ][0 ]"),
    ("program", rb"\x7fELF|MZ(?=.{0,62}\0)"),
)
_SIGNATURE = re.compile(b"|".join(b"(%s)" % pattern for _, pattern in _SIGNATURES), re.DOTALL)
_CONTROL = re.compile("[\0-\x08\x0e-\x19\x1c-\x1f]")
_PROLOG = r"(?:\s++|<\?.*?\?>|<!--.*?-->)*+"
_HTML = re.compile(_PROLOG + r"<(?:!doctype\s+html|html[\s>])", re.IGNORECASE | re.DOTALL)
_XML = re.compile(r"\s*<(?:\?|!--|!DOCTYPE|[^\W\d][\w:.-]*[\s/>])")


def read_head(chunks: Iterator[bytes]) -> bytes:
    """The first chunks joined, as many as it takes to hold `HEAD` bytes."""
    head = b""
    while len(head) < HEAD and (chunk := next(chunks, None)) is not None:
        head += chunk
    return head


def sniff(head: bytes, extension: str) -> str | None:
    """The extension only settles what bytes cannot, such as whether a text with a tag in it is XML."""
    if found := _SIGNATURE.match(head):
        return _SIGNATURES[(found.lastindex or 0) - 1][0]
    promised = BY_EXTENSION.get(extension)
    if promised == "pdf" and b"%PDF-" in head[:1024]:
        return "pdf"
    if (text := _as_text(head)) is not None:
        return _kind_of_text(text, promised)
    from shoudang.checks.formats.mp3 import first_frame

    frame = first_frame(head)
    return "mp3" if frame == 0 or (frame is not None and promised == "mp3") else None


def _as_text(head: bytes) -> str | None:
    from shoudang.reading.text import decode

    marked = head.startswith((b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf"))
    text = head.decode("utf-8", "replace")
    if marked or b"\0" in head[:200]:
        decoded = decode(head)
        if not decoded.damage or decoded.damage.rule == "text.truncated" or decoded.encoding == "utf-8":
            text = decoded.text
    text = text.rstrip("\0")
    # A tenth of random bytes are control characters. An export may leave a few in a text.
    return text if (text or marked) and len(_CONTROL.findall(text)) <= 1 + len(text) // 50 else None


def _kind_of_text(text: str, promised: str | None) -> str:
    if promised == "text":
        return "text"
    if promised == "html":
        return "html"
    if _HTML.match(text) and promised != "xml":
        return "html"
    is_xml = _XML.match(text) if promised == "xml" else text.lstrip().startswith("<?xml")
    return "xml" if is_xml else "text"
