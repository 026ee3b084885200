"""The XML of appendix B: `object` elements within an `archive`, each with its `property` elements."""

from __future__ import annotations

from dataclasses import dataclass

from shoudang.inspection import Inspection
from shoudang.reading import xml
from shoudang.reading.rows import Cell, Row, trim
from shoudang.reading.tree import File
from shoudang.specs.guangdong.entries import Entry, Metadata
from shoudang.words import printable

_VOLUME, _ITEM, _COMPONENT, _STEP = "案卷", "文件", "组件", "过程"
_PARENTS = {
    _VOLUME: ("archive",),
    _ITEM: ("archive", _VOLUME),
    _COMPONENT: (_ITEM, _COMPONENT),
    _STEP: (_ITEM, _VOLUME, _COMPONENT, "archive"),
}


def read_objects(inspection: Inspection, file: File, metadata: Metadata) -> None:
    metadata.files.add(file)
    root = inspection.xml(file, "archive")
    if root is None:
        metadata.unread.append(file)
        return
    target = trim(root.get("target", ""))
    if not target:
        inspection.report("guangdong.target", file, line=root.sourceline, field="target")
    volumes, items = len(metadata.volumes), len(metadata.items)
    whole = Entry(Row(file.path, root.sourceline, []))
    _Reader(inspection, file, metadata, target).read_children(root, "archive", whole)
    for item in metadata.items[items:]:
        item.steps += whole.steps
    if (volumes, items) == (len(metadata.volumes), len(metadata.items)) and file not in metadata.unread:
        inspection.report("xml.no-entries", file, line=root.sourceline, name='object type="文件"')
        metadata.unread.append(file)


@dataclass(frozen=True)
class _Reader:
    inspection: Inspection
    file: File
    metadata: Metadata
    target: str

    def read_children(self, element: xml.Element, kind: str, entry: Entry) -> None:
        for child in xml.children(element):
            tag = xml.local_name(child)
            if tag == "object":
                self._read_object(child, kind, entry)
            elif tag == "property" and (name := trim(child.get("name", ""))):
                text = trim(child.get("value", "")) or xml.text_of(child)
                entry.row.cells.append(Cell(name, text, child.sourceline))
            else:
                self._report("guangdong.ignored", child, name=tag)

    def _read_object(self, element: xml.Element, above: str, parent: Entry) -> None:
        stated = trim(element.get("type", ""))
        kind = _COMPONENT if stated == "电子文件" else stated
        if stated and kind not in _PARENTS:
            self._report("guangdong.ignored", element, name=f'object type="{printable(stated)}"')
            for child in xml.children(element, "object"):
                self._read_object(child, above, parent)
        elif above not in _PARENTS.get(kind, ()):
            self._report("guangdong.object", element, field="type", type=stated, parent=above)
            self.metadata.unread.append(self.file)
        else:
            entry = Entry(Row(self.file.path, element.sourceline, []), self._validate(element), self.target)
            entry.volume = parent if above == _VOLUME else None
            self.read_children(element, kind, entry)
            self._keep(kind, entry, parent)

    def _keep(self, kind: str, entry: Entry, parent: Entry) -> None:
        if kind == _VOLUME:
            self.metadata.volumes.append(entry)
        elif kind == _ITEM:
            self.metadata.items.append(entry)
        elif kind == _STEP:
            parent.steps.append(entry)
        else:
            # A 组件 that holds 电子文件 describes them, and they say which files it is.
            for inner in entry.components:
                given = {cell.name for cell in inner.row.cells if cell.text}
                inner.row.cells.extend(c for c in entry.row.cells if c.name == "稿本" and c.name not in given)
            parent.components += entry.components or [entry]
            parent.steps += entry.steps

    def _validate(self, element: xml.Element) -> bool:
        value = trim(element.get("validate", ""))
        if value.lower() not in ("", "true", "false"):
            self._report("guangdong.validate", element, field="validate", value=value)
        return value.lower() != "false"

    def _report(self, rule: str, element: xml.Element, field: str | None = None, **values: str) -> None:
        self.inspection.report(rule, self.file, line=element.sourceline, field=field, clause=None, **values)
