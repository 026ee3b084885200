"""Writing a carrier: a folder for each 件 along its 档号, with its files and the XML of appendix B."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from shoudang.packing import markup
from shoudang.packing.entries import Document, Entry, Values
from shoudang.packing.form import FILES, Form, columns_of, computed
from shoudang.packing.job import Job, Writer
from shoudang.packing.names import Names, legal
from shoudang.packing.output import Output, Sink
from shoudang.packing.serials import number_on
from shoudang.reading.dates import first_moment
from shoudang.reading.retention import retention_code
from shoudang.reading.xml import Element
from shoudang.rulepacks import Pack
from shoudang.specs.guangdong.codes import Parts, begins_with, parts_of
from shoudang.words import phrase, printable

_CODE, _FONDS, _VOLUME, _RETENTION = "档号", "全宗号", "案卷号", "保管期限"
_OF_VOLUMES = (_FONDS, "目录号", _VOLUME)
_OF_ITEMS = (_FONDS, "类别号", "年度", _RETENTION, "机构或问题", "小类代码")
_OF_FILES = ("格式信息", "计算机文件名", "计算机文件大小")
_DIGITS = {_FONDS: 3, _VOLUME: 4, "序号": 3, "件号": 4}
_LONGEST_CODE = 200
"""In bytes, which leaves a file's name room for its number and its extension."""


def form(pack: Pack) -> Form:
    record = columns_of(pack.tables["item"])
    record |= {name: replace(record[name], digits=digits) for name, digits in _DIGITS.items()}
    record |= {
        _CODE: computed(record[_CODE].but(need="required"), "pack.note-reference"),
        "年度": computed(record["年度"], "pack.note-year"),
        "件号": computed(record["件号"], "pack.note-serial"),
        "序号": computed(record["序号"], "pack.note-in-volume"),
    }
    volume = columns_of(pack.tables["volume"], without=[*(record.keys() - {"题名"}), "件数"], prefix="案卷")
    record |= {c.heading: replace(c.but(need="optional", like=None), name=c.heading) for c in volume.values()}
    step = columns_of(pack.tables["step"], single=True)
    part = {FILES.name: FILES} | columns_of(pack.tables["component"], without=_OF_FILES, single=True)
    spellings, note = ("YYYYMMDD", "YYYY-MM-DD hh:mm:ss"), phrase("pack.about-guangdong")
    return Form(record, step, part, spellings, note, needs_steps=False)


def complete(entries: Sequence[Entry], job: Job) -> None:
    rows = [entry.values for entry in entries]
    for values in rows:
        _take_code_apart(values, job)
        if written := first_moment(values.get("成文日期", "")):
            values.offer("年度", f"{written.year:04}")
    number_on(
        [v for v in rows if _serial_of(v) == "序号" and _has_serial(v)], "序号", (*_OF_VOLUMES, "案卷档号")
    )
    number_on([v for v in rows if _serial_of(v) == "件号" and _has_serial(v)], "件号", _OF_ITEMS)
    seen: dict[Parts, Values] = {}
    for values in rows:
        values.offer(_CODE, _made_code(values))
        if _CODE in values and _is_usable(values, job):
            first = seen.setdefault(parts_of(values[_CODE]), values)
            if first is not values:
                where = phrase(
                    "pack.row", source=first.place.sheet or first.place.source, rows=first.place.row
                )
                job.problems.refuse(
                    values, _CODE, phrase("pack.repeated", name=_CODE, value=values[_CODE], first=where)
                )


def _serial_of(values: Values) -> str:
    return "序号" if "件号" not in values and (_VOLUME in values or "案卷档号" in values) else "件号"


def _has_serial(values: Values) -> bool:
    """A 档号 that does not end in a number must not be given a serial that contradicts it."""
    return _serial_of(values) in values or _CODE not in values


def _take_code_apart(values: Values, job: Job) -> None:
    if "-" not in values.get(_CODE, ""):
        return
    fonds, *_, last = values[_CODE].split("-")
    for name, part in ((_FONDS, fonds), (_serial_of(values), last if last.isdecimal() else "")):
        if name in values and part and parts_of(values[name]) != parts_of(part):
            job.problems.refuse(
                values, name, phrase("pack.disagrees", value=values[name], other=_CODE, expected=part)
            )
        elif part and name not in values.refused:
            values[name] = part
    years = (
        part for part in parts_of(values[_CODE])[1:-1] if len(part) == 4 and part.startswith(("19", "20"))
    )
    if _serial_of(values) == "件号":
        values.offer("年度", next(filter(str.isdecimal, years), None))


