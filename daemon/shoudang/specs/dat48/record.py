"""A package's metadata as a record. The newest layer decides."""

from __future__ import annotations

from collections.abc import Iterator

from shoudang.checks.fields import Fields
from shoudang.reading.retention import retention_code
from shoudang.records import Event, Record, RecordFile
from shoudang.specs.dat48.layers import ACTIONS, AGENTS, ENTITY, rows_at
from shoudang.specs.dat48.stream import Node
from shoudang.specs.dat48.structure import Checked

_OWN = ("封装包类型", "封装包创建时间", "封装包创建单位", "修改标识符")


def record_of(checked: Checked, root: Node, layers: list[Node], files: tuple[RecordFile, ...]) -> Record:
    values: dict[str, dict[str, None]] = {}
    for fields in _rows_below(checked, layers[-1]):
        for code, value in fields.elements().items():
            values.setdefault(code, {})[value] = None
    elements = {code: "；".join(found) for code, found in values.items()}
    stated = layers[-1].first(*ENTITY, "档号")
    if reference := (stated and stated.text) or _made_reference(elements):
        elements["M8"] = reference
    envelope = rows_at(checked, root, "被签名对象") + rows_at(checked, root, "被签名对象", "修改封装内容")
    own = {name: text for fields in envelope for name in _OWN if (text := fields.get(name))}
    history = tuple(dict.fromkeys(_events(checked, layers)))
    return Record.from_elements(elements, own=own, files=files, history=history)


def _rows_below(checked: Checked, node: Node) -> Iterator[Fields]:
    if node in checked:
        yield checked[node]
        for child in node.children:
            yield from _rows_below(checked, child)


def _made_reference(elements: dict[str, str]) -> str | None:
    """As DA/T 13 joins the parts for a 案卷 and DA/T 22 for a 件. 馆编 numbers win over 室编."""
    get = elements.get
    fonds, volume, serial = get("M9"), get("M16") or get("M15"), get("M18") or get("M17")
    if not (fonds and serial and get("M11") and get("M12")):
        return None
    if volume and get("M10"):
        return "-".join((fonds, elements["M10"], volume, serial.zfill(3)))
    year = "·".join(filter(None, (get("M14"), get("M11"))))
    return "-".join(
        filter(None, (fonds, year, retention_code(elements["M12"]), get("M13"), volume, serial.zfill(4)))
    )


def _events(checked: Checked, layers: list[Node]) -> Iterator[Event]:
    """What has happened, in every layer. A 计划任务 has not."""
    names: dict[str | None, str | None] = {}
    for layer in layers:
        names |= {
            row.raw("机构人员标识符"): row.get("机构人员名称") for row in rows_at(checked, layer, *AGENTS)
        }
        for row in rows_at(checked, layer, *ACTIONS):
            if (action := row.get("业务行为")) and row.get("业务状态") != "计划任务":
                agent, moment = row.raw("机构人员标识符"), row.moment("行为时间")
                when = moment.iso if moment else row.raw("行为时间")
                yield Event(action, names.get(agent) or agent, when, row.get("行为描述"))
