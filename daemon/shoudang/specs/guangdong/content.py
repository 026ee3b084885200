"""A 件's files against its 档号, its 组件, and the formats of its kind (4.3)."""

from __future__ import annotations

from shoudang.checks.agreement import check_size, place_of
from shoudang.checks.fields import Fields
from shoudang.inspection import Inspection
from shoudang.reading.names import fold, leaves_package, split_path
from shoudang.reading.tree import File
from shoudang.records import RecordFile
from shoudang.specs.guangdong.codes import is_named_after, parts_of
from shoudang.specs.guangdong.entries import Item
from shoudang.words import phrase

_NAME = "计算机文件名"
_DOCUMENT = "document"


def category_of(inspection: Inspection, item: Item) -> str:
    """`WS`, or the code of a kind that the pack lists."""
    kinds = inspection.pack.settings["kinds"]
    stated = item.fields.raw("类别号") or ""
    for part in (*parts_of(stated), *(item.code.parts[1:] if item.code else ())):
        for code, kind in {"WS": {"word": "文书"}, **kinds}.items():
            if part.rstrip("0123456789") == code.lower() or part.startswith(kind["word"]):
                return str(code)
    store = item.entry.target.replace("\\", "/").rpartition("/")[2]  # a fonds' name may hold such a word
    return next((code for code, kind in kinds.items() if kind["word"] in store), "WS")


def check_files(
    inspection: Inspection, item: Item, *, shared: set[File], first: bool
) -> tuple[RecordFile, ...]:
    """Entries with one 档号 share a folder. `shared` is what they list; the `first` has the rest."""
    if not item.files:
        _report_no_files(inspection, item)
        return ()
    inspection.ran("paths")
    listed = _match_components(inspection, item)
    unlisted = _unlisted(item, listed, shared) if first else {}
    for file in unlisted:
        inspection.report(
            "file.unlisted", file, name=file.name, catalogue=item.fields.row.path.rpartition("/")[2]
        )
    files = [file for file in item.files if file in listed or (first and file not in shared)]
    _check_names(inspection, item, [file for file in files if file not in unlisted])
    category = category_of(inspection, item)
    if category == "WS":
        inspection.later(lambda: _check_document(inspection, item, files, listed))
    roles = _roles(inspection, category, files)
    return tuple(
        inspection.content(file, role, stated_format=listed[file].get("格式信息") if file in listed else None)
        for file, role in zip(files, roles, strict=True)
    )


def _report_no_files(inspection: Inspection, item: Item) -> None:
    named = [fields for _, fields in item.components if fields.get(_NAME)]
    if len(named) == 1:
        _report_absent(inspection, named[0])
    elif item.code:
        listed = [fields.get(_NAME) for fields in named[:5]]
        names = phrase("guangdong.listed", names=listed) if listed else ""
        values = {"code": item.code.text, "folder": item.code.folder, "listed": names}
        item.fields.report(inspection, "guangdong.no-files", "档号", None, **values)


def _report_absent(inspection: Inspection, component: Fields) -> None:
    if leaves_package(name := component.get(_NAME) or ""):
        inspection.report(
            "tree.escape", component.row.path, line=component.line(_NAME), field=_NAME, name=name
        )
    else:
        component.report(inspection, "file.absent", _NAME)


def _index(files: list[File]) -> dict[str, list[File]]:
    index: dict[str, list[File]] = {}
    for key, file in [*((f.name, f) for f in files), *((f.stem, f) for f in files)]:
        index.setdefault(fold(key), []).append(file)
    return index


def _look_up(index: dict[str, list[File]], component: Fields, taken: dict[File, Fields]) -> File | None:
    """A name may come with folders, or without its extension."""
    name = component.get(_NAME) or ""
    parts = split_path(name)
    if not parts or leaves_package(name):
        return None
    ending, extension = fold("/" + "/".join(parts)), fold(component.raw("格式信息") or "")

    def fit(file: File) -> tuple[bool, ...]:
        return fold(file.path).endswith(ending), file not in taken, file.extension == extension

    return max(index.get(fold(parts[-1]), ()), key=fit, default=None)


