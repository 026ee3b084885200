import io
import re
import subprocess
from dataclasses import replace

import pikepdf
import pytest

from shoudang.reports.pdf import render_pdf
from tests.needs import program
from tests.reports.examples import MARKUP, RECEIPT, WAIVER, error, good, large, mixed, saying


def poppler(name, pdf, *arguments):
    return subprocess.run(
        [program(name), *arguments], input=pdf, capture_output=True, check=True
    ).stdout.decode()


def text_of(pdf):
    """Without white space, which depends on where lines break."""
    return "".join(poppler("pdftotext", pdf, "-raw", "-", "-").split())


def test_it_is_a4_and_pdf_a_with_every_font_embedded():
    pdf = render_pdf(mixed())
    with pikepdf.open(io.BytesIO(pdf)) as opened:
        assert {tuple(round(side) for side in page.mediabox) for page in opened.pages} == {(0, 0, 595, 842)}
        assert opened.open_metadata().pdfa_status == "2B"
    fonts = poppler("pdffonts", pdf, "-").splitlines()[2:]
    assert fonts and all(line.split()[-5] == "yes" for line in fonts)


def test_it_reads_in_chinese_from_the_verdict_to_the_signatures():
    text = text_of(render_pdf(replace(mixed(), waiver=WAIVER)))
    parts = [
        "特许接收",
        WAIVER.reason,
        RECEIPT,
        "元数据项值域",
        "不在值域内",
        "条款3.7",
        "符合性认证",
        "（盖章）",
    ]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    assert all(pack.sha256 in text for pack in mixed().packs)


def test_a_clean_report_fits_on_both_sides_of_one_sheet():
    with pikepdf.open(io.BytesIO(render_pdf(good()))) as opened:
        assert len(opened.pages) == 2


def test_english_on_request():
    text = text_of(render_pdf(mixed(), "en"))
    assert "Partlyaccepted" in text and error().hints.en.replace(" ", "") in text


def test_senders_text_stays_text():
    assert text_of(render_pdf(saying(MARKUP))).count(MARKUP) > 8


@pytest.mark.parametrize(
    "text, shown",
    [
        ("镕喆㐀", "镕喆㐀"),
        ("a\u0378b", "a[U+0378]b"),
        ("\ue000\ufeff", "[U+E000][U+FEFF]"),
        ("\udcff", "\\udcff"),
    ],
)
def test_a_character_is_printed_or_spelled_out_but_never_a_box(text, shown):
    assert shown in text_of(render_pdf(saying(text)))


@pytest.mark.parametrize(
    "name", ["W" * 255, "档" * 85, "。" * 85, "\u0378" * 500, "/".join(["W" * 255] * 64)]
)
def test_a_long_name_stays_on_the_paper(name):
    boxes = poppler("pdftotext", render_pdf(saying(name)), "-bbox", "-", "-")
    assert max(map(float, re.findall(r'xMax="([\d.]+)"', boxes))) < 550
    assert max(map(float, re.findall(r'yMax="([\d.]+)"', boxes))) < 830


@pytest.mark.parametrize("packages, each", [(1, 10_000), (10_000, 1)])
def test_ten_thousand_findings_can_still_be_printed(packages, each):
    pdf = render_pdf(large(packages, each))
    with pikepdf.open(io.BytesIO(pdf)) as opened:
        assert len(opened.pages) < 40
    assert "罕见" in text_of(pdf) and "report.json" in text_of(pdf)
