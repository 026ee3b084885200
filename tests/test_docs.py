"""The manual's links, and its list of log events."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("README*.md"), *ROOT.glob("docs/**/*.md"), ROOT / "sample_hotfolders/README.md"])


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def is_alive(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_within_the_project_is_alive(page):
    links = re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page))
    assert [link for link in links if not is_alive(page, link)] == []


def test_the_page_on_the_log_names_every_event():
    source = "".join(file.read_text("utf-8") for file in ROOT.glob("daemon/**/*.py"))
    events = set(re.findall(r'\blog\.(?:info|warning|error)\(\s*"([^"]+)"', source))
    page = (ROOT / "docs/log.md").read_text("utf-8")
    assert "daemon.ready" in events
    assert {event for event in events if f"`{event}`" not in page} == set()