def listed_files(item: Item) -> set[File]:
    index = _index(item.files)
    return {file for _, component in item.components if (file := _look_up(index, component, {}))}


def _match_components(inspection: Inspection, item: Item) -> dict[File, Fields]:
    index, listed = _index(item.files), dict[File, Fields]()
    for entry, component in item.components:
        inspection.ran("file-count")
        file = _look_up(index, component, listed)
        if file is None:
            if component.get(_NAME):
                _report_absent(inspection, component)
            continue
        if listed.setdefault(file, component) is not component and entry.validate:
            component.report(inspection, "field.duplicate", _NAME, first=place_of(listed[file], _NAME))
        else:
            check_size(inspection, component, "计算机文件大小", file)
    return listed


def _unlisted(item: Item, listed: dict[File, Fields], shared: set[File]) -> dict[File, None]:
    # A 组件 with no name may well have meant the file that seems unlisted.
    if not item.components or not all(fields.get(_NAME) for _, fields in item.components):
        return {}
    return dict.fromkeys(file for file in item.files if file not in listed and file not in shared)


def _check_names(inspection: Inspection, item: Item, files: list[File]) -> None:
    if not item.code:
        return
    misnamed = [file for file in files if not is_named_after(file.name, item.code)]
    if item.misplaced and files:
        folder = item.files[0].path.rpartition("/")[0]
        inspection.report(
            "guangdong.folder", folder, field="档号", code=item.code.text, folder=item.code.folder
        )
        if len(misnamed) == len(files):
            return  # folder and files agree with each other, so the 档号 is the one fault
    for file in misnamed:
        inspection.report("guangdong.file-name", file, field="档号", name=file.name, code=item.code.text)


def _roles(inspection: Inspection, category: str, files: list[File]) -> list[str]:
    """Beside a photograph or a recording, a file of another medium, such as its caption, is a companion."""
    kind = inspection.pack.settings["kinds"].get(category)
    if kind is None:
        return [_DOCUMENT] * len(files)
    own = [file.extension in kind["extensions"] for file in files]
    return [kind["role"] if is_own or not any(own) else "companion" for is_own in own]


def _format(inspection: Inspection, file: File) -> str:
    """A file that only claims to be PDF or OFD has its own finding, and is taken at its word here."""
    if not file.size or file.extension in inspection.pack.settings["fixed_layout"]:
        return file.extension
    return inspection.format_of(file) or file.extension


def _check_versions(inspection: Inspection, listed: dict[File, Fields]) -> bool:
    """Whether each 正本, 定稿 and 公文处理单 is something other than a flowing file."""
    settings, sound = inspection.pack.settings, True
    for file, component in listed.items():
        if (
            component.raw("稿本") in settings["fixed_versions"]
            and _format(inspection, file) in settings["flowing"]
        ):
            component.report(inspection, "guangdong.flowing-version", "稿本", file=file.name)
            sound = False
    return sound


def _check_document(
    inspection: Inspection, item: Item, files: list[File], listed: dict[File, Fields]
) -> None:
    settings, formats = inspection.pack.settings, {_format(inspection, file) for file in files}
    if (
        not _check_versions(inspection, listed)
        or not files
        or not formats.isdisjoint(settings["fixed_layout"])
    ):
        return
    if len(listed) < len(item.components):
        return  # the file that is absent may be the fixed-layout one
    if formats <= set(settings["flowing"]):
        rule = "guangdong.only-flowing"
    else:
        rule = "guangdong.only-scans" if formats <= set(settings["scans"]) else "guangdong.no-fixed-layout"
    inspection.report(rule, files[0], code=item.code.text if item.code else item.fields.raw("题名") or "")
