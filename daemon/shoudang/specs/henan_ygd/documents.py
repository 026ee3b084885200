"""The documents in a record's folder: those that the text demands, and the attachments."""

from __future__ import annotations

import re
from collections.abc import Sequence

from shoudang.checks.fields import Fields
from shoudang.checks.values import narrow
from shoudang.inspection import Inspection
from shoudang.reading.names import fold
from shoudang.reading.tree import File, Folder
from shoudang.records import RecordFile
from shoudang.words import phrase

OUTGOING = "1"
_ROLES = {"版式文件": "fixed-layout", "签发稿": "draft", "发文签": "slip", "收文签": "slip"}
_SEPARATOR = re.compile("[,;、，；\n]")


def check_documents(
    inspection: Inspection, folder: Folder, files: Sequence[File], fields: Fields | None
) -> list[RecordFile]:
    """The record's files, the 版式文件 first."""
    roles = {file: _role_of(inspection, folder, file) for file in files}
    demanded = {"fixed-layout": "版式文件.PDF", "slip": "发文签.PDF"}
    if fields and fields.get("收发文类别") == OUTGOING:
        demanded["draft"] = "签发稿"
    inspection.ran("content-complete")
    for role, name in demanded.items():
        if role not in roles.values():
            inspection.report("ygd.document", folder.below(name), document=phrase(f"ygd.{role}"))
    if fields:
        _check_attachments(inspection, fields, files)
    ordered = sorted(files, key=lambda file: (roles[file] != "fixed-layout", file.path))
    return [inspection.content(file, roles[file]) for file in ordered]


def _role_of(inspection: Inspection, folder: Folder, file: File) -> str:
    """A document in a format that its role does not allow is one more attachment."""
    stem = fold(file.stem)
    role = "fixed-layout" if stem.endswith("_正文") else _ROLES.get(stem)
    if role is None or folder.file(file.name) is not file:
        return "attachment"
    formats = inspection.pack.roles[role].formats
    return role if not formats or file.extension in formats else "attachment"


def _check_attachments(inspection: Inspection, fields: Fields, files: Sequence[File]) -> None:
    # A name may itself hold a separator, so the files' names are cut in the same way as the list.
    present = {_key(piece) for f in files for name in (f.name, f.stem) for piece in _SEPARATOR.split(name)}
    for piece in map(str.strip, _SEPARATOR.split(fields.get("附件") or "")):
        if piece not in ("", "无") and _key(piece) not in present:
            fields.report(inspection, "ygd.attachment", "附件", file=piece)


def _key(name: str) -> str:
    return fold(narrow(name))
