"""Registering accepted records, within the transaction that fixes their verdict, and again in a rebuild."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import Connection

from shoudang.config import Config
from shoudang.config.register import Register
from shoudang.errors import ShoudangError
from shoudang.intake.bag import TAG_MANIFEST, read_manifest
from shoudang.ledger.receipts import Receipt
from shoudang.log import log
from shoudang.register.amendments import store_amendment
from shoudang.register.entering import Registrations, accepted_records, clashes, enter, enter_again, withdraw
from shoudang.register.layers import Place, overlaid
from shoudang.register.numbering import advance
from shoudang.register.tags import (
    AMENDMENT,
    REGISTER,
    AmendmentFile,
    read_register,
    register_text,
    serials_in,
)
from shoudang.report import Report

_EXAMPLES = 5


def register_settings(config: Config, inbox: str) -> Register:
    """The defaults, if the inbox has no `[inbox.register]` or has left the configuration."""
    return next((i.register_ for i in config.inboxes if i.name == inbox and i.register_), None) or Register()


def register_records(
    connection: Connection, config: Config, receipt: Receipt, report: Report
) -> dict[str, str]:
    """Called once some package is accepted. Returns tag files for the accepted bag: each name's text."""
    about = {"inbox": receipt.inbox, "receipt": receipt.id}
    if shared := clashes(connection, receipt.id, report):
        log.warning("register.clash", **about, records=len(shared), references=shared[:_EXAMPLES])
    given = enter(connection, register_settings(config, receipt.inbox), receipt.id, report)
    if wanting := [one.lacks for one in given.values() if one.lacks]:
        log.warning("register.unnumbered", **about, records=len(wanting), lacks=sorted(set().union(*wanting)))
    return {REGISTER: register_text(receipt, report, given)}


def unregister_records(connection: Connection, receipt: str) -> None:
    """Called if the verdict is taken back, because the files changed before anyone could see the receipt."""
    withdraw(connection, receipt)


def restore_register(connection: Connection, bag: Path, receipt: Receipt, report: Report) -> None:
    """Numbers, counters and amendments from the tag files of an accepted bag, after `restore_receipt`.

    If one of those files is lost or changed, it stores what the others say, and then raises `ShoudangError`.
    """
    records = accepted_records(receipt.id, report)
    filed = _read_tags(bag, receipt.id, records.keys())
    enter_again(connection, receipt.id, report, filed.given)
    advance(connection, filed.doubtful_serials)
    standing = records | {place: overlaid(records[place], one.values) for place, one in filed.given.items()}
    for amendment, text in sorted(filed.amendments, key=lambda pair: (pair[0].sequence, pair[0].at)):
        standing |= {c.place: overlaid(standing[c.place], c.after) for c in amendment.changes}
        store_amendment(connection, amendment, text, standing)
    if filed.faults:
        raise ShoudangError("; ".join(filed.faults))


@dataclass
class _Filed:
    given: Registrations = field(default_factory=dict)
    amendments: list[tuple[AmendmentFile, bytes]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    doubtful_serials: list[tuple[str, int]] = field(default_factory=list)
    """From damaged files. They are passed over, since a gap does less harm than a repeat."""

    def take(self, file: Path, text: bytes, receipt: str, places: AbstractSet[Place]) -> None:
        if file.name == REGISTER:
            given = read_register(receipt, text, str(file))
            _check_places(file, given.keys() - places)
            self.given = given
        else:
            amendment = AmendmentFile.from_json(receipt, text, str(file))
            _check_places(file, {change.place for change in amendment.changes} - places)
            self.amendments.append((amendment, text))


def _read_tags(bag: Path, receipt: str, places: AbstractSet[Place]) -> _Filed:
    """A crash may have left an amendment that the tag manifest does not list yet."""
    listed, filed = read_manifest(bag / TAG_MANIFEST) if (bag / TAG_MANIFEST).is_file() else {}, _Filed()
    names = {*listed, *os.listdir(bag)}
    for name in sorted(name for name in names if name == REGISTER or AMENDMENT.fullmatch(name)):
        text = b""
        try:
            text = (bag / name).read_bytes() if (bag / name).is_file() else b""
            if not text or listed.get(name) not in (None, hashlib.sha256(text).hexdigest()):
                raise ShoudangError(f"{bag / name}: it is missing, or not what {TAG_MANIFEST} says")
            filed.take(bag / name, text, receipt, places)
        except (OSError, ShoudangError) as error:
            filed.faults.append(str(error))
            filed.doubtful_serials += serials_in(text)
    return filed


def _check_places(file: Path, unknown: AbstractSet[Place]) -> None:
    if unknown:
        raise ShoudangError(f"{file}: it tells of {min(unknown)}, which is no accepted record")
