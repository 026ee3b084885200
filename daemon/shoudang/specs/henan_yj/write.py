"""Writing transfer packages."""

from __future__ import annotations

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import replace

from shoudang.packing import markup
from shoudang.packing.entries import Document, Entry, Values
from shoudang.packing.form import FILES, Form, columns_of, computed
from shoudang.packing.job import Job, Writer
from shoudang.packing.names import Names, legal
from shoudang.packing.output import Output, Sink
from shoudang.packing.serials import number_on
from shoudang.reading.dates import first_moment
from shoudang.reading.xml import Element
from shoudang.rulepacks import Pack
from shoudang.specs.henan import write as henan
from shoudang.specs.henan.catalogue import TABLE
from shoudang.specs.henan.reference import PARTS, Reference, parse_reference
from shoudang.specs.henan.sameness import canonical
from shoudang.specs.henan_yj import layout
from shoudang.specs.henan_yj.checksums import folder_checksum
from shoudang.specs.henan_yj.record import IDENTIFIER, REFERENCE
from shoudang.specs.henan_yj.write_frame import OF_PACKAGE, configuration, description, parameters
from shoudang.words import phrase

_OWNER, _CREATED, _NUMBER = "所属数据ID", "创建时间", "件号"
_OF_FILE = (IDENTIFIER, _CREATED, _OWNER, "序号", "文件路径", "绝对路径", "浏览路径", "MD5")
_FROM_FILE = ("文件名称", "文件真实名称", "文件大小", "文件格式")
_OF_STEP = (IDENTIFIER, _OWNER)
_NO_DIGEST = "0" * 32
_OWN_BYTES = 2500
"""More than the package's checksum, its 参数文件, the frame of its catalogue and their zip headers take."""


def form(pack: Pack) -> Form:
    record = henan.record_columns(columns_of(pack.tables[TABLE]), pack.settings["fonds_length"])
    record |= {
        IDENTIFIER: computed(record[IDENTIFIER], "pack.note-uuid"),
        REFERENCE: computed(record[REFERENCE], "pack.note-reference"),
        _NUMBER: computed(record[_NUMBER], "pack.note-serial", digits=5),
        henan.YEAR: computed(record[henan.YEAR], "pack.note-year"),
    }
    described = columns_of(pack.tables["description"], without=(*record, *OF_PACKAGE))
    record |= {name: column for name, column in described.items() if column.line.need != "optional"}
    step = columns_of(pack.tables["step"], without=_OF_STEP, single=True)
    step[_CREATED] = computed(step[_CREATED], "pack.note-now")
    part = columns_of(pack.tables["file"], without=(*_OF_FILE, *_FROM_FILE))
    return Form(record, step, {FILES.name: FILES} | part, henan.SPELLINGS, phrase("pack.about-henan-yj"))


def complete(entries: Sequence[Entry], job: Job) -> None:
    for entry in entries:
        values = entry.values
        henan.complete_record(
            entry, job, next((d for d in entry.documents if d.extension in ("pdf", "ofd")), None)
        )
        values.offer(IDENTIFIER, uuid.uuid4().hex)
        _take_reference_apart(values, job)
        if formed := first_moment(values.get("文件形成时间", "")):
            values.offer(henan.YEAR, f"{formed.year:04}")
        for step in entry.steps:
            step.offer(_CREATED, job.time(step.columns[_CREATED].line.spellings))
    number_on([entry.values for entry in entries], _NUMBER, PARTS[:-1])
    for values in (entry.values for entry in entries):
        if all(name in values for name in PARTS) and REFERENCE not in values.refused:
            values[REFERENCE] = str(Reference(*(values[name] for name in PARTS)))
        for name in dict.fromkeys((*PARTS, *job.pack.settings["levels"])):
            if name in values and legal(values[name]) != values[name]:
                job.problems.refuse(values, name, phrase("pack.no-name", value=values[name]))
            elif name not in {*values, *values.refused} and values.columns[name].line.need != "required":
                job.problems.refuse(values, name, phrase("pack.empty", name=name, heading=name, choices=""))


def _take_reference_apart(values: Values, job: Job) -> None:
    if REFERENCE not in values:
        return
    reference = parse_reference(values[REFERENCE])
    if reference is None:
        job.problems.refuse(
            values,
            REFERENCE,
            phrase("pack.reference-form", value=values[REFERENCE], example="J0086-WS.2018-Y-BGS-00003"),
        )
        values.refused.update(name for name in PARTS if name not in values)
        return
    for name, part in zip(PARTS, parse_reference(str(reference)) or reference, strict=True):
        values.offer(name, part)
        line = values.columns[name].line
        if name in values and canonical(line, values[name]) != canonical(line, part):
            message = phrase("pack.disagrees", value=values[name], other=REFERENCE, expected=part)
            job.problems.refuse(values, name, message)