def _made_code(values: Values) -> str | None:
    serial = _serial_of(values)
    needed = (_FONDS, serial) if serial == "序号" else (_FONDS, "年度", _RETENTION, serial)
    if values.refused or not all(name in values for name in needed):
        return None
    if serial == "序号":
        names = ("案卷档号",) if "案卷档号" in values else _OF_VOLUMES
        return "-".join(values[name] for name in (*names, serial) if name in values)
    spelled = values | {_RETENTION: retention_code(values[_RETENTION])}
    return "-".join(spelled[name] for name in (*_OF_ITEMS, serial) if name in spelled)


def _is_usable(values: Values, job: Job) -> bool:
    """Whether folders and files can be named after its 档号."""
    code = values[_CODE]
    if "-" not in code or "" in parts_of(code):
        example = "239-WS-2021-Y-0001"
        job.problems.refuse(values, _CODE, phrase("pack.reference-form", value=code, example=example))
        values.refused.update({_FONDS, "年度"} - values.keys())
    elif len(code.encode()) > _LONGEST_CODE or any(legal(part) != part for part in code.split("-")):
        job.problems.refuse(values, _CODE, phrase("pack.no-name", value=code))
    return _CODE in values


def write(entries: Sequence[Entry], job: Job, output: Output) -> None:
    by_fonds: dict[str, list[Entry]] = {}
    for entry in entries:
        by_fonds.setdefault(entry.values[_CODE].partition("-")[0], []).append(entry)
    for fonds, its in by_fonds.items():
        with output.package(fonds, zipped=job.zipped) as sink:
            for entry in its:
                _write_item(sink, entry, job)


def _write_item(sink: Sink, entry: Entry, job: Job) -> None:
    values, code = entry.values, entry.values[_CODE]
    folder, names = "/".join(code.split("-")[1:]), Names(f"{code}.xml")
    sink.own(folder, entry)
    children = []
    for number, (part, document) in enumerate(((p, d) for p in entry.parts for d in p.documents), 1):
        name = names.take(_file_name(document, code, number if len(entry.documents) > 1 else 0), is_file=True)
        sink.copy(f"{folder}/{name}", document, entry)
        facts = zip(_OF_FILES, (document.extension.upper(), name, str(document.size)), strict=True)
        original = [("原文件名", printable(document.name))] if name != document.name else []
        children.append(_object("组件", [*part.values.pairs(), *facts, *original]))
    children += [_object("过程", step.pairs()) for step in entry.steps]
    own = [(name, value) for name, value in values.pairs() if name in job.pack.tables["item"].fields]
    top = _object("文件", own, children)
    if _serial_of(values) == "序号":
        top = _object("案卷", _volume_fields(values, job), [top])
    sink.put(
        f"{folder}/{code}.xml", markup.document(markup.node("archive", [top], target=_target(values, job)))
    )


def _file_name(document: Document, code: str, number: int) -> str:
    if begins_with(document.name, parts_of(code)):
        return document.name
    stem = f"{code}-{number:03}" if number else code
    return f"{stem}.{document.extension}" if document.extension else stem


def _volume_fields(values: Values, job: Job) -> list[tuple[str, str]]:
    shared = {name: values[name] for name in _OF_VOLUMES if name in values}
    own = {
        name: values[f"案卷{name}"] for name in job.pack.tables["volume"].fields if f"案卷{name}" in values
    }
    return [*(shared | {_CODE: values[_CODE].rpartition("-")[0]} | own).items()]


def _target(values: Values, job: Job) -> str:
    """`全宗名称/文书档案库`, with the word of the record's kind."""
    parts = {*parts_of(values.get("类别号", "")), *parts_of(values[_CODE])[1:]}
    kinds = job.pack.settings["kinds"].items()
    word = next(
        (kind["word"] for code, kind in kinds if not parts.isdisjoint((code.lower(), kind["word"]))), "文书"
    )
    return f"{values.get('全宗名称') or values.get('立档单位名称') or values[_FONDS]}/{word}档案库"


def _object(kind: str, pairs: Iterable[tuple[str, str]], children: Iterable[Element] = ()) -> Element:
    properties = (markup.node("property", name=name, value=value) for name, value in pairs)
    return markup.node("object", [*properties, *children], type=kind, validate="true")


WRITER = Writer(form, complete, write)
