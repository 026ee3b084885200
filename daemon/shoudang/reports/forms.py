"""The printed forms: Guangdong's appendices D and E, and the 归档登记表 of DA/T 85.

What neither the ledger nor the user supplies is left blank, to be filled in by hand.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, field
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Literal

import shoudang
from shoudang.errors import ConfigurationError
from shoudang.reports.forms_extent import Extent, longest, most_secret
from shoudang.reports.forms_results import Results
from shoudang.reports.typesetting import typeset
from shoudang.rules import Item, items
from shoudang.words import Lang, Words, catalogue, phrase, printable, quote

Mode = Literal["online", "offline"]
Data = dict[str, object]

_MOST_LISTED, _MOST_FORMATS, _MOST_RANGES, _LONGEST_VALUE = 6, 40, 3, 100
_VIRUS_ITEMS = ("scanner", "virus")


@dataclass(frozen=True)
class Consignment:
    """The accepted records that one form is about."""

    extent: Extent
    bytes: int
    receipts: list[str]
    first_day: date
    last_day: date
    """On which they were accepted."""
    returned: int = 0
    """Packages of the same receipts that were rejected."""
    waived: int = 0
    results: Results = field(default_factory=Results)


@dataclass(frozen=True)
class Given:
    """What the ledger cannot know. Where it has a value too, this wins."""

    sender: str | None = None
    receiver: str | None = None
    title: str | None = None
    description: str | None = None
    mode: Mode | None = None
    carrier: str | None = None
    carriers: str | None = None
    number: int | None = None
    appearance: str | None = None
    category: str | None = None
    secrecy: str | None = None
    made: date | None = None


def gigabytes(size: int) -> str:
    """To three places, with a GB of 1024³ bytes, as the sender's file manager counts it."""
    return f"{(Decimal(size) / (1 << 30)).quantize(Decimal('0.001'), ROUND_HALF_UP)} GB"


def handover_form(consignment: Consignment, given: Given, lang: Lang) -> bytes:
    """电子档案移交与接收登记表."""
    extent, online = consignment.extent, given.mode == "online"
    sender = given.sender or _listed(extent.units).say(lang)
    name = phrase("form.work-name", unit=sender, fonds=_listed(extent.fonds), years=_years(extent))
    data: Data = {
        "name": given.title or (name.say(lang).strip() if extent.fonds and extent.years else ""),
        "description": [given.description] if given.description else _said(_description(consignment), lang),
        "cautions": _said(_cautions(consignment), lang),
        "count": _count(extent).say(lang),
        "size": [gigabytes(consignment.bytes), _bytes(consignment.bytes).say(lang)],
        "carriers": [given.carriers]
        if given.carriers
        else _said(_file_numbers(extent) if online else (), lang),
        "carrier": phrase("form.online").say(lang) if online else given.carrier or "",
        "sender": sender,
        "results": _results(consignment, lambda item: item.property, lang),
    }
    return _typeset("handover", consignment, given, data, lang)


def carrier_label(consignment: Consignment, given: Given, lang: Lang) -> bytes:
    """电子档案离线移交载体包装盒标签."""
    extent = consignment.extent
    if len(extent.fonds) > 1:
        raise ConfigurationError(f"a label is for one fonds; choose among {_listed(extent.fonds).en}")
    fonds, span = _listed(extent.fonds).say(lang), "/".join(map(str, _span(extent)))
    carrier = (given.carrier or "____") + (f"{given.number:02}" if given.number else "____")
    data: Data = {
        "number": f"{fonds or '____'}-{span or '____'}-{carrier}",
        "fonds": fonds,
        "years": _years(extent).say(lang),
        "retention": _listed(longest(extent.retentions)).say(lang),
        "secrecy": given.secrecy or _secrecy(extent, lang),
        "references": _said(_ranges(extent, most=None), lang),
        "count": f"{extent.records:,}",
        "size": _capacity(consignment.bytes),
        "formats": _formats(extent),
        "sender": given.sender or _listed(extent.units).say(lang),
        "made": f"{given.made:%Y%m%d}" if given.made else "",
    }
    return _typeset("label", consignment, given, data, lang)


def filing_form(consignment: Consignment, given: Given, lang: Lang) -> bytes:
    """电子文件归档登记表."""
    extent = consignment.extent
    data: Data = {
        "sender": given.sender or _listed(extent.units).say(lang),
        "days": _days(consignment).say(lang),
        "category": given.category or _categories(extent).say(lang),
        "fonds": _listed(extent.fonds).say(lang),
        "years": _years(extent).say(lang),
        "retention": _retentions(extent).say(lang),
        "count": _count(extent).say(lang),
        "size": [gigabytes(consignment.bytes), _bytes(consignment.bytes).say(lang)],
        "references": _said(_ranges(extent), lang),
        "cautions": _said([_receipts(consignment), *_cautions(consignment)], lang),
        "results": _results(
            consignment, lambda item: "virus" if item.id in _VIRUS_ITEMS else item.property, lang
        ),
    }
    return _typeset("filing", consignment, given, data, lang)


