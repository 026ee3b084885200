"""Writing 归档信息包, each with its digest, and under a 交换目录 where the rows name an exchange."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace

from shoudang.packing import markup
from shoudang.packing.entries import Entry, Values
from shoudang.packing.form import FILES, Form, columns_of, computed, own_column
from shoudang.packing.job import Job, Writer
from shoudang.packing.names import legal
from shoudang.packing.output import Output
from shoudang.packing.serials import number_on
from shoudang.reading.dates import first_moment
from shoudang.reading.retention import retention_code, retention_name
from shoudang.reading.xml import Element
from shoudang.rulepacks import Field, Pack
from shoudang.specs.dat85 import layout
from shoudang.specs.dat85.basics import NUMBER
from shoudang.specs.dat85.number import NO_SUB_ITEM, flaw_in, parse_number
from shoudang.specs.dat85.write_elements import container, described, fields
from shoudang.specs.dat85.write_materials import FLAG, MATERIAL, REASON, Filing, check_materials
from shoudang.words import phrase

_RETENTION, _SERIAL, _SUB_ITEM = "RetentionPeriod", "归档流水号", "子项代码"
_CODES = {"部门代码": 9, "事项类型代码": 2, "主项代码": 5, _SUB_ITEM: 3}
"""The first parts of a 电子文件号, with their digits."""
_SERIES = "series"
_EXCHANGE = ("SystemCode", "BatchName")


def form(pack: Pack) -> Form:
    tables = pack.tables
    record = columns_of(tables["basics"])
    record |= columns_of(tables["configuration"], without=record) | columns_of(
        tables["waiver"], without=[FLAG]
    )
    record |= {
        NUMBER: computed(record[NUMBER].but(unique=True, case="upper"), "pack.note-number"),
        "ArchiveTime": computed(record["ArchiveTime"], "pack.note-now"),
        "DepartmentName": replace(record["DepartmentName"], aliases=("DepartmentName", "部门名称")),
        _RETENTION: replace(record[_RETENTION], note=phrase("pack.note-retention")),
        REASON: replace(record[REASON], note=phrase("pack.note-reason")),
    }
    for name, digits in _CODES.items():
        pattern = re.compile(f"[0-9]{{{digits}}}" + ("(-[0-9]{2})*" if name == _SUB_ITEM else ""))
        line = Field(need="recommended", pattern=pattern, example="1".zfill(digits))
        record[name] = own_column(name, "pack.note-code", line, digits=digits)
    record[_SUB_ITEM] = record[_SUB_ITEM].but(default=NO_SUB_ITEM)
    record[_SERIAL] = own_column(
        _SERIAL, "pack.note-serial", Field(type="positive", length=7), computed=True, digits=7
    )
    for name, column in columns_of(tables["exchange"], without=("SendTime", "SendNumber")).items():
        record[name] = replace(column.but(need="optional"), note=phrase("pack.note-exchange"))
    notes = {MATERIAL: "pack.note-material", "Auxiliary": "pack.note-auxiliary", FLAG: "pack.note-flag"}
    part = columns_of(tables["material"])
    part |= {name: replace(part[name], note=phrase(note)) for name, note in notes.items()}
    part[MATERIAL] = part[MATERIAL].but(need="optional", repeat=False)
    part[FLAG] = replace(part[FLAG].but(domain=("Y", "N"), open=False), meanings={"Y": "是", "N": "否"})
    step = columns_of(tables["step"], single=True)
    spellings, note = ("YYYY-MM-DD hh:mm:ss", "YYYY-MM-DD"), phrase("pack.about-dat85")
    return Form(record, step, {FILES.name: FILES} | part, spellings, note, needs_files=False)


def complete(entries: Sequence[Entry], job: Job) -> None:
    for entry in entries:
        entry.values.offer("ArchiveTime", job.time(entry.values.columns["ArchiveTime"].line.spellings))
        _find_series(entry.values, job)
        _check_exchange(entry.values, job)
        check_materials(entry, job)
    rows = [entry.values for entry in entries if _SERIES in entry.values]
    number_on(rows, _SERIAL, [_SERIES])
    for values in rows:
        series = values.pop(_SERIES)
        if _SERIAL in values:
            values.offer(NUMBER, f"{series}-{values[_SERIAL]}")


def _find_series(values: Values, job: Job) -> None:
    """Note all of the 电子文件号 but its serial, from the number itself or from the columns of its parts."""
    closed, refuse = first_moment(values.get("TransactTime", "")), job.problems.refuse
    if NUMBER not in values:
        retention = retention_code(values.get(_RETENTION, "Y"))
        if not re.fullmatch("Y|D[1-9][0-9]{0,2}", retention):
            refuse(values, _RETENTION, phrase("pack.retention", value=values[_RETENTION]))
        if lacking := [name for name in _CODES if name not in {*values, *values.refused}]:
            refuse(values, NUMBER, phrase("pack.no-number", names=lacking))
        if closed and all(name in values for name in (*_CODES, _RETENTION)):
            values[_SERIES] = "-".join((*(values[name] for name in _CODES), f"{closed.year:04}", retention))
    elif number := parse_number(values[NUMBER]):
        values[_SERIES], values[_SERIAL] = number.series, f"{number.serial:07}"
        values.offer(_RETENTION, kept := retention_name(number.retention))
        if values.get(_RETENTION, kept) != kept:
            refuse(
                values,
                _RETENTION,
                phrase("pack.disagrees", value=values[_RETENTION], other="电子文件号", expected=kept),
            )
        if closed and closed.year != number.year:
            refuse(
                values,
                "TransactTime",
                phrase("pack.disagrees", value=closed.date, other="电子文件号", expected=number.year),
            )
    else:
        refuse(values, NUMBER, phrase("pack.number-form", value=values[NUMBER], why=flaw_in(values[NUMBER])))


def _check_exchange(values: Values, job: Job) -> None:
    for name in _EXCHANGE if any(name in values for name in _EXCHANGE) else ():
        if name in values and (len(values[name]) > 30 or legal(values[name]) != values[name]):
            job.problems.refuse(values, name, phrase("pack.no-name", value=values[name]))
        elif name not in {*values, *values.refused}:
            job.problems.refuse(values, name, phrase("pack.half-exchange"))


def write(entries: Sequence[Entry], job: Job, output: Output) -> None:
    exchanges: dict[str, list[Entry]] = {}
    for entry in entries:
        name = "-".join(entry.values[name] for name in _EXCHANGE if name in entry.values)
        exchanges.setdefault(name, []).append(entry)
    for batch, its in exchanges.items():
        for entry in its:
            _write_package(entry, job, output, batch)
        if batch:
            name = layout.catalogue_name(*(its[0].values[name] for name in _EXCHANGE))
            output.put(f"{batch}/{name}", _exchange(its, job, name))


def _write_package(entry: Entry, job: Job, output: Output, batch: str) -> None:
    tables, filing = job.pack.tables, Filing(entry, job)
    steps = (container("Opinion", tables["process"], fields(tables["step"], step)) for step in entry.steps)
    configuration = [*fields(tables["configuration"], entry.values), *filing.elements()]
    with output.package(entry.values[NUMBER], zipped=job.zipped, batch=batch) as sink:
        sink.own("", entry)
        sink.put(layout.BASICS, described("基本信息", "表3", fields(tables["basics"], entry.values)))
        sink.put(layout.CONFIGURATION, described("归档配置信息", "表2", configuration))
        sink.put(layout.PROCESS, described("流程信息", "表4", steps))
        for path, document in filing.files.items():
            sink.copy(path, document, entry)
    if job.zipped:  # 6.4.6
        with output.at(sink.path).open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        output.put(f"{sink.path}.sha256", f"{digest}  {entry.values[NUMBER]}.zip\n".encode())


def _exchange(entries: Sequence[Entry], job: Job, name: str) -> bytes:
    tables = job.pack.tables
    own = {
        "SendTime": job.time(tables["exchange"].fields["SendTime"].spellings),
        "SendNumber": str(len(entries)),
    }
    listed: list[Element] = [
        markup.node("directory", fields(tables["entry"], entry.values)) for entry in entries
    ]
    body = [
        *fields(tables["exchange"], entries[0].values | own),
        markup.node("directories", listed, title="目录"),
    ]
    return described(name.rpartition(".")[0], "表5", body)


WRITER = Writer(form, complete, write, zipped=True)
