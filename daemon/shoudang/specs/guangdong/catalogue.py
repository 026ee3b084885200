"""The workbook catalogues of appendix C: 案卷级目录, 文件级目录 and 归档文件目录."""

from __future__ import annotations

from shoudang.findings import Fault, Refused
from shoudang.inspection import Inspection
from shoudang.reading.tree import File
from shoudang.reading.workbook import Catalogue, Sheet, find_catalogue, read_workbook
from shoudang.rulepacks import Pack
from shoudang.specs.guangdong.entries import Entry, Metadata

_OF_ITEMS = {"件号", "文号", "成文日期", "页号"}
_OF_VOLUMES = {"件数", "起始日期", "终止日期"}
_IDENTIFYING = {"档号", "全宗号", "件号", "案卷号"}


def catalogues_in(sheets: list[Sheet], path: str, pack: Pack) -> list[Catalogue]:
    """Where there are several, each one's rows are placed in `PATH/SHEET`."""
    names = pack.tables["volume"].names | pack.tables["item"].names

    def catalogue_of(sheet: Sheet, place: str) -> Catalogue | None:
        found = find_catalogue(sheet, place, names.get, least=3)
        return found if found and not _IDENTIFYING.isdisjoint(found.columns) else None

    found = [(sheet, catalogue) for sheet in sheets if (catalogue := catalogue_of(sheet, path))]
    if len(found) == 1:
        return [found[0][1]]
    return list(filter(None, (catalogue_of(sheet, f"{path}/{sheet.name}") for sheet, _ in found)))


def read_catalogue(inspection: Inspection, file: File, metadata: Metadata) -> Fault | None:
    """Add its entries. What kept it from being a catalogue is returned, since it may yet be content."""
    limit = inspection.limits.metadata_bytes
    if file.size > limit:
        return Fault("limit.metadata-bytes", {"size": file.size, "limit": limit})
    if not file.size:
        return Fault("file.empty")
    try:
        sheets = read_workbook(inspection.holdings.read(file), inspection.limits)
    except Refused as refused:
        return refused.fault
    catalogues = catalogues_in(sheets, file.path, inspection.pack)
    if not catalogues:
        return Fault("workbook.no-header", {"names": ("全宗号", "档号", "年度", "题名", "保管期限")})
    if not any(catalogue.rows for catalogue in catalogues):
        return Fault("workbook.no-rows", line=catalogues[0].line)
    inspection.ran("metadata-readable")
    metadata.files.add(file)
    for catalogue in catalogues:
        entries = metadata.volumes if _lists_volumes(catalogue, catalogues) else metadata.items
        entries.extend(Entry(row, header=catalogue.line) for row in catalogue.rows)
    return None


def _lists_volumes(catalogue: Catalogue, catalogues: list[Catalogue]) -> bool:
    """The first of two sheets does, unless its columns show that both list 文件."""
    columns = set(catalogue.columns)
    if columns & _OF_ITEMS:
        return False
    first_of_several = catalogue is catalogues[0] and len(catalogues) > 1
    return bool(columns & _OF_VOLUMES) or (first_of_several and columns != set(catalogues[1].columns))
