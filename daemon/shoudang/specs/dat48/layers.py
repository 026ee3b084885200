"""The layers of a package: the original, and each amendment that wraps it. And the identifiers in each."""

from __future__ import annotations

from collections.abc import Iterator

from shoudang.checks.agreement import check_catalogue, place_of
from shoudang.checks.fields import Fields
from shoudang.inspection import Inspection
from shoudang.specs.dat48.stream import DATA, Node
from shoudang.specs.dat48.structure import Checked

ENTITY = ("文件实体块", "文件实体")
DOCUMENTS = (*ENTITY, "文件数据", "文档")
ENCODINGS = (*DOCUMENTS, "文档数据", "编码")
ACTIONS = ("业务实体块", "业务实体")
AGENTS = ("机构人员实体块", "机构人员实体")
# From 文档 down: each level's identifier, and the element within it
_IDENTIFIERS = (("文档标识符", "文档数据"), ("文档数据ID", "编码"), ("编码ID", DATA))


def layers_of(root: Node) -> list[Node]:
    """Each 封装内容 and 修订内容, the oldest first."""
    layers, signed = [], root.first("被签名对象")
    while signed:
        layers += [*signed.all("修改封装内容", "修订内容"), *signed.all("封装内容")]
        signed = signed.first("修改封装内容", "原封装包", "被签名对象")
    return layers[::-1]


def signature_blocks(root: Node) -> Iterator[Node]:
    """The package's own, then those of the packages that it wraps."""
    holder: Node | None = root
    while holder:
        yield from holder.all("电子签名块")
        holder = holder.first("被签名对象", "修改封装内容", "原封装包")


def rows_at(checked: Checked, node: Node, *path: str) -> list[Fields]:
    return [checked[found] for found in node.all(*path) if found in checked]


def check_identifiers(inspection: Inspection, checked: Checked, layers: list[Node]) -> None:
    """They are unique within a layer. An amendment may refer to those of the layers before it."""
    agents: list[Fields] = []
    files: list[str | None] = []
    for layer in layers:
        _check_documents(inspection, checked, layer)
        for path in (ACTIONS, AGENTS):
            check_catalogue(inspection, rows_at(checked, layer, *path))
        agents += rows_at(checked, layer, *AGENTS)
        files += [fields.get("电子文件号") for fields in rows_at(checked, layer, *ENTITY)] or [None]
        files += [fields.get("文档标识符") for fields in rows_at(checked, layer, *DOCUMENTS)]
        actions = rows_at(checked, layer, *ACTIONS)
        links = rows_at(checked, layer, "机构人员实体块", "机构人员实体关系")
        known = [fields.get("机构人员标识符") for fields in agents]
        _check_references(inspection, actions + links, "机构人员标识符", known, "机构人员实体")
        _check_references(inspection, links, "被关联机构人员标识符", known, "机构人员实体")
        relations = rows_at(checked, layer, "文件实体块", "文件实体关系")
        _check_references(inspection, actions + relations, "文件标识符", files, "文件实体")
        if actions:
            inspection.ran("history")


def _check_documents(inspection: Inspection, checked: Checked, layer: Node) -> None:
    """A part that was copied whole repeats every identifier within it, and that is one fault."""
    nodes = [node for node in layer.all(*DOCUMENTS) if node in checked]
    for identifier, inner in _IDENTIFIERS:
        originals = _without_copies(inspection, checked, nodes, identifier)
        check_catalogue(inspection, [checked[node] for node in originals])
        nodes = [child for node in originals for child in node.all(inner) if child in checked]
    check_catalogue(inspection, [checked[node] for node in nodes])


def _without_copies(inspection: Inspection, checked: Checked, nodes: list[Node], name: str) -> list[Node]:
    """The first node with each value of this identifier. The others are reported."""
    firsts: dict[str | Node, Node] = {}
    for node in nodes:
        first = firsts.setdefault(checked[node].get(name) or node, node)
        if first is not node:
            checked[node].report(inspection, "field.duplicate", name, first=place_of(checked[first], name))
    return list(firsts.values())


def check_signatures(inspection: Inspection, checked: Checked, root: Node, path: str) -> None:
    blocks = list(signature_blocks(root))
    for block in blocks:
        check_catalogue(inspection, rows_at(checked, block, "电子签名"))
    known = [fields.get("签名标识符") for block in blocks for fields in rows_at(checked, block, "电子签名")]
    _check_references(inspection, rows_at(checked, root, "锁定签名"), "被锁定签名标识符", known, "电子签名")
    if blocks:
        inspection.report("dat48.not-verified", path, line=blocks[0].line, field="电子签名")


def _check_references(
    inspection: Inspection, rows: list[Fields], name: str, known: list[str | None], kind: str
) -> None:
    """Where an identifier is missing or broken, it may be the one that is meant."""
    if not known or None in known:
        return
    inspection.ran("plausibility")
    settled = {*known, None}
    for fields in rows:
        if (value := fields.get(name)) not in settled:
            settled.add(value)
            fields.report(inspection, "dat48.reference", name, kind=kind)
