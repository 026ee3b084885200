"""Writing a fonds tree: a 电子文件包 for each entry, and the 案卷目录.xml of each level above them."""

from __future__ import annotations

import re
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from shoudang.packing import markup
from shoudang.packing.cells import tidy
from shoudang.packing.entries import Document, Entry, Part, Values
from shoudang.packing.form import FILES, Form, columns_of, computed, own_column
from shoudang.packing.job import Job, Writer
from shoudang.packing.names import Names, legal
from shoudang.packing.output import Output, Sink
from shoudang.reading.dates import first_moment, split_range
from shoudang.reading.names import split_path
from shoudang.rulepacks import Pack, Table
from shoudang.specs.dongguan.layout import CONTENT, DESCRIPTION, FILE_CATALOGUE, FOLDER_CATALOGUE
from shoudang.specs.dongguan.write_adopted import LEVELS, STEP, adopt
from shoudang.words import phrase, printable

_OF_FILES = ("M48", "M49")
_RESERVED = (CONTENT, DESCRIPTION, FILE_CATALOGUE, FOLDER_CATALOGUE)
_FOLDER_FIELDS = ("顺序号", "电子案卷名称", "备注")
_SECRECY = ("公开", "限制", "秘密", "机密", "绝密")
_DEEPEST = 16


def form(pack: Pack) -> Form:
    table = pack.tables["description"]
    record = columns_of(table, without=(*STEP, *_OF_FILES, "WH"))
    fonds = replace(record["M9"], digits=3 if re.fullmatch(pack.settings["fonds_pattern"], "000") else 0)
    record |= {
        "CYDJ": replace(record["CYDJ"], meanings={"0": "公开", "1": "内部", "2": "目录公开"}),
        "TB": replace(record["TB"], meanings={"A": "封存保管", "B": "查阅利用", "C": "异地备份"}),
        "M9": fonds.but(need="required", pattern=re.compile(pack.settings["fonds_pattern"]), example="028"),
        "M11": computed(record["M11"], "pack.note-year"),
        "M31": replace(record["M31"], aliases=(*record["M31"].aliases, "WH")),
        "M85": computed(record["M85"], "pack.note-uuid"),
        LEVELS: own_column(LEVELS, "pack.note-levels"),
    }
    # What a site adds to 案卷目录.xml
    folders = columns_of(pack.tables["folders"], without=_FOLDER_FIELDS, prefix="案卷")
    record |= {name: column for name, column in folders.items() if column.line.like not in table.fields}
    step = {name: column for name, column in columns_of(table, single=True).items() if name in STEP}
    step["M80"] = step["M80"].but(default="历史行为")
    part = columns_of(pack.tables["files"], without=("顺序号", "电子档案名称"), prefix=FILES.heading)
    part |= {name: computed(c, "pack.note-as-record") for name, c in part.items() if c.line.like in record}
    part["题名"] = computed(part["题名"].but(need="optional"), "pack.note-file-title")
    spellings = ("YYYY-MM-DD", "YYYY-MM-DDThh:mm:ss")
    return Form(record, step, {FILES.name: FILES} | part, spellings, phrase("pack.about-dongguan"))


def complete(entries: Sequence[Entry], job: Job) -> None:
    for entry in entries:
        values = entry.values
        if moment := first_moment(values.get("M33", "")):
            values.offer("M11", f"{moment.year:04}")
        if not job.exporting:
            values.offer("M85", uuid.uuid4().hex)
        if len(split_path(values.get(LEVELS, ""))) > _DEEPEST:
            job.problems.refuse(values, LEVELS, phrase("pack.too-deep", name=values[LEVELS], limit=_DEEPEST))
        for part in entry.parts:
            for name, column in part.values.columns.items():
                if column.line.like and name != "题名":
                    part.values.offer(name, values.get(column.line.like))
            if len(entry.documents) == 1:
                part.values.offer("题名", values.get("M22"))


@dataclass
class _Level:
    """A folder above the packages."""

    path: str
    names: Names = field(default_factory=lambda: Names(*_RESERVED))
    levels: dict[str, _Level] = field(default_factory=dict)
    packages: dict[str, Entry] = field(default_factory=dict)

    def below(self, title: str) -> _Level:
        if title not in self.levels:
            self.levels[title] = _Level(f"{self.path}/{self.names.take(title)}".lstrip("/"))
        return self.levels[title]

    def walk(self) -> Iterator[_Level]:
        for level in self.levels.values():
            yield level
            yield from level.walk()

    def entries(self) -> list[Entry]:
        return [entry for level in (self, *self.walk()) for entry in level.packages.values()]


def write(entries: Sequence[Entry], job: Job, output: Output) -> None:
    by_fonds: dict[str, list[Entry]] = {}
    for entry in entries:
        by_fonds.setdefault(entry.values["M9"], []).append(entry)
    for fonds, its in by_fonds.items():
        with output.package(legal(fonds), zipped=job.zipped) as sink:
            _write_tree(sink, its, job)


