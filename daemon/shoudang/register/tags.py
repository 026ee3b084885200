"""The register's tag files in a receipt. `docs/register.md` describes their form."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from shoudang.errors import ShoudangError
from shoudang.jsontext import compact
from shoudang.ledger.receipts import Receipt
from shoudang.register.layers import REFERENCE, Place, Registration
from shoudang.report import Report

REGISTER = "register.json"
AMENDMENT = re.compile(r"amendment-[0-9]+-\w+\.json")

_SERIAL = re.compile(r'"series":\s*"([\w-]{1,400})",\s*"serial":\s*([0-9]{1,12})\b')


@dataclass(frozen=True, slots=True)
class Change:
    place: Place
    before: dict[str, str | None]
    after: dict[str, str | None]
    series: str | None = None
    serial: int | None = None
    """Set if its new 档号 is from the pattern."""


@dataclass(frozen=True, slots=True)
class AmendmentFile:
    """What one `shoudang amend` did to the records of a receipt."""

    receipt: str
    sequence: int
    at: datetime
    by: str
    reason: str
    changes: tuple[Change, ...]

    @property
    def name(self) -> str:
        """With the time, so that a ledger from an older backup cannot write over a later file."""
        return f"amendment-{self.sequence:04}-{self.at.astimezone(UTC):%Y%m%dT%H%M%S%f}Z.json"

    def to_json(self) -> str:
        head = {"amendment_version": 1, "receipt": self.receipt, "sequence": self.sequence}
        head |= {"at": self.at.astimezone().isoformat(), "by": self.by, "reason": self.reason}
        names = ("before", "after", "series", "serial")
        return _document(
            head, (_line(c.place, {name: getattr(c, name) for name in names}) for c in self.changes)
        )

    @classmethod
    def from_json(cls, receipt: str, text: bytes, source: str) -> AmendmentFile:
        with _reading(source):
            data = _own(json.loads(text), "amendment_version", receipt)
            changes = tuple(
                Change(_place(receipt, line), _layer(line["before"]), _layer(line["after"]), *_serial(line))
                for line in data["records"]
            )
            at = datetime.fromisoformat(data["at"])
            return cls(receipt, int(data["sequence"]), at, str(data["by"]), str(data["reason"]), changes)


def register_text(receipt: Receipt, report: Report, given: Mapping[Place, Registration]) -> str:
    def line(place: Place, one: Registration) -> dict[str, Any]:
        package = report.packages[place.package]
        record = package.records[place.number]
        values = {
            "path": package.path,
            "identifier": record.identifier,
            "reference": one.values.get(REFERENCE, record.reference),
            "values": one.values,
            "series": one.series,
            "serial": one.serial,
            "lacks": one.lacks,
            "replaces": one.replaces and [original._asdict() for original in one.replaces],
        }
        return _line(place, values)

    head = {"register_version": 1, "receipt": receipt.id, "inbox": receipt.inbox}
    head |= {"accepted_at": receipt.delivered_at.astimezone().isoformat(timespec="seconds")}
    return _document(head, (line(place, one) for place, one in given.items()))


def read_register(receipt: str, text: bytes, source: str) -> dict[Place, Registration]:
    with _reading(source):
        return {
            _place(receipt, line): Registration(
                {code: value for code, value in _layer(line.get("values", {})).items() if value},
                *_serial(line),
                lacks=tuple(map(str, line.get("lacks", ()))),
                replaces=tuple(_place(str(p["receipt"]), p) for p in line.get("replaces", ())),
            )
            for line in _own(json.loads(text), "register_version", receipt)["records"]
        }


def serials_in(text: bytes) -> list[tuple[str, int]]:
    """What can still be made out in a damaged file."""
    return [(series, int(serial)) for series, serial in _SERIAL.findall(text.decode(errors="replace"))]


def _line(place: Place, values: dict[str, Any]) -> dict[str, Any]:
    return {"package": place.package, "number": place.number} | {k: v for k, v in values.items() if v}


def _document(head: Mapping[str, object], lines: Iterable[dict[str, Any]]) -> str:
    """One record a line. Names that are not UTF-8 survive as escapes."""
    start = json.dumps(head, ensure_ascii=False)[:-1].encode(errors="backslashreplace")
    return (start + b', "records": [\n' + b",\n".join(map(compact, lines)) + b"\n]}\n").decode()


@contextmanager
def _reading(source: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise ShoudangError(f"{source}: not a tag file of this receipt's register: {error!r}") from error


def _own(data: dict[str, Any], version: str, receipt: str) -> dict[str, Any]:
    if (data[version], data["receipt"]) != (1, receipt):
        raise ValueError(f"it is version {data[version]}, and of {data['receipt']}")
    return data


def _place(receipt: str, line: dict[str, Any]) -> Place:
    return Place(receipt, int(line["package"]), int(line["number"]))


def _serial(line: dict[str, Any]) -> tuple[str | None, int | None]:
    return (str(line["series"]), int(line["serial"])) if "series" in line else (None, None)


def _layer(values: dict[str, Any]) -> dict[str, str | None]:
    return {code: None if value is None else str(value) for code, value in values.items()}
