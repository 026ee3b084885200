"""The files that describe a transfer package as a whole: 说明文件.TXT, 参数文件.TXT and 配置文件.XML."""

from __future__ import annotations

import uuid
from collections.abc import Iterable, Sequence

from shoudang.packing.entries import Entry
from shoudang.packing.job import Job
from shoudang.packing.markup import document, node, row
from shoudang.reading.xml import Element
from shoudang.rulepacks import Pack
from shoudang.specs.henan.catalogue import TABLE
from shoudang.specs.henan_yj.record import REFERENCE

OF_PACKAGE = ("制作时间", "格式包大小", "文件数量", "起止件号")
"""The lines of 说明文件.TXT that are computed."""


def description(entries: Sequence[Entry], job: Job, size: str) -> bytes:
    fields, numbers = job.pack.tables["description"].fields, sorted(entry.values["件号"] for entry in entries)
    made = (job.time(fields["制作时间"].spellings), size, str(len(entries)), f"{numbers[0]}-{numbers[-1]}")
    values = entries[0].values | dict(zip(OF_PACKAGE, made, strict=True))
    return _lines(f"{name}:{' '.join(values[name].splitlines())}" for name in fields if name in values)


def parameters(entries: Sequence[Entry]) -> bytes:
    """3.2.7 lets its example stand as it is. The fonds and the counts are made true."""
    values = {
        "案卷层全宗号": entries[0].values["全宗号"],
        "目录号": "000",
        "分类号": "000",
        "案卷层条目数": 0,
        "文件层条目数": len(entries),
        "电子全文层条目数": sum(len(entry.documents) for entry in entries),
        "批次号": uuid.uuid4().hex,
    }
    return _lines(f"{name}={value}" for name, value in values.items())


def _lines(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\r\n" for line in lines).encode()


def configuration(pack: Pack) -> bytes:
    """As 3.2.8 has it, with the fields and the levels of the rule pack."""

    def fields(table: str, *more: Element) -> Element:
        return node("字段信息", [*map(_field, pack.tables[table].fields), *more])

    levels = pack.settings["levels"]
    layer = node("层次", [node("层次序号", "1"), node("层次名称", "文件"), fields(TABLE)])
    classes = (
        row("类别", [("类别序号", number), ("类别对应层次序号", 1), ("类别对应字段", name)])
        for number, name in enumerate(levels, 1)
    )
    content = node("电子全文信息", [fields("file", node("电子全文字段", [_field("文件真实名称")]))])
    naming = [("序号", 1), ("对应字段", REFERENCE), ("类别对应层次序号", 1), ("前缀", ""), ("后缀", "")]
    sections = [
        node("电子全文封装类型", "0"),
        node("层次配置", [node("层级", "1"), node("层次信息", [layer]), node("层次关系")]),
        node("类别配置", [node("类别信息", [node("类别层数", str(len(levels))), *classes])]),
        node("文件属性", [node("文件", [content, node("过程信息", [fields("step")])])]),
        node("文件命名配置", [row("段次", naming)]),
    ]
    return document(node("配置信息", sections, version="1.0"))


def _field(name: str) -> Element:
    return row("字段", [("字段名称", name)])
