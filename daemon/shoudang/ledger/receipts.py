"""Storing a delivered receipt, and finding it again."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from operator import attrgetter
from typing import Any

from sqlalchemy import Connection, select

from shoudang.errors import ShoudangError
from shoudang.ledger import reservations, trail
from shoudang.ledger.bulk import insert_all
from shoudang.ledger.tables.receipts import finding_counts, packages, receipts, records
from shoudang.records import ELEMENT_OF
from shoudang.report import Report


@dataclass(frozen=True)
class Receipt:
    """What the ledger knows beyond the report. Each bag has it as `receipt.json`."""

    id: str
    inbox: str
    path: str
    """Where the drop lay in the inbox."""
    arrived_at: datetime
    delivered_at: datetime
    duration_ms: int
    report_sha256: str
    manifests: dict[str, str]
    """The SHA-256 of the manifest of each of its bags: `accepted`, `rejected` or both."""
    retry_of: str | None = None
    """The receipt whose rejected files it judges anew."""
    requested_by: str | None = None

    def to_json(self) -> str:
        data = {"receipt_version": 1} | asdict(self)
        return json.dumps(data, ensure_ascii=False, indent=1, default=datetime.isoformat) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> Receipt:
        try:
            data = json.loads(text)
            data |= {key: datetime.fromisoformat(data[key]) for key in ("arrived_at", "delivered_at")}
            return cls(**{field.name: data[field.name] for field in fields(cls)})
        except (ValueError, LookupError, TypeError) as error:
            raise ShoudangError(f"not a shoudang receipt: {error!r}") from error


def store_receipt(
    connection: Connection, receipt: Receipt, report: Report, tags: Mapping[str, str] | None = None
) -> None:
    """Add its rows, and its verdict to the audit trail. `tags` has the SHA-256 of other tag files."""
    connection.execute(receipts.insert(), _receipt_row(receipt, report))
    insert_all(connection, packages, _package_rows(receipt.id, report))
    insert_all(connection, records, _record_rows(receipt.id, report))
    counts = Counter((finding.rule, finding.severity) for finding in report.findings)
    rows = ({"receipt": receipt.id, "rule": r, "severity": s, "findings": n} for (r, s), n in counts.items())
    insert_all(connection, finding_counts, rows)
    trail.append(
        connection,
        f"drop.{report.verdict}",
        actor=receipt.requested_by or trail.DAEMON,
        receipt=receipt.id,
        at=receipt.delivered_at,
        inbox=receipt.inbox,
        path=receipt.path,
        report_sha256=receipt.report_sha256,
        manifests=receipt.manifests,
        tags=dict(tags or {}),
        retry_of=receipt.retry_of,
        waiver=report.waiver and asdict(report.waiver),
    )


def restore_receipt(
    connection: Connection, receipt: Receipt, report: Report, tags: Mapping[str, str] | None = None
) -> None:
    """Store a receipt that was read from its folder, and what it reserved. Restore the oldest first."""
    keys = reservations.accepted_keys(report)
    reservations.reserve(connection, receipt.id, keys - reservations.holders(connection, keys).keys())
    store_receipt(connection, receipt, report, tags)


def find_receipt(connection: Connection, wanted: str) -> Any:
    """The row of the receipt with this id, or of the only one whose id begins so. Raises if there is none."""
    wanted = wanted.encode(errors="replace").decode().replace("\0", "")
    if row := connection.execute(select(receipts).where(receipts.c.id == wanted)).first():
        return row
    begins = select(receipts).where(receipts.c.id.startswith(wanted, autoescape=True)).limit(2)
    rows = connection.execute(begins).all() if wanted else []
    if len(rows) != 1:
        raise ShoudangError(f"{'several receipts begin with' if rows else 'no receipt is called'} {wanted!r}")
    return rows[0]


def bags_of(row: Any) -> list[str]:
    """Where a row of `receipts` has a folder: `accepted`, `rejected` or both."""
    return [side for side in ("accepted", "rejected") if getattr(row, f"{side}_manifest")]


def successor_of(connection: Connection, receipt: str) -> str | None:
    """The receipt that judged this one's rejected files anew."""
    found: str | None = connection.scalar(select(receipts.c.id).where(receipts.c.retry_of == receipt))
    return found


def _receipt_row(receipt: Receipt, report: Report) -> dict[str, Any]:
    accepted = [p for p in report.packages if p.verdict == "accepted" and not p.absent]
    fonds = Counter(filter(None, map(reservations.fonds_of, report.packages)))
    own = ("id", "inbox", "path", "arrived_at", "delivered_at", "duration_ms", "retry_of", "report_sha256")
    reported = ("spec", "verdict", "files", "bytes", "errors", "warnings")
    return {
        **{key: getattr(receipt, key) for key in own},
        **{key: getattr(report, key) for key in reported},
        "name": report.drop,
        "fonds": fonds.most_common(1)[0][0] if fonds else None,
        "packages_accepted": len(accepted),
        "packages_rejected": sum(package.verdict == "rejected" for package in report.packages),
        "records": sum(len(package.records) for package in accepted),
        "waived": report.waiver is not None,
        "accepted_manifest": receipt.manifests.get("accepted"),
        "rejected_manifest": receipt.manifests.get("rejected"),
    }


def _package_rows(receipt: str, report: Report) -> Iterator[dict[str, Any]]:
    for number, package in enumerate(report.packages):
        yield {
            "receipt": receipt,
            "number": number,
            "path": package.path,
            "verdict": package.verdict,
            "identifier": package.identifier,
            "fonds": reservations.fonds_of(package),
            "digest": package.digest,
            "files": package.files,
            "bytes": package.bytes,
            "absent": package.absent,
        }


def _record_rows(receipt: str, report: Report) -> Iterator[dict[str, Any]]:
    values, size = attrgetter(*ELEMENT_OF), attrgetter("size")
    for index, package in enumerate(report.packages):
        for number, record in enumerate(package.records if package.verdict == "accepted" else ()):
            row = {
                "receipt": receipt,
                "package": index,
                "number": number,
                "spec": report.spec,
                "files": len(record.files),
                "bytes": sum(map(size, record.files)),
                "data": record,
            }
            row.update(zip(ELEMENT_OF, values(record), strict=True))
            row["fonds"] = record.fonds or package.fonds
            yield row
