from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shoudang.reports.grouping import MOST_FINDINGS, by_rule, by_scope
from shoudang.reports.outline import MOST_PACKAGES, outline
from shoudang.words import Words
from tests.drops import Made, dongguan
from tests.reports.examples import WAIVER, error, good, large, mixed


def rows(page):
    return {row.number: row for part in page.properties for row in part.rows}


def test_every_item_has_its_outcome_and_its_reason():
    found = rows(outline(mixed(), "en"))
    assert {number: row.mark.kind for number, row in found.items()} == {
        check.item: check.outcome for check in mixed().checks
    }
    assert (found["1-4"].mark.text, found["1-4"].note) == ("Failed", "1 error")
    assert (found["2-4"].mark.text, found["2-4"].note) == ("Passed", "1 warning")
    assert (found["4-2"].mark.text, found["4-2"].note) == ("Not run", "no scanner is configured")
    assert found["2-9"].mark.text == "For a person"


def test_a_long_reason_is_given_once():
    report = dongguan.package().replacing("目录文件.xml", "</题名>", "<题名>").check()
    notes = {number: row.note for number, row in rows(outline(report, "en")).items()}
    (first,) = [number for number, note in notes.items() if "not well-formed" in note]
    assert notes["2-4"] == f"for the same reason as {first}"


def test_a_property_with_an_item_left_out_has_not_simply_passed():
    marks = {part.name: part.mark.kind for part in outline(mixed(), "en").properties}
    assert (marks["Authenticity"], marks["Integrity"], marks["Safety"]) == ("failed", "passed", "incomplete")


def test_nothing_passes_in_a_drop_that_was_not_recognised():
    page = outline(Made("note.txt", {"note.txt": b"hello"}).check(), "en")
    assert page.spec == "not recognised"
    assert {part.mark.kind for part in page.properties} <= {"failed", "not-run", "incomplete"}


def test_a_finding_has_its_place_clause_and_remedy_under_its_package():
    (scope,) = outline(mixed(), "en").scopes
    assert (scope.path, scope.mark.kind) == (mixed().packages[1].path, "rejected")
    assert [entry.mark.kind for entry in scope.entries] == ["error", "warning"]
    (case,) = scope.entries[0].cases
    assert case.places == [f"说明文件.txt, line {error().line}"]
    assert (case.hint, scope.entries[0].source) == (error().hint, "field.domain · clause 3.7")


def test_repeats_share_their_words_but_keep_each_place_and_each_different_remedy():
    other, mend = Words("另", "other"), Words("改", "mend")
    findings = (error(line=1), error(line=2), error(messages=other), error(messages=other, hints=mend))
    (entry,) = outline(replace(mixed(), findings=findings), "en").scopes[0].entries
    assert [len(case.places) for case in entry.cases] == [2, 1, 1]
    assert [case.hint for case in entry.cases] == ["", error().hint, "mend"]


def test_a_short_report_leaves_nothing_out():
    page = outline(large(1, MOST_FINDINGS - 1), "en")
    assert sum(len(case.places) for entry in page.scopes[0].entries for case in entry.cases) == MOST_FINDINGS
    assert (page.abridged, page.more_scopes, page.more_packages) == ("", "", "")


@pytest.mark.parametrize("packages, each", [(1, 10_000), (10_000, 1), (100, 100)])
def test_a_long_report_is_cut_but_names_every_rule(packages, each):
    page = outline(large(packages, each), "en")
    assert "10,001 findings" in page.abridged and "JSON" in page.abridged
    assert [(rule.count, rule.cases[0].message) for rule in page.rules][1:] == [("1", "rare")]
    assert len(page.scopes) <= MOST_FINDINGS and len(page.packages) <= MOST_PACKAGES
    assert bool(page.more_packages) == (packages > MOST_PACKAGES)


@given(st.lists(st.tuples(st.sampled_from("abcd"), st.sampled_from("xyz"), st.booleans())), st.integers(1, 9))
def test_each_finding_is_shown_or_counted_and_errors_come_first(drawn, most):
    findings = [error(scope=s, field=f, severity="error" if grave else "info") for s, f, grave in drawn]
    report = replace(mixed(), findings=tuple(findings))
    scopes = by_scope(report, most)
    for scope in scopes:
        assert scope.hidden >= 0
        assert scope.counts.total() == sum(finding.scope == scope.path for finding in findings)
    grave = [bool(scope.counts["error"]) for scope in scopes]
    assert grave == sorted(grave, reverse=True) and any(grave) == bool(report.errors)
    assert sum(repeat.count for repeat in by_rule(report)) == len(findings)


def test_a_waiver_replaces_the_verdict_and_keeps_its_whole_reason():
    waiver = replace(WAIVER, reason="因" * 900)
    page = outline(replace(mixed(), verdict="accepted", waiver=waiver), "zh")
    assert page.verdict.text == "特许接收" and page.scopes
    assert "合格" not in page.summary[0] and "accepted" not in {row.mark.kind for row in page.packages}
    assert waiver.reason in page.summary[-1] and "2026-12-22 09:00:00 +08:00" in page.summary[-1]


def test_it_says_why_a_faultless_package_or_a_mere_warning_was_rejected():
    strict = dongguan.package(M67=None).check(strict=True)
    assert "strict" in outline(strict, "en").summary[-1]
    zipped = dongguan.tree(dongguan.package(1), dongguan.package(2, M38="普通")).zipped().check()
    assert "moves whole" in outline(zipped, "en").summary[-1]
    assert len(outline(good(), "en").summary) == 1
