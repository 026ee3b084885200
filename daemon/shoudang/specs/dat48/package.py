"""One EEP file."""

from __future__ import annotations

from shoudang.findings import Refused
from shoudang.inspection import Draft, Inspection
from shoudang.reading.tree import File
from shoudang.reading.zipmember import chunks_of
from shoudang.specs.dat48.content import check_content
from shoudang.specs.dat48.layers import ENCODINGS, check_identifiers, check_signatures, layers_of
from shoudang.specs.dat48.record import record_of
from shoudang.specs.dat48.stream import DATA, Document, Node, read_document
from shoudang.specs.dat48.structure import check_structure


def read_package(inspection: Inspection, file: File, draft: Draft) -> None:
    document = _read(inspection, file)
    if document is None:
        return
    root, expected = document.root, inspection.pack.settings["namespace"]
    if document.namespace != expected:
        inspection.report(
            "dat48.namespace", file, line=root.line, found=document.namespace, expected=expected
        )
    inspection.ran("structure", "package-metadata")
    checked, layers = check_structure(inspection, root, file.path), layers_of(root)
    check_identifiers(inspection, checked, layers)
    check_signatures(inspection, checked, root, file.path)
    _check_placement(inspection, file, root, layers)
    if not layers:
        return
    record = record_of(checked, root, layers, check_content(inspection, checked, layers, file.path))
    draft.identifier, draft.fonds = record.identifier, record.fonds
    draft.correction = root.first("被签名对象", "修改封装内容") is not None
    draft.records.append(record)
    # A scanner is given the decoded files, in which it can see what base64 would hide.
    inspection.want_digest(file, "sha256")
    inspection.holdings.mark_container(file)


def _read(inspection: Inspection, file: File) -> Document | None:
    if not file.size:
        inspection.report("file.empty", file)
        return None
    inspection.ran("metadata-readable")
    try:
        return read_document(
            chunks_of(file.source),
            inspection.limits,
            inspection.holdings.scratch_folder,
            lambda fault: inspection.fault(fault, file.path),
        )
    except Refused as refused:
        if not refused.fault.rule.startswith("zip."):  # which hashing the file will report
            inspection.fault(refused.fault, file.path)
        return None


def _check_placement(inspection: Inspection, file: File, root: Node, layers: list[Node]) -> None:
    """Content in an element that nothing reads would be accepted without ever having been opened."""
    placed, waiting = {data for layer in layers for data in layer.all(*ENCODINGS, DATA)}, [root]
    while waiting:
        node = waiting.pop()
        waiting.extend(node.children)
        if node.payload and node not in placed:
            inspection.report("dat48.stray-data", file, line=node.line, field=DATA)
            return
