from dataclasses import replace

import pytest
from lxml import html

from shoudang.reports.html import render_html
from tests.reports.examples import MARKUP, RECEIPT, error, good, large, mixed, saying


def text_of(report, lang=None):
    return html.fromstring(render_html(report, lang)).body.text_content()


def test_the_verdict_comes_first_and_the_signatures_last():
    text = text_of(mixed())
    parts = [
        "部分合格",
        RECEIPT,
        "元数据项值域",
        error().messages.zh,
        "dongguan.toml",
        "符合性认证",
        "（盖章）",
    ]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    assert all(pack.sha256 in text for pack in mixed().packs)


def test_it_is_chinese_unless_english_is_asked_for():
    assert mixed().lang == "en"
    assert error().hints.zh in text_of(mixed()) and error().hints.en not in text_of(mixed())
    assert error().hints.en in text_of(mixed().in_language("zh"), "en")


def test_a_clean_report_says_so():
    assert "未发现问题" in text_of(replace(good(), findings=()))


@pytest.mark.parametrize("text", [MARKUP, "</title></style><img src=x onerror=y>", '"><a href="//x">'])
def test_senders_text_stays_text_and_nothing_is_fetched(text):
    page = html.fromstring(render_html(saying(text)))
    assert page.xpath("//script | //img | //link | //a | //*[@src or @href]") == []
    assert page.body.text_content().count(text) > 8
    assert text in page.findtext(".//title")
    assert "url(" not in page.findtext(".//style") and "@import" not in page.findtext(".//style")


def test_a_name_that_is_not_unicode_can_still_be_saved():
    assert b"a\\udcff\\x1b\\u202e" in render_html(saying("a\udcff\x1b\u202e")).encode()


@pytest.mark.parametrize("packages, each", [(1, 10_000), (10_000, 1)])
def test_ten_thousand_findings_make_a_small_page(packages, each):
    page = render_html(large(packages, each))
    assert len(page) < 200_000
    assert "罕见" in page and "report.json" in page
