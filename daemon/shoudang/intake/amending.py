"""Amending accepted records: first the ledger, then a tag file in their receipt."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, select

from shoudang.config.register import Register
from shoudang.errors import ConfigurationError, ShoudangError
from shoudang.intake.bag import TAG_MANIFEST, add_tag_file
from shoudang.intake.desk import Desk
from shoudang.intake.register import register_settings
from shoudang.ledger.receipts import find_receipt
from shoudang.ledger.tables import now
from shoudang.ledger.tables.register import unfiled_amendments
from shoudang.records import Record
from shoudang.register.amendments import next_sequence, store_amendment
from shoudang.register.elements import LONGEST_VALUE
from shoudang.register.entries import Entry, Selection, entries, find_entry
from shoudang.register.layers import REFERENCE, SERIAL, Layer, Place, Registration, overlaid, value_of
from shoudang.register.numbering import fits_pattern, lock_register, number_records
from shoudang.register.pattern import reference_key
from shoudang.register.tags import AmendmentFile, Change
from shoudang.words import printable


@dataclass(frozen=True, slots=True)
class Request:
    target: str
    """What `find_entry` takes, or a receipt."""
    values: Layer
    by: str
    reason: str
    whole_receipt: bool = False
    renumber: bool = False
    """Give a new 档号 to a record whose own no longer fits the pattern."""


@dataclass(frozen=True, slots=True)
class Result:
    amendment: AmendmentFile | None
    """None if all was already so."""
    lacks: dict[Place, tuple[str, ...]]
    """The records that the pattern could not number, and for want of what."""


def amend(desk: Desk, request: Request) -> Result:
    """It is in the ledger and in the receipt when this returns. After a crash, call it again."""
    if not 0 < len(request.reason.strip()) <= LONGEST_VALUE or len(request.by) > LONGEST_VALUE:
        raise ConfigurationError(
            f"an amendment needs a reason and a name of at most {LONGEST_VALUE} characters"
        )
    with desk.ledger.writing() as connection:
        lock_register(connection)
        chosen = _chosen(connection, request)
        receipt = chosen[0].place.receipt
        if not (desk.bag("accepted", receipt) / TAG_MANIFEST).is_file():
            raise ShoudangError(
                f"{desk.bag('accepted', receipt)} is gone, and an amendment must be kept in it"
            )
        result = _store(connection, register_settings(desk.config, chosen[0].inbox), chosen, request)
    if faults := file_amendments(desk).get(receipt):
        raise ShoudangError(
            f"{faults}\nthe amendment is in the ledger only; mend that, and repeat the command"
        )
    return result


def file_amendments(desk: Desk) -> dict[str, str]:
    """Write the tag files that are still owed. Returns why, for each receipt that could not be written."""
    unfiled, faults = unfiled_amendments.c, dict[str, str]()
    with desk.ledger.reading() as connection:
        rows = connection.execute(select(unfiled_amendments).order_by(unfiled.name)).all()
    for row in rows:
        bag = desk.bag("accepted", row.receipt)
        try:
            add_tag_file(bag, row.name, row.text.encode())
        except (OSError, ShoudangError) as error:
            faults[row.receipt] = f"cannot write {bag / row.name}: {getattr(error, 'strerror', error)}"
            continue
        with desk.ledger.writing(durable=False) as connection:
            filed = (unfiled.receipt == row.receipt, unfiled.name == row.name)
            connection.execute(unfiled_amendments.delete().where(*filed))
    return faults


def _chosen(connection: Connection, request: Request) -> list[Entry]:
    if request.whole_receipt:
        receipt = find_receipt(connection, request.target).id
        chosen = sorted(entries(connection, Selection(receipts=(receipt,))), key=lambda entry: entry.place)
        if not chosen:
            raise ShoudangError(f"{receipt} holds no accepted record that still stands")
    else:
        chosen = [find_entry(connection, request.target)]
    if successor := chosen[0].replaced_by:
        raise ShoudangError(f"{chosen[0].place} was replaced by the correction {successor}; amend that")
    if reference := request.values.get(REFERENCE):
        _check_free(connection, reference, chosen, request)
    return chosen


def _check_free(connection: Connection, reference: str, chosen: Sequence[Entry], request: Request) -> None:
    if len(chosen) > 1 or request.renumber:
        raise ConfigurationError("a 档号 is set for one record at a time, and not together with renumbering")
    for other in entries(connection, Selection(called=reference)):
        same = reference_key(other.record.reference or "") == reference_key(reference)
        if same and other.place != chosen[0].place:
            raise ShoudangError(
                f"{other.place} already has the 档号 {printable(other.record.reference or '')}"
            )


def _store(connection: Connection, settings: Register, chosen: Sequence[Entry], request: Request) -> Result:
    records = {entry.place: overlaid(entry.record, request.values) for entry in chosen}
    due = {
        e.place: _unnumbered(e, records[e.place]) for e in chosen if _due(settings, records[e.place], request)
    }
    given = number_records(connection, settings, due)
    changes = (_change(entry, request.values, given.get(entry.place, Registration())) for entry in chosen)
    made = tuple(change for change in changes if change.after)
    lacks = {place: one.lacks for place, one in given.items() if one.lacks}
    if not made:
        return Result(None, lacks)
    receipt, by, reason = chosen[0].place.receipt, printable(request.by), printable(request.reason.strip())
    amendment = AmendmentFile(receipt, next_sequence(connection, receipt), now(), by, reason, made)
    text, standing = (
        amendment.to_json(),
        records | {c.place: overlaid(records[c.place], c.after) for c in made},
    )
    store_amendment(connection, amendment, text.encode(), standing)
    connection.execute(
        unfiled_amendments.insert(), {"receipt": receipt, "name": amendment.name, "text": text}
    )
    return Result(amendment, lacks)


def _due(settings: Register, record: Record, request: Request) -> bool:
    if request.renumber:
        return not fits_pattern(settings, record)
    return settings.assign and not record.reference


def _unnumbered(entry: Entry, record: Record) -> Record:
    """Without the serial that went with its last 档号, unless the sender gave that."""
    return record if SERIAL in entry.received.elements else overlaid(record, {SERIAL: None})


def _change(entry: Entry, wished: Layer, given: Registration) -> Change:
    values: Mapping[str, str | None] = {**given.values, **wished}
    renamed = values.get(REFERENCE, entry.record.reference) != entry.record.reference
    if renamed and SERIAL not in entry.received.elements:
        values = {SERIAL: None, **values}
    codes = sorted(values, key=lambda code: int(code[1:]))
    after = {code: values[code] for code in codes if values[code] != value_of(entry.record, code)}
    before = {code: value_of(entry.record, code) for code in after}
    return Change(entry.place, before, after, given.series, given.serial)
