"""A report as JSON, and back. `docs/reports.md` describes the format."""

from __future__ import annotations

import json
from dataclasses import fields
from functools import cache
from typing import Any

from shoudang.errors import ShoudangError
from shoudang.findings import Finding
from shoudang.jsontext import compact
from shoudang.records import Event, Record, RecordFile
from shoudang.report import REPORT_VERSION, Check, Package, PackUsed, Report, Waiver
from shoudang.words import Lang, Words, printable

_encode = json.JSONEncoder(ensure_ascii=False, check_circular=False).encode
# Some readers end a line at these.
_LINE_ENDS = {end.encode(): b"\\u%04x" % ord(end) for end in "\x85\u2028\u2029"}


def dumps(report: Report) -> str:
    """One line, with Chinese unescaped."""
    return encoded(report).decode()


def encoded(report: Report, end: bytes = b"") -> bytes:
    """The same in UTF-8. A batch is nearly all `packages`, and those are written the quick way."""
    parts: list[bytes] = []
    for key, value in _with_packages(report, report.packages).items():
        text = compact(value) if key == "packages" else _encode(value).encode(errors="backslashreplace")
        for line_end, escape in _LINE_ENDS.items():
            if line_end[0] in text:  # one byte is found much faster
                text = text.replace(line_end, escape)
        parts += (b', "' if parts else b'{"', key.encode(), b'": ', text)
    return b"".join([*parts, b"}", end])


def loads(text: str | bytes) -> Report:
    try:
        return from_data(json.loads(text))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise ShoudangError(f"not a shoudang report: {printable(cause)}") from error


def to_data(report: Report) -> dict[str, Any]:
    packages = [_plain(p) | {"records": [record_to_data(r) for r in p.records]} for p in report.packages]
    return _with_packages(report, packages)


def _with_packages(report: Report, packages: object) -> dict[str, Any]:
    head = {"report_version": report.report_version, "drop": report.drop, "spec": report.spec}
    counts = {"verdict": report.verdict, "errors": report.errors, "warnings": report.warnings}
    return (head | counts | _plain(report)) | {
        "packages": packages,
        "findings": [_finding_to_data(finding) for finding in report.findings],
        "checks": [_check_to_data(check, report.lang) for check in report.checks],
        "spec_title": report.spec_title and report.spec_title._asdict(),
        "packs": [_plain(pack) for pack in report.packs],
        "waiver": report.waiver and _plain(report.waiver),
    }


def from_data(data: dict[str, Any]) -> Report:
    if data["report_version"] > REPORT_VERSION:
        raise ShoudangError(f"the report has version {data['report_version']}; upgrade shoudang to read it")
    nested: dict[str, Any] = {
        "packages": tuple(map(_package_from_data, data["packages"])),
        "findings": tuple(map(_finding_from_data, data["findings"])),
        "checks": tuple(map(_check_from_data, data["checks"])),
        "spec_title": _words(data["spec_title"]),
        "packs": tuple(PackUsed(**_known(PackUsed, pack)) for pack in data["packs"]),
        "waiver": data["waiver"] and Waiver(**_known(Waiver, data["waiver"])),
    }
    return Report(**_known(Report, data) | nested)


def record_to_data(record: Record) -> dict[str, Any]:
    return _plain(record) | {
        "files": [_plain(file) for file in record.files],
        "history": [_plain(event) for event in record.history],
    }


def record_from_data(data: dict[str, Any]) -> Record:
    nested: dict[str, Any] = {
        "files": tuple(RecordFile(**_known(RecordFile, file)) for file in data["files"]),
        "history": tuple(Event(**_known(Event, event)) for event in data["history"]),
    }
    return Record(**_known(Record, data) | nested)


def _package_from_data(data: dict[str, Any]) -> Package:
    nested: dict[str, Any] = {
        "sidecars": tuple(data["sidecars"]),
        "records": tuple(map(record_from_data, data["records"])),
    }
    return Package(**_known(Package, data) | nested)


def _finding_to_data(finding: Finding) -> dict[str, Any]:
    return _plain(finding) | {"messages": finding.messages._asdict(), "hints": finding.hints._asdict()}


def _finding_from_data(data: dict[str, Any]) -> Finding:
    nested: dict[str, Any] = {"messages": _words(data["messages"]), "hints": _words(data["hints"])}
    nested["skips"] = tuple(data["skips"])
    return Finding(**_known(Finding, data) | nested)


def _check_from_data(data: dict[str, Any]) -> Check:
    return Check(data["id"], data["item"], data["property"], data["outcome"], _words(data["reasons"]))


def _check_to_data(check: Check, lang: Lang) -> dict[str, Any]:
    reasons = check.reasons
    return _plain(check) | {"reason": reasons and reasons.say(lang), "reasons": reasons and reasons._asdict()}


def _words(data: dict[str, str] | None) -> Words | None:
    return Words(**data) if data else None


@cache
def _names(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


def _plain(instance: object) -> dict[str, Any]:
    kind: type = type(instance)
    return {name: getattr(instance, name) for name in _names(kind)}


def _known(kind: type, data: dict[str, Any]) -> dict[str, Any]:
    return {name: data[name] for name in _names(kind) if name in data}