def write(entries: Sequence[Entry], job: Job, output: Output) -> None:
    bundles, frame = [_bundle(entry, job) for entry in entries], configuration(job.pack)
    alike = [name for name in job.pack.tables["description"].fields if name in job.form.record]
    longest = max(len(description([entry], job, "0" * 10)) for entry in entries)
    for name, load in henan.loads(
        bundles, job, layout.PREFIX, alike, fixed=_OWN_BYTES + len(frame) + longest
    ):
        with output.package(name, zipped=job.zipped) as sink:
            _write_package(sink, load, job, frame)


def _write_package(sink: Sink, load: Sequence[henan.Bundle], job: Job, frame: bytes) -> None:
    digests: dict[str, str] = {}
    for bundle in load:
        digests |= _write_record(sink, bundle, job)
    sink.md5 = digests
    entries = [bundle.entry for bundle in load]
    sink.put(layout.CATALOGUE, henan.catalogue([bundle.listed for bundle in load]))
    sink.put(f"{layout.OTHER}/{layout.CONFIGURATION}", frame)
    sink.put(f"{layout.OTHER}/{layout.PARAMETERS}", parameters(entries))
    sink.put(layout.DESCRIPTION, description(entries, job, henan.size_text(sink.size)))
    sink.put(layout.PACKAGE_CHECKSUM, folder_checksum(digests).encode())


def _write_record(sink: Sink, bundle: henan.Bundle, job: Job) -> dict[str, str]:
    """The files come first, since the metadata holds their MD5 and the checksum holds all."""
    sink.md5 = digests = dict[str, str]()
    last = (layout.METADATA, layout.RECORD_CHECKSUM)
    replace(bundle, files={path: file for path, file in bundle.files.items() if path not in last}).write(sink)
    own = {path.removeprefix(f"{bundle.folder}/"): digest for path, digest in digests.items()}
    sink.put(f"{bundle.folder}/{layout.METADATA}", _metadata(bundle.entry, job, own))
    sink.put(f"{bundle.folder}/{layout.RECORD_CHECKSUM}", folder_checksum(digests).encode())
    return digests


def _bundle(entry: Entry, job: Job) -> henan.Bundle:
    values, fields = entry.values, [*job.pack.tables[TABLE].fields]
    levels = (values[name] for name in job.pack.settings["levels"])
    files: dict[str, bytes | Document] = {
        layout.CATALOGUE: henan.catalogue([henan.entry_row(entry, fields)]),
        layout.METADATA: _metadata(entry, job, {}),
        layout.RECORD_CHECKSUM: _NO_DIGEST.encode(),
    }
    files |= {f"{layout.CONTENT}/{name}": document for name, document, _ in _named(entry, job)}
    folder = "/".join((layout.RECORDS, *levels, values[REFERENCE]))
    return henan.Bundle(entry, folder, henan.entry_row(entry, fields), files)


def _named(entry: Entry, job: Job) -> list[tuple[str, Document, Values]]:
    names, most = Names(), job.pack.tables["file"].fields["文件真实名称"].length or 255
    return [
        (names.take(d.name, is_file=True, most=most), d, part.values)
        for part in entry.parts
        for d in part.documents
    ]


def _metadata(entry: Entry, job: Job, digests: Mapping[str, str]) -> bytes:
    """Without digests it is just as long, which is enough to weigh it."""
    tables, owner = job.pack.tables, entry.values[IDENTIFIER]

    def row(tag: str, table: str, values: Mapping[str, object]) -> Element:
        known = {IDENTIFIER: uuid.uuid4().hex, _OWNER: owner, **values}
        return markup.row(tag, ((name, known[name]) for name in tables[table].fields if name in known))

    rows = []
    for number, (name, document, given) in enumerate(_named(entry, job), 1):
        facts = {
            _CREATED: job.time(tables["file"].fields[_CREATED].spellings, document.modified),
            "序号": number,
            "文件路径": f"/{entry.values[REFERENCE]}/{layout.CONTENT}/{name}",
            "MD5": digests.get(f"{layout.CONTENT}/{name}", _NO_DIGEST),
            "文件名称": name,
            "文件真实名称": name,
            "文件大小": f"{document.size}B",
            "文件格式": document.extension.upper(),
        }
        rows.append(row("电子全文", "file", facts | given))
    rows += [row("过程信息", "step", step) for step in entry.steps]
    return markup.document(markup.node("文件元数据信息", [markup.node("电子全文目录", rows)]))


WRITER = Writer(form, complete, write, zipped=True)
