"""Every entry of `rules/messages`, and the reference that is generated from them."""

from pathlib import Path
from string import Formatter

import pytest

from shoudang.reports.reference import markdown
from shoudang.rules import built_in_rules, items
from shoudang.words import catalogue, catalogue_names

PARTS = {"what", "why", "message", "hint"}


def placeholders(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name is not None}


def mismatched(pairs):
    return [
        key
        for key, zh, en in pairs
        if not (zh.strip() and en.strip())
        or placeholders(zh) != placeholders(en)
        or not all(name.isidentifier() for name in placeholders(en))
    ]


@pytest.mark.parametrize("name", catalogue_names())
def test_each_rule_is_whole_in_both_languages(name):
    for key, rule in catalogue(name).get("rule", {}).items():
        assert rule.keys() <= {"severity", "check", "skips", "unfinished", "waivable", "zh", "en"}, key
        assert rule["zh"].keys() == rule["en"].keys() == PARTS, key
        assert rule["severity"] in ("error", "warning", "info"), key
        assert mismatched((part, rule["zh"][part], rule["en"][part]) for part in PARTS) == [], key
        assert not placeholders(rule["en"]["what"] + rule["en"]["why"]), key


@pytest.mark.parametrize("name", catalogue_names())
def test_each_phrase_has_both_languages_with_the_same_placeholders(name):
    phrases = catalogue(name).get("phrase", {})
    assert [key for key, words in phrases.items() if words.keys() != {"zh", "en"}] == []
    assert mismatched((key, words["zh"], words["en"]) for key, words in phrases.items()) == []


def test_each_rule_counts_against_and_skips_only_known_items():
    assert [rule.id for rule in built_in_rules() if not {rule.check, *rule.skips} <= items().keys()] == []
    assert {item for group in catalogue("check")["group"].values() for item in group} <= items().keys()


def test_the_rule_reference_is_not_stale():
    stored = (Path(__file__).parents[2] / "docs/rules.md").read_text("utf-8")
    fresh = stored == markdown()
    assert fresh, "run: shoudang explain --markdown > docs/rules.md"
