"""Writing pre-archive packages."""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from dataclasses import replace

from shoudang.packing import markup
from shoudang.packing.entries import Document, Entry
from shoudang.packing.form import FILES, Column, Form, columns_of, computed, own_column
from shoudang.packing.job import Job, Writer
from shoudang.packing.names import Names
from shoudang.packing.output import Output
from shoudang.reading.dates import first_moment
from shoudang.rulepacks import Field, Pack
from shoudang.specs.henan import write as henan
from shoudang.specs.henan.catalogue import TABLE
from shoudang.specs.henan_ygd.documents import OUTGOING
from shoudang.specs.henan_ygd.layout import CATALOGUE, HISTORY, METADATA, PREFIX
from shoudang.words import phrase

_ID, _ATTACHMENTS = "文件标识", "附件"
_FIXED, _DRAFT, _SENT, _RECEIVED = "版式文件", "签发稿", "发文签", "收文签"
_ROLES = {_FIXED: "fixed-layout", _DRAFT: "draft", _SENT: "slip", _RECEIVED: "slip"}
_OWN_BYTES = 500
"""The catalogue's frame, and the end of a zip."""


def form(pack: Pack) -> Form:
    record = henan.record_columns(columns_of(pack.tables[TABLE]), pack.settings["fonds_length"])
    year = Field(type="year", need="required", like="M11")
    record |= {
        _ID: computed(record[_ID], "pack.note-uuid"),
        _ATTACHMENTS: computed(record[_ATTACHMENTS], "pack.note-from-files"),
        henan.YEAR: own_column(henan.YEAR, "pack.note-year", year, computed=True),
    }
    part: dict[str, Column] = {
        name: own_column(name, f"pack.note-{note}", Field(need="recommended"), names_files=True)
        for name, note in _ROLES.items()
    }
    part[FILES.name] = replace(FILES, note=phrase("pack.note-attachments")).but(need="recommended")
    step = columns_of(pack.tables["step"], without=[_ID], single=True)
    return Form(record, step, part, henan.SPELLINGS, phrase("pack.about-henan-ygd"))


def complete(entries: Sequence[Entry], job: Job) -> None:
    for entry in entries:
        values, roles = entry.values, _roles(entry, job)
        henan.complete_record(entry, job, roles.get(_FIXED))
        values.offer(_ID, uuid.uuid4().hex)
        if _ID in values and Names(CATALOGUE).take(values[_ID]) != values[_ID]:
            job.problems.refuse(values, _ID, phrase("pack.no-name", value=values[_ID]))
        if written := first_moment(values.get("成文日期", "")):
            values.offer(henan.YEAR, f"{written.year:04}")
        attachments = "，".join(n for n, d in _named(entry, job).items() if d not in roles.values())
        if len(attachments) <= (values.columns[_ATTACHMENTS].line.length or len(attachments)):
            values.offer(_ATTACHMENTS, attachments)
        if entry.files_known:
            _check_roles(entry, roles, job)


def _roles(entry: Entry, job: Job) -> dict[str, Document]:
    """The file that a role's column names, or else the one that is called after the role."""
    roles: dict[str, Document] = {}
    for document in sorted(entry.documents, key=lambda document: document.column == FILES.name):
        called = _FIXED if document.stem.endswith("_正文") else document.stem
        role = document.column if document.column in _ROLES else called
        if role in _ROLES and _may_play(document, role, job):
            roles.setdefault(role, document)
    return roles


def _may_play(document: Document, role: str, job: Job) -> bool:
    formats = job.pack.roles[_ROLES[role]].formats
    return not formats or document.extension in formats


def _check_roles(entry: Entry, roles: dict[str, Document], job: Job) -> None:
    told = set(roles)
    for part in entry.parts:
        for document in part.documents:
            if (role := document.column) in _ROLES and roles.get(role) is not document:
                told.add(role)
                formats = [name.upper() for name in job.pack.roles[_ROLES[role]].formats]
                key = "pack.one-file" if _may_play(document, role, job) else "pack.role-format"
                job.problems.refuse(
                    part.values, role, phrase(key, name=document.source, role=role, formats=formats)
                )
    outgoing = entry.values.get("收发文类别") == OUTGOING
    slip = next((role for role in (_SENT, _RECEIVED) if role in told), _SENT if outgoing else _RECEIVED)
    for role in (_FIXED, slip, *([_DRAFT] if outgoing else [])):
        if role not in told:
            job.problems.refuse(entry.parts[0].values, role, phrase("pack.no-role", role=role))


def _named(entry: Entry, job: Job) -> dict[str, Document]:
    """Each file by its name in the record's folder."""
    roles, names = _roles(entry, job), Names(*METADATA, HISTORY)
    wanted = [(f"{role}.{document.extension.upper()}", document) for role, document in roles.items()]
    wanted += [(document.name, document) for document in entry.documents if document not in roles.values()]
    return {names.take(name, is_file=True): document for name, document in wanted}


def write(entries: Sequence[Entry], job: Job, output: Output) -> None:
    bundles = [_bundle(entry, job) for entry in entries]
    for name, load in henan.loads(bundles, job, PREFIX, (henan.FONDS, henan.YEAR), fixed=_OWN_BYTES):
        with output.package(name, zipped=job.zipped) as sink:
            sink.put(CATALOGUE, henan.catalogue([bundle.listed for bundle in load]))
            for bundle in load:
                bundle.write(sink)


def _bundle(entry: Entry, job: Job) -> henan.Bundle:
    identifier = entry.values[_ID]
    # The package's name carries the fonds. Appendix A has no such field.
    names = [
        name
        for name, line in job.pack.tables[TABLE].fields.items()
        if name != henan.FONDS or line.need != "optional"
    ]
    steps = (markup.row("过程信息", [(_ID, identifier), *step.pairs()]) for step in entry.steps)
    files: dict[str, bytes | Document] = {
        METADATA[0]: henan.catalogue([henan.entry_row(entry, names)]),
        HISTORY: markup.document(markup.node("文件", steps)),
    }
    listed = henan.entry_row(entry, job.pack.settings["catalogue_fields"])
    return henan.Bundle(entry, identifier, listed, files | _named(entry, job))


WRITER = Writer(form, complete, write, zipped=True)