def _write_tree(sink: Sink, entries: Sequence[Entry], job: Job) -> None:
    root = _Level("")
    # Levels take their names first, so that it is a package that gets the suffix.
    for entry, level in [(entry, _level_of(entry, root)) for entry in entries]:
        level.packages[name := level.names.take(entry.values["M22"])] = entry
        _write_package(sink, f"{level.path}/{name}", entry, job)
    for level in root.walk():
        sink.put(f"{level.path}/{FOLDER_CATALOGUE}", _folder_catalogue(level, job))


def _level_of(entry: Entry, root: _Level) -> _Level:
    level = root.below(entry.values["M11"])
    for title in split_path(entry.values.get(LEVELS, "")):
        level = level.below(title)
    return level


def _write_package(sink: Sink, folder: str, entry: Entry, job: Job) -> None:
    sink.own(folder, entry)
    names = Names()
    files = [(names.take(d.name, is_file=True), d, part) for part in entry.parts for d in part.documents]
    for name, document, _ in files:
        sink.copy(f"{folder}/{CONTENT}/{name}", document, entry)
    rows = [_file_row(name, document, part) for name, document, part in files]
    sink.put(f"{folder}/{FILE_CATALOGUE}", _catalogue("文件目录", "文件", rows, job.pack.tables["files"]))
    stated = [pair for name, document, _ in files for pair in (("M48", name), ("M49", str(document.size)))]
    sink.put(f"{folder}/{DESCRIPTION}", _description(entry, stated, job.pack.tables["description"]))


def _file_row(name: str, document: Document, part: Part) -> dict[str, str]:
    """电子档案 has no folders, so the remark keeps where a file came from."""
    original = "/".join((*document.folders, document.name))
    remarks = (part.values.get("备注"), f"原文件名：{printable(original)}" if original != name else None)
    title = {"题名": part.values.get("题名") or legal(document.stem)}
    return {**part.values, **title, "电子档案名称": name, "备注": "；".join(filter(None, remarks))}


def _description(entry: Entry, files: list[tuple[str, str]], table: Table) -> bytes:
    pairs = [(name, value) for name, value in entry.values.pairs() if name in table.fields]
    # A reader pairs the nth M81 with the nth of the others, so none of these may be skipped.
    for step in entry.steps:
        pairs += [(name, step.get(name, "")) for name in STEP if _any_has(entry.steps, name)]
    lines = (f"{name}={' '.join(value.splitlines())}" for name, value in (*pairs, *files))
    return "".join(f"{line}\r\n" for line in ("#文件元数据描述", *lines)).encode()


def _any_has(steps: Sequence[Values], name: str) -> bool:
    return any(name in step for step in steps)


def _folder_catalogue(level: _Level, job: Job) -> bytes:
    table = job.pack.tables["folders"]
    rows = [_level_row(title, below, job) for title, below in level.levels.items()]
    for name, entry in level.packages.items():
        shared = {key: entry.values.get(line.like or key, "") for key, line in table.fields.items()}
        rows.append(shared | {"电子案卷名称": name})
    return _catalogue("案卷目录", "案卷", rows, table)


def _level_row(title: str, level: _Level, job: Job) -> dict[str, str]:
    """A level spans the dates of the records in it, and has the highest 密级 among them."""
    rows = [entry.values for entry in level.entries()]
    stated = (values.get("M33", "") for values in rows)
    dates = sorted(
        m.date for text in stated for end in split_range(text) or (text,) if (m := first_moment(end))
    )
    span = "/".join(dict.fromkeys(dates[:1] + dates[-1:]))
    ranks = {level: rank for rank, level in enumerate(job.form.record["M38"].line.domain or _SECRECY)}
    secrecy = max((values.get("M38", "") for values in rows), key=lambda text: ranks.get(text, -1))
    fields = job.pack.tables["folders"].fields
    alike = {key: {values.get(line.like or key, "") for values in rows} for key, line in fields.items()}
    shared = {key: min(found) for key, found in alike.items() if len(found) == 1 and key != "档号"}
    span = tidy(job.form.record["M33"], span, job.form.spellings)
    return shared | {
        "题名": title,
        "日期": span,
        "密级": secrecy,
        "电子案卷名称": level.path.rpartition("/")[2],
    }


def _catalogue(root: str, tag: str, rows: Sequence[dict[str, str]], table: Table) -> bytes:
    numbered = (row | {"顺序号": str(number)} for number, row in enumerate(rows, 1))
    elements = (markup.row(tag, ((name, row.get(name, "")) for name in table.fields)) for row in numbered)
    return markup.document(markup.node(root, elements))


WRITER = Writer(form, complete, write, adopt=adopt, remark="M75")
