import hashlib

import pytest

import shoudang
from shoudang import CannotCheck, ConfigurationError, Limits, Options
from shoudang.checking import check_members
from shoudang.specs import known_specs
from tests.drops import Made, only_error, rules_of, the
from tests.drops.documents import pdf
from tests.drops.dongguan import package, tree
from tests.drops.samples import FOLDER, all_samples, index

ODD = [
    Made.folder("资料", {"a.txt": b"a"}),
    Made("a.pdf", {"a.pdf": pdf()}),
    Made.folder("b", {"a": b"a"}).zipped(),
]
SAMPLES = all_samples()


@pytest.mark.parametrize("made", ODD)
def test_what_nothing_recognises_is_rejected_and_passes_no_check(made):
    report = made.check()
    only_error(report, "detect.unknown")
    assert report.spec is None
    assert [item.path for item in report.packages] == [made.name]
    assert "passed" not in {check.outcome for check in report.checks}


def test_an_unrecognised_drop_is_told_what_it_came_closest_to():
    report = package().without("目录文件").without("说明文件").check(specs=("dongguan",))
    message = only_error(report, "detect.near").message
    assert "dongguan" in message
    assert "目录文件.xml" in message


@pytest.mark.parametrize("spec", known_specs())
@pytest.mark.parametrize("made", [*ODD, package().without("电子档案")])
def test_any_specification_can_be_forced_on_any_drop(spec, made):
    report = made.check(spec=spec)
    assert (report.spec, report.verdict) == (spec, "rejected")


def test_a_single_file_is_no_folder():
    only_error(ODD[1].check(spec="dongguan"), "detect.not-a-folder")


def test_an_unknown_specification():
    with pytest.raises(ConfigurationError, match="dongguan"):
        package().check(spec="shenzhen")


def test_a_path_that_is_not_there_gets_no_verdict(tmp_path):
    with pytest.raises(CannotCheck, match="nothing"):
        shoudang.check(tmp_path / "nothing")


def test_strict_lets_warnings_reject():
    assert [package(M67=None).check(strict=strict).verdict for strict in (False, True)] == [
        "accepted",
        "rejected",
    ]


def test_findings_are_in_the_language_asked_for():
    report = package(M38="普通").check(lang="zh")
    assert report.findings[0].message == "M38 (密级) 为“普通”，不在值域内"
    assert report.in_language("en").findings[0].hint == "Use one of: 公开, 限制, 秘密, 机密, 绝密"


@pytest.mark.parametrize(("locale", "lang"), [("zh_CN.GBK", "zh"), ("en_US.UTF-8", "en"), ("C", "en")])
def test_the_language_follows_the_locale(monkeypatch, locale, lang):
    monkeypatch.delenv("SHOUDANG_LANG")
    monkeypatch.setenv("LC_ALL", locale)
    assert Options().lang == lang


def test_control_characters_in_a_value_are_spelled_out():
    assert "\\x1b[2J" in package(M38="\x1b[2J").check().findings[0].message


def test_checking_changes_nothing(tmp_path):
    path = tree().write(tmp_path)
    before = {file: file.stat().st_ctime_ns for file in tmp_path.rglob("*")}
    shoudang.check(path)
    assert {file: file.stat().st_ctime_ns for file in tmp_path.rglob("*")} == before


@pytest.mark.parametrize("made", [tree().plus("Thumbs.db", b"x"), tree().zipped(), *ODD])
def test_the_manifest_has_every_file_on_disk(tmp_path, made):
    made.write(tmp_path)
    checked = check_members(tmp_path, [made.name], Options(), manifest=True)
    assert checked.sha256 == {path: hashlib.sha256(data).hexdigest() for path, data in made.files.items()}


def test_progress_reaches_the_total(tmp_path):
    calls = []
    shoudang.check(tree().write(tmp_path), progress=lambda *counts: calls.append(counts))
    assert calls[-1] == (sum(map(len, tree().files.values())),) * 2


def test_warnings_beyond_the_limit_are_counted_and_reject_nothing():
    report = package(**{f"X{number}": "1" for number in range(30)}).check(limits=Limits(findings=10))
    assert (report.verdict, report.warnings) == ("accepted", 10)
    assert "20" in the(report, "limit.remarks").message


def test_an_error_behind_many_warnings_is_kept():
    made = package(**{f"X{number}": "1" for number in range(30)}).without("审批单")
    assert rules_of(made.check(limits=Limits(findings=10))) == ["file.absent"]


def test_errors_beyond_the_limit_end_the_check():
    report = package(M29="\n".join("x" * 30)).check(limits=Limits(findings=10))
    assert (report.verdict, rules_of(report)[-1]) == ("rejected", "limit.findings")
    assert report.errors < 20


@pytest.mark.parametrize("key", SAMPLES)
def test_each_sample_gets_the_verdict_in_its_name(key):
    report = shoudang.check(FOLDER / key / SAMPLES[key].made.name)
    spec, _, name = key.partition("/")
    verdict = {"good": "accepted", "bad": "rejected", "mixed": "partial"}[name.partition("-")[0]]
    assert (report.spec, report.verdict) == (spec, verdict)


def test_the_samples_page_is_current():
    assert (FOLDER / "README.md").read_text("utf-8") == index(SAMPLES)
