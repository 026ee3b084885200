"""Each element against the pack's table of the same name, which lists its children in order."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise

from shoudang.checks.fields import Fields, check_row
from shoudang.inspection import Inspection
from shoudang.reading.rows import Cell, Row
from shoudang.rulepacks import Table
from shoudang.specs.dat48.stream import DATA, Node

Checked = dict[Node, Fields]
"""The values of each element that has a table, its attributes among them."""

_SAME_AS = {"修订内容": "封装内容"}


def check_structure(inspection: Inspection, root: Node, path: str) -> Checked:
    checked: Checked = {}
    waiting = [root]
    while waiting:
        node = waiting.pop()
        table = inspection.pack.tables[_SAME_AS.get(node.name, node.name)]
        parts = [child for child in node.children if _is_part(inspection, table, child.name)]
        checked[node] = fields = _check_values(inspection, table, node, path)
        _check_parts(inspection, fields, node, parts)
        _check_order(inspection, fields, node)
        _check_choices(inspection, fields, node)
        waiting.extend(reversed(parts))
    return checked


def _is_part(inspection: Inspection, table: Table, name: str) -> bool:
    return name in table.fields and _SAME_AS.get(name, name) in inspection.pack.tables


def _check_values(inspection: Inspection, table: Table, node: Node, path: str) -> Fields:
    parts = {name for name in table.fields if _is_part(inspection, table, name)}
    cells = [Cell(name, text, node.line) for name, text in node.attributes.items() if name in table.fields]
    cells += [Cell(child.name, child.text, child.line) for child in node.children if child.name not in parts]
    fields = check_row(inspection, table, Row(path, node.line, cells), excused=parts)
    for child in node.children:
        for inner in child.children if child.name in table.fields and child.name not in parts else ():
            fields.report(inspection, "field.unknown", inner.name, Cell(inner.name, "", inner.line))
    if node.text and node.name not in ("档号", DATA):
        fields.report(inspection, "field.container", node.name, Cell(node.name, node.text, node.line))
    return fields


def _check_parts(inspection: Inspection, fields: Fields, node: Node, parts: list[Node]) -> None:
    table, seen = fields.table, Counter[str]()
    for part in parts:
        seen[part.name] += 1
        if seen[part.name] == 2 and not table.fields[part.name].repeat:
            fields.report(
                inspection, "dat48.repeated", part.name, Cell(part.name, "", part.line), parent=node.name
            )
    for name, line in table.demanded.items():
        if _is_part(inspection, table, name) and not seen[name]:
            fields.report(
                inspection,
                "dat48.missing" if line.need == "required" else "field.recommended",
                name,
                parent=node.name,
            )


def _check_order(inspection: Inspection, fields: Fields, node: Node) -> None:
    places = {name: place for place, name in enumerate(fields.table.fields)}
    for before, child in pairwise(child for child in node.children if child.name in places):
        if places[child.name] < places[before.name]:
            fields.report(
                inspection, "dat48.order", child.name, Cell(child.name, "", child.line), after=before.name
            )
            return


def _check_choices(inspection: Inspection, fields: Fields, node: Node) -> None:
    """What a table cannot say: elements that stand in for each other, or come only together."""
    names = {child.name for child in node.children}
    if node.name == "档号" and not (fields.raw("室编件号") or fields.raw("馆编件号")):
        fields.report(inspection, "dat48.no-serial", "室编件号")
    elif node.name == "被签名对象":
        _check_kind(inspection, fields, names & {"封装内容", "修改封装内容"})
    elif node.name == "电子文件封装包" and len(absent := {"电子签名块", "锁定签名"} - names) == 1:
        fields.report(inspection, "dat48.missing", absent.pop(), parent=node.name)


def _check_kind(inspection: Inspection, fields: Fields, held: set[str]) -> None:
    expected = {"原始型": "封装内容", "修改型": "修改封装内容"}.get(fields.get("封装包类型") or "")
    if not held:
        fields.report(inspection, "dat48.missing", expected or "封装内容", parent="被签名对象")
    elif expected and held != {expected}:
        fields.report(inspection, "dat48.kind", "封装包类型", expected=expected, found=min(held - {expected}))
