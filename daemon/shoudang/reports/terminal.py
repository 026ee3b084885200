"""A report on a terminal: coloured there, and plain in a pipe or a file."""

from __future__ import annotations

from collections.abc import Iterator

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

from shoudang.report import Report
from shoudang.reports.grouping import MOST_FINDINGS
from shoudang.reports.outline import Entry, Mark, Outline, applies, outline
from shoudang.rules import items
from shoudang.words import Lang, Words, phrase, printable

_STYLES = {
    **dict.fromkeys(("accepted", "passed"), "green"),
    **dict.fromkeys(("rejected", "failed", "error", "absent"), "red"),
    **dict.fromkeys(("partial", "waived", "warning"), "yellow"),
    **dict.fromkeys(("manual", "info", "incomplete"), "cyan"),
}
_MOST_NAMED = 4


def print_report(
    report: Report, lang: Lang | None = None, *, console: Console | None = None, most: int = MOST_FINDINGS
) -> None:
    """In the language that it was judged in, unless `lang` is given. About `most` findings are shown."""
    page = outline(report, lang or report.lang, most)
    lines = [*_head(report, page), *_findings(report, page)]
    # Text objects are never read as markup. Lines stay whole, so that they can be searched and copied.
    (console or Console()).print(Text("\n").join(lines), soft_wrap=True)


def _head(report: Report, page: Outline) -> Iterator[Text]:
    yield Text.assemble(_mark(page.verdict), "  ", (page.drop, "bold"), "  ", (page.spec, "dim"))
    yield from (Text(f"  {line}") for line in page.summary)
    parts = (Text.assemble(f"{part.name} ", _mark(part.mark, "")) for part in page.properties)
    yield Text("  ") + Text(" · ").join(parts)
    yield from (Text(f"  {line}", "dim") for line in _not_run(report, page.lang))


def _not_run(report: Report, lang: Lang) -> Iterator[str]:
    """One line for each reason."""
    titles: dict[Words, list[Words]] = {}
    for check in report.checks:
        if check.outcome == "not-run" and check.reasons and applies(check) and check.id in items():
            titles.setdefault(check.reasons, []).append(items()[check.id].title)
    for reason, names in titles.items():
        named = names if len(names) <= _MOST_NAMED else phrase("report.many-items", count=len(names))
        yield printable(phrase("report.not-checked", items=named, reason=reason).say(lang))


def _findings(report: Report, page: Outline) -> Iterator[Text]:
    for scope in page.scopes:
        yield Text()
        yield Text.assemble("  ", (scope.path, "bold"), "  ", _mark(scope.mark), "  ", (scope.tally, "dim"))
        for entry in scope.entries:
            yield from _entry(entry, page)
        if scope.more:
            yield Text(f"    {scope.more}", "dim")
    if page.abridged:
        yield Text()
        yield Text(f"  {phrase('report.see-json', count=f'{len(report.findings):,}').say(page.lang)}")
        width = max(len(rule.count) for rule in page.rules)
        for rule in page.rules:
            yield Text.assemble(f"    {rule.count:>{width}} × ", _mark(rule.mark), f"  {rule.source}")


def _entry(entry: Entry, page: Outline) -> Iterator[Text]:
    width = max(cell_len(page.labels[name]) for name in ("error", "warning", "info")) + 2
    indent = " " * (4 + width)
    severity = Mark(entry.mark.kind, set_cell_size(entry.mark.text, width))
    place, remedy = (set_cell_size(page.labels[name], width - 1) + " " for name in ("place", "remedy"))
    for case in entry.cases:
        yield Text.assemble("    ", _mark(severity), case.message)
        yield from (Text.assemble(indent, (place, "dim"), where) for where in case.places)
        if case.hint:
            yield Text.assemble(indent, (remedy, "dim"), case.hint)
    yield from (Text(indent + line, "dim") for line in (entry.more, entry.source) if line)


def _mark(mark: Mark, weight: str = "bold") -> tuple[str, str]:
    return mark.text, f"{weight} {_STYLES.get(mark.kind, 'dim')}".strip()
