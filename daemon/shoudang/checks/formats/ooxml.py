"""DOCX, XLSX and PPTX: every part that the document needs is there, and is well-formed."""

from __future__ import annotations

from collections.abc import Iterator
from urllib.parse import unquote

from shoudang.checks.formats.parts import Parts, key_of, resolve
from shoudang.checks.formats.subject import Subject

SUCCESSORS = {"doc": "docx", "wps": "docx", "xls": "xlsx", "et": "xlsx", "ppt": "pptx", "dps": "pptx"}

_FOLDERS = {"word": "docx", "xl": "xlsx", "ppt": "pptx"}
# The kinds of relationship whose target is the record's content, and not its trimmings
_CONTENT = frozenset(
    {"officeDocument", "worksheet", "sharedStrings", "slide", "notesSlide", "header", "footer", "footnotes"}
    | {"endnotes", "comments", "image", "chart", "drawing", "oleObject", "package", "aFChunk"}
)


def format_of(parts: Parts, guess: str) -> str:
    found = (_FOLDERS.get(name.partition("/")[0]) for name in parts.names())
    return next(filter(None, found), guess if guess in _FOLDERS.values() else "opc")


def check(subject: Subject, parts: Parts) -> None:
    parts.check_xml("[Content_Types].xml")
    links = list(_relationships(parts, "_rels/.rels", ""))
    if subject.format == "opc":
        subject.not_opened("no-checker", format=subject.title)
    elif not any(kind == "officeDocument" for kind, _ in links):
        raise subject.damaged("part", part="_rels/.rels")
    seen = set()
    for kind, target in links:  # grows as parts are reached
        if kind == "origin":
            subject.note("seal.office")
        # Word itself writes a link to NULL for a picture that it never had.
        if kind not in _CONTENT or key_of(target) in seen or target.endswith("NULL"):
            continue
        seen.add(key_of(target))
        if target.lower().endswith(".xml"):
            parts.check_xml(target)
        elif target not in parts:
            raise subject.damaged("part-missing", part=target)
        folder, _, name = target.rpartition("/")
        if (own_links := f"{folder}/_rels/{name}.rels") in parts:
            links += _relationships(parts, own_links, target)


def _relationships(parts: Parts, name: str, owner: str) -> Iterator[tuple[str, str]]:
    for link in parts.xml(name).iterchildren("{*}Relationship"):
        target = link.get("Target", "")
        if link.get("TargetMode") != "External" and target and not target.startswith("#"):
            target = resolve(target, owner)
            yield link.get("Type", "").rpartition("/")[2], target if target in parts else unquote(target)
