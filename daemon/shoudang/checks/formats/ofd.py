"""OFD (GB/T 33190): each document, page and template is there and well-formed, with what it draws."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from lxml import etree

from shoudang.checks.formats.parts import Parts, resolve
from shoudang.checks.formats.subject import Subject, some
from shoudang.findings import Refused


@dataclass
class _Document:
    root: str
    pages: list[str] = field(default_factory=list)
    """The parts that hold its pages and their templates."""
    resources: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    """The ids of the fonts and pictures that its pages draw with."""


def check(subject: Subject, parts: Parts) -> None:
    if "Encryptions.xml" in parts:
        raise subject.encrypted("own-scheme")
    bodies = list(parts.xml("OFD.xml").iterchildren("{*}DocBody"))
    if not bodies:
        raise subject.damaged("no-pages")
    fonts: set[str] = set()
    for body in bodies:
        document = _read_document(subject, parts, body)
        fonts.update(_check_resources(subject, parts, document))
        if signatures := (body.findtext("{*}Signatures") or "").strip():
            from shoudang.checks.seals.ofd import check_seals

            check_seals(subject, parts, resolve(signatures, ""), [document.root, *document.pages])
    if fonts:
        subject.note("content.fonts", fonts=some(sorted(fonts)))


def locate(parts: Parts, location: str, beside: str) -> str:
    """Some producers leave the leading slash off an absolute path."""
    relative = resolve(location, beside)
    return absolute if relative not in parts and (absolute := resolve(location, "")) in parts else relative


def _read_document(subject: Subject, parts: Parts, body: etree._Element) -> _Document:
    if not (location := (body.findtext("{*}DocRoot") or "").strip()):
        raise subject.damaged("part", part="OFD.xml")
    document = _Document(resolve(location, ""))
    root = parts.xml(document.root)
    pages = root.findall("{*}Pages/{*}Page")
    if not pages:
        raise subject.damaged("no-pages")
    document.resources += _locations(parts, root, document.root, "{*}PublicRes", "{*}DocumentRes")
    for page in (*pages, *root.iter("{*}TemplatePage")):
        document.pages.append(name := locate(parts, page.get("BaseLoc", ""), document.root))
        content = parts.xml(name)
        document.resources += _locations(parts, content, name, "{*}PageRes")
        for drawn in content.iter("{*}TextObject", "{*}ImageObject"):
            document.used.add(drawn.get("Font") or drawn.get("ResourceID") or "")
    return document


def _locations(parts: Parts, element: etree._Element, beside: str, *tags: str) -> list[str]:
    return [
        locate(parts, text, beside) for child in element.iter(*tags) if (text := (child.text or "").strip())
    ]


def _check_resources(subject: Subject, parts: Parts, document: _Document) -> Iterator[str]:
    """Yields the fonts that are used and not embedded."""
    declared, unreadable = set(), None
    for name in dict.fromkeys(document.resources):
        try:
            resources = parts.xml(name)
        except Refused as refused:
            if name in parts:
                raise
            unreadable = refused
            continue
        for item in resources.iter("{*}Font", "{*}MultiMedia"):
            declared.add(item.get("ID"))
            if item.get("ID") not in document.used:
                continue
            location = (item.findtext("{*}FontFile") or item.findtext("{*}MediaFile") or "").strip()
            if location and _is_present(parts, location, name, resources.get("BaseLoc", "")):
                continue
            if not str(item.tag).endswith("Font"):
                raise subject.damaged("part-missing", part=location or name)
            yield item.get("FontName") or item.get("FamilyName") or "?"
    # A list of resources that is named but absent matters only if something was to be in it.
    if unreadable and not document.used - {""} <= declared:
        raise unreadable


def _is_present(parts: Parts, location: str, resources: str, folder: str) -> bool:
    inside = f"{resolve(folder, resources)}/-"
    return any(locate(parts, location, beside) in parts for beside in (inside, resources, f"{folder}/-"))
