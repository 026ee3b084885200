"""基本信息.XML (table 3) against itself, the package's name and its configuration."""

from __future__ import annotations

import re
from collections.abc import Sequence

from shoudang.checks.agreement import agree
from shoudang.checks.checkdigits import has_right_digit, looks_like_code
from shoudang.checks.fields import Fields
from shoudang.checks.values import mask, narrow
from shoudang.inspection import Inspection
from shoudang.reading.dates import Moment
from shoudang.reading.names import fold
from shoudang.reading.retention import retention_name
from shoudang.specs.dat85.number import NO_SUB_ITEM, DocumentNumber, flaw_in, number_in_name, parse_number
from shoudang.specs.dat85.settings import Settings
from shoudang.words import phrase

NUMBER = "DocumentNumber"
_RETENTION = "RetentionPeriod"
_LAST_MONTH = 6
_SHORTEST_SECRET = 6


def check_number(inspection: Inspection, basics: Fields | None, path: str, name: str) -> list[DocumentNumber]:
    """The numbers that the package goes by: DocumentNumber, then its name. Two, only after a finding."""
    inspection.ran("code-form")
    stated = basics.get(NUMBER) if basics else None
    own, named = parse_number(stated or ""), number_in_name(name)
    if basics and stated and not own:
        basics.report(inspection, "dat85.number", NUMBER, why=flaw_in(stated))
    if basics and own:
        agree(inspection, basics, NUMBER, name, phrase("dat85.name-source"), key=fold)
        if own.sub_items[0] == NO_SUB_ITEM and own.sub_items[1:]:
            basics.report(inspection, "dat85.sub-item", NUMBER)
    elif not named and fold(name) != fold(stated or ""):
        inspection.report("dat85.name", path, name=name, why=flaw_in(name.upper()))
    return list(dict.fromkeys(filter(None, [own, named])))


def check_retention(
    inspection: Inspection, numbers: Sequence[DocumentNumber], basics: Fields | None, other: Fields | None
) -> None:
    """Where both files say the same and the number differs, that is one fault."""
    if not numbers:
        if basics and other:
            source = phrase("dat85.configuration-source")
            agree(inspection, basics, _RETENTION, other.get(_RETENTION), source, key=retention_name)
        return
    settled = {retention_name(number.retention) for number in numbers}
    for fields in filter(None, [basics, other]):
        value = fields.get(_RETENTION)
        inspection.ran("plausibility")
        if value is not None and retention_name(value) not in settled:
            settled.add(retention_name(value))
            expected = f"{numbers[0].retention} = {retention_name(numbers[0].retention)}"
            source = phrase("dat85.retention-source")
            fields.report(inspection, "field.disagrees", _RETENTION, expected=expected, source=source)


def check_task(inspection: Inspection, basics: Fields, configuration: Fields) -> None:
    code = narrow(configuration.get("DepartmentCode") or "")
    if looks_like_code(code) and not has_right_digit(code, "organisation"):
        configuration.report(inspection, "field.check-digit", "DepartmentCode")
    source = phrase("dat85.configuration-source")
    for name in ("TaskType", "TaskCode", "TaskVersion", "DepartmentName"):
        agree(inspection, basics, name, configuration.get(name), source, rule="field.differs")


def check_times(inspection: Inspection, basics: Fields, numbers: Sequence[DocumentNumber]) -> None:
    closed, filed = basics.moment("TransactTime"), basics.moment("ArchiveTime")
    if closed is None:
        return
    inspection.ran("plausibility")
    if numbers and all(number.year != closed.year for number in numbers):
        source = phrase("dat85.year-source")
        basics.report(inspection, "field.disagrees", "TransactTime", expected=numbers[0].year, source=source)
        return
    for early, late in (("ReceiveTime", "TransactTime"), ("TransactTime", "ArchiveTime")):
        if _is_before(basics.moment(late), basics.moment(early)):
            basics.report(inspection, "dat85.time-order", late, other=early, earlier=basics.shown(early))
    if filed and (filed.year, filed.month) > (closed.year + 1, _LAST_MONTH):
        basics.report(inspection, "dat85.late", "ArchiveTime", year=closed.year + 1)


def _is_before(one: Moment | None, other: Moment | None) -> bool:
    if one is None or other is None or one.partial or other.partial:
        return False
    if one.time and other.time and one.zone == other.zone:
        return one.iso < other.iso
    return one.date < other.date


def check_cards(inspection: Inspection, basics: Fields, settings: Settings) -> None:
    """The nth CardType says what the nth ContactedCard is. Where it does not, the number's form does."""
    types, cards = (
        [cell for cell in basics.row.cells if basics.table.name_of(cell.name) == name]
        for name in ("CardType", "ContactedCard")
    )
    for place, card in enumerate(cards):
        code = "".join(narrow(card.text).split())
        stated = types[place].text if len(types) == len(cards) else ""
        kind = settings.card_types.get(stated, "any" if looks_like_code(code) else "none")
        if code and kind != "none" and not has_right_digit(code, kind):
            basics.report(inspection, "field.check-digit", "ContactedCard", card)


class Masking:
    """Masks a package's personal values where its free text repeats them, as a title may."""

    def __init__(self, basics: Fields | None) -> None:
        cells = basics.cells.items() if basics else ()
        personal = [found for name, found in cells if basics and basics.table.fields[name].personal]
        values = {cell.text for found in personal for cell in found if len(cell.text) >= _SHORTEST_SECRET}
        longest_first = sorted(values, key=len, reverse=True)
        self._pattern = re.compile("|".join(map(re.escape, longest_first)), re.IGNORECASE) if values else None

    def __call__(self, text: str) -> str:
        return self._pattern.sub(lambda found: mask(found[0]), text) if self._pattern else text
