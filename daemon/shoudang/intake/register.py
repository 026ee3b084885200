"""Registering accepted records, within the transaction that fixes their verdict, and again in a rebuild."""

from __future__ import annotations

import hashlib
from pathlib import Path

from sqlalchemy import Connection

from shoudang.config import Config
from shoudang.config.register import Register
from shoudang.errors import ShoudangError
from shoudang.intake.bag import TAG_MANIFEST, read_manifest
from shoudang.ledger.receipts import Receipt
from shoudang.log import log
from shoudang.register.amendments import store_amendment
from shoudang.register.entering import accepted_records, clashes, enter, enter_again, withdraw
from shoudang.register.layers import overlaid
from shoudang.register.tags import AMENDMENTS, REGISTER, AmendmentFile, read_register, register_text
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

    Raises `ShoudangError`, before it stores anything, if one of those files is lost or changed.
    """
    files, records = _tag_files(bag), accepted_records(receipt.id, report)
    given = read_register(receipt.id, files.pop(REGISTER), str(bag / REGISTER)) if REGISTER in files else {}
    read = [
        (AmendmentFile.from_json(receipt.id, text, str(bag / name)), text) for name, text in files.items()
    ]
    if unknown := {*given, *(change.place for one, _ in read for change in one.changes)} - records.keys():
        raise ShoudangError(f"{bag}: a tag file tells of {min(unknown)}, which is no accepted record")
    enter_again(connection, receipt.id, report, given)
    standing = records | {place: overlaid(records[place], one.values) for place, one in given.items()}
    for amendment, text in sorted(read, key=lambda pair: (pair[0].sequence, pair[0].at)):
        standing |= {c.place: overlaid(standing[c.place], c.after) for c in amendment.changes}
        store_amendment(connection, amendment, text, standing)


def _tag_files(bag: Path) -> dict[str, bytes]:
    """A crash may have left an amendment that the tag manifest does not list yet."""
    listed = read_manifest(bag / TAG_MANIFEST) if (bag / TAG_MANIFEST).exists() else {}
    found = {path.name: path.read_bytes() for pattern in (REGISTER, AMENDMENTS) for path in bag.glob(pattern)}
    for name, digest in listed.items():
        if name != REGISTER and not Path(name).match(AMENDMENTS):
            continue
        if name not in found or hashlib.sha256(found[name]).hexdigest() != digest:
            raise ShoudangError(f"{bag / name}: it is missing, or not what {TAG_MANIFEST} says")
    return found