def _typeset(layout: str, consignment: Consignment, given: Given, data: Data, lang: Lang) -> bytes:
    no_carrier = phrase("form.no-carrier").say(lang) if given.mode == "online" else ""
    receipts = consignment.receipts
    shared = {
        "lang": lang,
        "labels": {key: words[lang] for key, words in catalogue("form")["phrase"].items()},
        "numbering": phrase("report.page").say(lang),
        "reference": printable(receipts[0]) + (f" +{len(receipts) - 1}" if receipts[1:] else ""),
        "basis": phrase("form.basis", version=shoudang.__version__).say(lang),
        "mode": given.mode or "",
        "receiver": given.receiver or "",
        "appearance": given.appearance or no_carrier,
    }
    return typeset(f"form-{layout}", shared | data)


def _results(consignment: Consignment, row_of: Callable[[Item], str], lang: Lang) -> Data:
    rows: dict[str, list[Item]] = {}
    for item in items().values():
        rows.setdefault(row_of(item), []).append(item)
    return {row: asdict(consignment.results.of(group, lang)) for row, group in rows.items()}


def _description(consignment: Consignment) -> Iterator[Words]:
    extent = consignment.extent
    facts = {
        "fonds": _listed(extent.fonds),
        "years": _years(extent),
        "category": _categories(extent),
        "retention": _retentions(extent),
        "formats": quote(_formats(extent)),
        "accepted": _days(consignment),
    }
    said = [phrase("form.fact", name=phrase(f"form.{key}"), value=v) for key, v in facts.items() if v.zh]
    yield Words("；".join(fact.zh for fact in said) + "。", "; ".join(fact.en for fact in said) + ".")
    yield _receipts(consignment)


def _cautions(consignment: Consignment) -> Iterator[Words]:
    """Shown even beside a description of the user's own."""
    if consignment.returned:
        yield phrase("form.some-returned", count=consignment.returned)
    if consignment.waived:
        yield phrase("form.some-waived", count=consignment.waived)


def _receipts(consignment: Consignment) -> Words:
    return phrase("form.fact", name=phrase("form.receipts"), value=_listed(consignment.receipts, 2))


def _count(extent: Extent) -> Words:
    key = "form.count-volumes" if extent.volumes else "form.count"
    return phrase(key, records=f"{extent.records:,}", files=f"{extent.files:,}", volumes=len(extent.volumes))


def _file_numbers(extent: Extent) -> Iterable[Words]:
    """The 电子文件号 if every record has one, else the 档号."""
    if extent.identifiers and extent.numbered_files == extent.records:
        return [_range(*extent.identifiers)]
    return _ranges(extent, most=1)


def _ranges(extent: Extent, most: int | None = _MOST_RANGES) -> Iterator[Words]:
    ranges = list(extent.references.values())
    if most and len(ranges) > most:
        ranges = [(ranges[0][0], ranges[-1][1])]
    yield from (_range(first, last) for first, last in ranges)
    if extent.unnumbered:
        yield phrase("form.unnumbered", count=extent.unnumbered)


def _secrecy(extent: Extent, lang: Lang) -> str:
    """A record that states no level may be of any, so the label says how many there are."""
    parts = [_listed(most_secret(extent.secrecy)), _listed(longest(extent.secrecy_terms))]
    if extent.secrecy and (silent := extent.records - extent.secrecy.total()):
        parts.append(phrase("form.unstated", count=silent))
    return " ".join(filter(None, _said(parts, lang)))


def _categories(extent: Extent) -> Words:
    known = catalogue("form")["phrase"]
    return _listed(phrase(f"form.category-{c}") if f"category-{c}" in known else c for c in extent.categories)


def _retentions(extent: Extent) -> Words:
    counted = extent.retentions.most_common()
    return _listed([phrase("form.counted", name=name, count=f"{count:,}") for name, count in counted])


def _formats(extent: Extent) -> str:
    names = [printable(name[:12]) for name, _ in extent.extensions.most_common(_MOST_FORMATS)]
    return "/".join([*names, *(["…"] if len(extent.extensions) > _MOST_FORMATS else [])])


def _capacity(size: int) -> str:
    """In a unit that does not make it look like nothing."""
    if size >= 1 << 30:
        return gigabytes(size)
    return f"{size / (1 << 20):.3f} MB" if size >= 1 << 20 else f"{size / (1 << 10):.3f} KB"


def _bytes(size: int) -> Words:
    return phrase("form.bytes", count=f"{size:,}")


def _span(extent: Extent) -> list[int]:
    return sorted({min(extent.years), max(extent.years)}) if extent.years else []


def _years(extent: Extent) -> Words:
    span = _span(extent)
    return _range(span[0], span[-1]) if span else quote("")


def _days(consignment: Consignment) -> Words:
    return _range(consignment.first_day, consignment.last_day)


def _range(first: object, last: object) -> Words:
    return quote(first) if first == last else phrase("form.range", first=first, last=last)


def _listed(values: Iterable[str | Words], most: int = _MOST_LISTED) -> Words:
    cut = [f"{v[:_LONGEST_VALUE]}…" if len(v) > _LONGEST_VALUE else v for v in values]
    return quote(cut) if len(cut) <= most else phrase("form.and-more", some=cut[:most], count=len(cut))


def _said(lines: Iterable[Words], lang: Lang) -> list[str]:
    return [line.say(lang) for line in lines]
