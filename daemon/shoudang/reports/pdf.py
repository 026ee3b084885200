"""A report as the 四性检测报告 that an archivist signs."""

from __future__ import annotations

from dataclasses import asdict

from shoudang.report import Report
from shoudang.reports.outline import outline
from shoudang.reports.typesetting import typeset
from shoudang.words import Lang


def render_pdf(report: Report, lang: Lang | None = None) -> bytes:
    """In Chinese unless `lang` says otherwise, whatever language the drop was judged in."""
    return typeset("report", asdict(outline(report, lang or "zh")))
