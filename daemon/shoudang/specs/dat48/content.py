"""The embedded files: each 编码 as a file under the package's path, compared with what it states."""

from __future__ import annotations

from dataclasses import dataclass, field

from shoudang.checks.agreement import check_size
from shoudang.checks.fields import Fields
from shoudang.inspection import Inspection
from shoudang.reading.names import fold, leaves_package, split_extension, split_path
from shoudang.reading.sizes import parse_size
from shoudang.reading.tree import File
from shoudang.records import RecordFile
from shoudang.specs.dat48.layers import ENCODINGS
from shoudang.specs.dat48.payload import Payload
from shoudang.specs.dat48.stream import DATA, Node
from shoudang.specs.dat48.structure import Checked

_NAME, _SIZE, _KEYWORD, _REFERENCE = "计算机文件名", "计算机文件大小", "反编码关键字", "引用编码数据ID"
_SAME_EXTENSION = {"jpeg": "jpg", "tiff": "tif", "html": "htm", "mpeg": "mpg"}


def check_content(
    inspection: Inspection, checked: Checked, layers: list[Node], path: str
) -> tuple[RecordFile, ...]:
    """Has every layer's files checked, and returns those of the newest."""
    content, files = _Content(inspection, checked), tuple[RecordFile, ...]()
    for number, layer in enumerate(layers, 1):
        files = content.read_layer(layer, path + "/原封装包" * (len(layers) - number))
    return files


@dataclass
class _Content:
    inspection: Inspection
    checked: Checked
    _by_id: dict[str, Node] = field(default_factory=dict)
    _files: dict[Payload, tuple[File, RecordFile]] = field(default_factory=dict)
    _paths: set[str] = field(default_factory=set)

    def read_layer(self, layer: Node, folder: str) -> tuple[RecordFile, ...]:
        pairs = [(encoding, data) for encoding in layer.all(*ENCODINGS) for data in encoding.all(DATA)]
        holding = [data for _, data in pairs if _holds_data(data) or not data.attributes.get(_REFERENCE)]
        self._by_id |= {data.attributes.get("编码数据ID", ""): data for data in holding}
        for _, data in pairs:  # so that a reference may lead to another reference
            self._by_id.setdefault(data.attributes.get("编码数据ID", ""), self._target(data) or data)
        found = (self._read(encoding, data, folder) for encoding, data in pairs)
        return tuple(dict.fromkeys(filter(None, found)))

    def _target(self, data: Node) -> Node | None:
        """The 编码数据 that holds this one's bytes. An amendment refers to those that did not change."""
        reference = data.attributes.get(_REFERENCE)
        if _holds_data(data) or not reference:
            return data
        target = self._by_id.get(reference)
        return target if target and (_holds_data(target) or not target.attributes.get(_REFERENCE)) else None

    def _read(self, encoding: Node, data: Node, folder: str) -> RecordFile | None:
        inspection, fields, target = self.inspection, self.checked[encoding], self._target(data)
        described = encoding.first("电子属性")
        properties = self.checked[described] if described else Fields(fields.row, fields.table)
        name = self._name(fields, properties)
        inspection.ran("paths")
        if target is None or target.payload is None:
            self.checked[data].report(inspection, "dat48.no-data", _REFERENCE, file=name)
            return None
        if not self._is_base64(fields, name):
            return None
        if rule := _fault_of(target.payload, properties):
            if target is data:
                inspection.report(rule, fields.row.path, line=data.line, field=DATA, file=name)
            return None
        if target.payload not in self._files:
            file = File(name, self._free_path(folder, name), target.payload.source(inspection.limits))
            inspection.holdings.add([file])
            self._files[target.payload] = (
                file,
                inspection.content(file, stated_format=properties.get("格式信息")),
            )
        file, listed = self._files[target.payload]
        check_size(inspection, properties, _SIZE, file)
        return listed

    def _is_base64(self, fields: Fields, name: str) -> bool:
        keyword = fields.get(_KEYWORD)
        if keyword and not keyword.lower().startswith("base64"):
            fields.report(self.inspection, "dat48.encoding", _KEYWORD, file=name)
            return False
        return True

    def _name(self, fields: Fields, properties: Fields) -> str:
        """The stated name, with the keyword's extension if it has none of its own."""
        stated, keyword = properties.get(_NAME) or "", (fields.get(_KEYWORD) or "").lower()
        if leaves_package(stated):
            self.inspection.report(
                "tree.escape", fields.row.path, line=properties.line(_NAME), field=_NAME, name=stated
            )
        name = next((part for part in reversed(split_path(stated)) if part != ".."), DATA)
        own, given = split_extension(name)[1], keyword.removeprefix("base64").strip("-. ")
        if not keyword.startswith("base64"):
            return name
        if given.isalnum() and not (own.isascii() and own.isalnum() and not own.isdigit()):
            return f"{name}.{given}"
        if _SAME_EXTENSION.get(own, own) != _SAME_EXTENSION.get(given, given):
            fields.report(self.inspection, "dat48.keyword", _KEYWORD, file=name, extension=own)
        return name

    def _free_path(self, folder: str, name: str) -> str:
        """Files are told apart by their identifiers, so two may have one name."""
        path = f"{folder}/{name}"
        if fold(path) in self._paths:
            path = f"{folder}/{len(self._paths) + 1}/{name}"
        self._paths.add(fold(path))
        return path


def _fault_of(payload: Payload, properties: Fields) -> str | None:
    """The rule that the data breaks. Only the stated size tells lost characters from missing padding."""
    stated = parse_size(properties.get(_SIZE) or "")
    is_short = payload.ragged and stated is not None and stated.in_bytes and not stated.matches(payload.size)
    if payload.damaged or is_short:
        return "dat48.base64"
    return None if payload.size else "dat48.empty-data"


def _holds_data(data: Node) -> bool:
    return data.payload is not None and (data.payload.size > 0 or data.payload.damaged)
