"""A report as one self-contained page, which prints on A4.

It is written for every delivered drop, so it is built from strings: a template engine would take longer
to load than a small drop takes to check.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from html import escape
from pathlib import Path

from shoudang.report import Report
from shoudang.reports.outline import Entry, Mark, Outline, PropertyPart, ScopePart, outline
from shoudang.words import Lang

# Should a sender's text ever get past the escaping, the browser still runs and fetches nothing.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"

_Labels = Mapping[str, str]


class _Html(str):
    """Markup of our own. Any other string is text, and is escaped."""


def render_html(report: Report, lang: Lang | None = None) -> str:
    """In Chinese unless `lang` says otherwise, whatever language the drop was judged in."""
    page = outline(report, lang or "zh")
    title = _tag("title", f"{page.verdict.text} · {page.drop} · {page.labels['title']}")
    parts = [*_head(page), *_items(page), *_findings(page), *_packages(page), *_basis(page), _signing(page)]
    return (
        f'<!DOCTYPE html>\n<html lang="{"zh-CN" if page.lang == "zh" else "en"}">\n<head>\n'
        '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"{title}\n<style>\n{_style()}</style>\n</head>\n<body>\n" + "\n".join(parts) + "\n</body>\n</html>\n"
    )


def _head(page: Outline) -> Iterator[_Html]:
    yield _tag("header", _tag("h1", page.labels["title"]), _tag("p", page.labels["subtitle"]))
    word = _tag("div", _tag("small", page.labels["verdict"]), _tag("strong", page.verdict.text))
    summary = _tag("div", *(_tag("p", line) for line in page.summary))
    yield _tag("section", word, summary, kind=f"verdict {page.verdict.kind}")
    yield _tag("section", *map(_card, page.properties), kind="cards")
    facts = (_tag("tr", _tag("th", label), _tag("td", value)) for label, value in page.facts)
    yield _tag("table", *facts, kind="facts")


def _card(part: PropertyPart) -> _Html:
    return _tag("div", _tag("b", part.name), _mark(part.mark), _tag("small", part.tally))


def _items(page: Outline) -> Iterator[_Html]:
    yield _tag("h2", page.labels["heading-items"])
    rows: list[_Html] = []
    for part in page.properties:
        rows.append(_Html(f'<tr class="band"><th colspan="4">{escape(part.name)}</th></tr>'))
        rows += (_row(row.number, row.title, _mark(row.mark), row.note) for row in part.rows)
    yield _table("items", page.labels, ("number", "item", "outcome", "note"), rows)


def _findings(page: Outline) -> Iterator[_Html]:
    yield _tag("h2", page.labels["heading-findings"])
    if not page.scopes:
        yield _tag("p", page.labels["no-findings"])
    if page.abridged:
        yield _tag("p", page.abridged)
        rows = (_row(_mark(rule.mark), _cases(rule, page.labels), rule.count) for rule in page.rules)
        yield _table("rules", page.labels, ("severity", "rule", "count"), rows)
    for scope in page.scopes:
        yield _scope(scope, page.labels)
    yield from _remark(page.more_scopes)


def _scope(scope: ScopePart, labels: _Labels) -> _Html:
    heading = _tag("h3", _tag("span", scope.path), _tag("small", scope.tally), _mark(scope.mark))
    entries = (
        _tag("div", _mark(entry.mark), _cases(entry, labels, entry.more), kind="entry")
        for entry in scope.entries
    )
    return _tag("section", heading, *entries, *_remark(scope.more), kind="scope")


def _cases(entry: Entry, labels: _Labels, more: str = "") -> _Html:
    lines = []
    for case in entry.cases:
        lines.append(_tag("p", case.message, kind="message"))
        lines += (_detail(labels["place"], place) for place in case.places)
        if case.hint:
            lines.append(_detail(labels["remedy"], case.hint))
    return _tag("div", *lines, *_remark(more), _tag("small", entry.source))


def _detail(label: str, text: str) -> _Html:
    return _tag("p", _tag("i", label), _tag("span", text), kind="detail")


def _packages(page: Outline) -> Iterator[_Html]:
    yield _tag("h2", page.labels["heading-packages"])
    rows = (_row(row.path, row.files, row.size, _mark(row.mark)) for row in page.packages)
    yield _table("packages", page.labels, ("package", "files", "size", "outcome"), rows)
    yield from _remark(page.more_packages)


def _basis(page: Outline) -> Iterator[_Html]:
    yield _tag("h2", page.labels["heading-basis"])
    if page.packs:
        rows = (_row(name, _tag("code", digest)) for name, digest in page.packs)
        yield _table("packs", page.labels, ("pack", "digest"), rows)
    yield from _remark(page.labels["disclaimer"])


def _signing(page: Outline) -> _Html:
    labels = page.labels
    places = (
        _tag("div", _tag("span", labels[f"sign-{who}"]), _tag("span", labels["sign-date"], kind="date"))
        for who in ("checker", "reviewer", "seal")
    )
    boxes = _tag("div", _tag("div", labels["opinion"], kind="opinion"), *places, kind="boxes")
    return _tag("section", _tag("h2", labels["heading-signatures"]), boxes, kind="signing")


def _table(kind: str, labels: _Labels, columns: Iterable[str], rows: Iterable[_Html]) -> _Html:
    header = _tag("tr", *(_tag("th", labels[f"column-{column}"]) for column in columns))
    return _tag("table", _tag("thead", header), _tag("tbody", *rows), kind=kind)


def _row(*cells: str) -> _Html:
    return _tag("tr", *(_tag("td", cell) for cell in cells))


def _remark(text: str) -> list[_Html]:
    return [_tag("p", text, kind="remark")] if text else []


def _mark(mark: Mark) -> _Html:
    return _tag("span", mark.text, kind=f"mark {mark.kind}")


def _tag(name: str, *children: str, kind: str = "") -> _Html:
    inside = "".join([child if isinstance(child, _Html) else escape(child) for child in children])
    attribute = f' class="{escape(kind)}"' if kind else ""
    return _Html(f"<{name}{attribute}>{inside}</{name}>")


@cache
def _style() -> str:
    return Path(__file__).with_name("report.css").read_text("utf-8")
