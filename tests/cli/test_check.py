import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest
from click.testing import CliRunner

from shoudang.cli import main
from shoudang.reports.json import loads
from tests.drops import dongguan


def check(*arguments, **environment):
    return CliRunner().invoke(main, ["check", *map(str, arguments)], env=environment, catch_exceptions=False)


def reports(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


@pytest.fixture
def good(tmp_path):
    return dongguan.package(title="甲").write(tmp_path / "good")


@pytest.fixture
def bad(tmp_path):
    return dongguan.package(title="甲", M38="普通").write(tmp_path / "bad")


@pytest.fixture
def lenient(tmp_path):
    (tmp_path / "site.toml").write_text('extends = "dongguan"\n[severity]\n"field.domain" = "warning"\n')
    return tmp_path / "site.toml"


def test_an_accepted_drop_exits_0_with_a_plain_summary(good):
    result = check(good)
    assert (result.exit_code, result.stderr) == (0, "")
    assert result.stdout.startswith("Accepted  甲") and "\x1b" not in result.stdout


def test_json_gives_one_line_a_path_in_order(good, bad):
    result = check("--json", bad, good)
    assert (result.exit_code, [line["verdict"] for line in reports(result)]) == (1, ["rejected", "accepted"])


@pytest.mark.parametrize("absent", ["nothing", "", "/dev/null/x"])
def test_an_absent_path_is_wrong_usage_but_the_others_are_judged(good, bad, absent):
    result = check("--json", good, absent, bad)
    assert [line["verdict"] for line in reports(result)] == ["accepted", None, "rejected"]
    assert result.exit_code == 2 and "no such file" in result.stderr


def test_a_path_that_cannot_be_read_gets_no_verdict(tmp_path, good):
    (tmp_path / "loop").symlink_to("loop")
    result = check("--json", tmp_path / "loop", good)
    assert (result.exit_code, [line["verdict"] for line in reports(result)]) == (3, [None, "accepted"])


@pytest.mark.parametrize(
    "arguments", [("--spec", "x"), ("--inbox", "oa"), ("--config", "absent.toml"), ("--pack", "absent.toml")]
)
def test_a_wrong_option_exits_2_before_any_check(good, arguments):
    result = check(good, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert arguments[1] in result.stderr or arguments[0] in result.stderr


def test_strict_makes_a_warning_reject(tmp_path):
    drop = dongguan.package(M67=None).write(tmp_path)
    assert (check(drop).exit_code, check(drop, "--strict").exit_code) == (0, 1)


def test_no_content_leaves_a_broken_file_unopened_and_says_so(tmp_path):
    made = dongguan.package()
    drop = made.holding(".pdf", made[".pdf"][:200]).write(tmp_path)
    result = check(drop, "--json", "--no-content")
    assert (check(drop).exit_code, result.exit_code) == (1, 0)
    assert {c["id"]: c["outcome"] for c in reports(result)[0]["checks"]}["content-opens"] == "not-run"


def test_the_language_follows_the_locale_unless_it_is_set(bad):
    chinese = {"SHOUDANG_LANG": None, "LC_ALL": "zh_CN.UTF-8"}
    assert check(bad, **chinese).stdout.startswith("不合格")
    assert check(bad, "--lang", "en", **chinese).stdout.startswith("Rejected")


def test_a_sites_pack_changes_the_verdict_and_is_named(bad, lenient):
    (report,) = reports(check(bad, "--json", "--pack", lenient))
    assert (report["verdict"], report["packs"][-1]["name"]) == ("accepted", "site.toml")


def test_each_inbox_judges_by_its_own_settings(tmp_path, bad, lenient):
    config = tmp_path / "shoudang.toml"
    config.write_text(
        '[[inbox]]\nname = "a"\npath = "a"\n'
        '[[inbox]]\nname = "b"\npath = "b"\npacks = ["site.toml"]\nlang = "zh"\n'
    )
    assert (
        check(bad, "--config", config).exit_code
        == check(bad, "--config", config, "--inbox", "a").exit_code
        == 1
    )
    assert check(bad, "--config", config, "--inbox", "b").stdout.startswith("合格")
    assert check(bad, "--config", config, "--inbox", "c").exit_code == 2


def test_the_only_inbox_need_not_be_named_and_a_pack_is_laid_over_its_own(tmp_path, bad, lenient):
    (tmp_path / "shoudang.toml").write_text('[[inbox]]\npacks = ["site.toml"]\n')
    (tmp_path / "more.toml").write_text('extends = "dongguan"\n')
    (report,) = reports(
        check(bad, "--json", "--config", tmp_path / "shoudang.toml", "--pack", tmp_path / "more.toml")
    )
    assert [pack["name"] for pack in report["packs"]][-2:] == ["site.toml", "more.toml"]


def test_the_extension_chooses_the_kind_of_report(tmp_path, bad):
    for name in ("r.PDF", "r.html", "r.json"):
        assert check(bad, "--report", tmp_path / name).exit_code == 1
    assert (tmp_path / "r.PDF").read_bytes().startswith(b"%PDF-")
    assert "不合格" in (tmp_path / "r.html").read_text("utf-8")
    assert loads((tmp_path / "r.json").read_bytes()).verdict == "rejected"
    check(bad, "--report", tmp_path / "r.html", "--lang", "en")
    assert "Rejected" in (tmp_path / "r.html").read_text("utf-8")


def test_several_drops_get_a_report_each_even_under_one_name(tmp_path, good, bad):
    assert len(reports(check(good, bad, "--json", "--report", tmp_path / "r.json"))) == 2
    verdicts = {path.name: loads(path.read_bytes()).verdict for path in tmp_path.glob("*.json")}
    assert verdicts == {"r-甲.json": "accepted", "r-甲-2.json": "rejected"}


def test_a_report_is_never_written_into_or_over_a_drop(tmp_path, good):
    (tmp_path / "link").symlink_to(good)
    (tmp_path / "page.html").write_text("sent")
    (tmp_path / "r-甲.html").symlink_to(good / "说明文件.txt")
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    for target in (
        good / "r.html",
        tmp_path / "link/电子档案/r.html",
        tmp_path / "page.html",
        tmp_path / "r.html",
    ):
        result = check(good, tmp_path / "page.html", "--report", target)
        assert result.exit_code == 2 and "would change" in result.stderr
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before


@pytest.mark.parametrize("name, reason", [("r.docx", "must end in"), ("absent/r.pdf", "does not exist")])
def test_a_report_that_cannot_be_saved_is_refused_before_the_check(tmp_path, good, name, reason):
    result = check(good, "--report", tmp_path / name)
    assert (result.exit_code, result.stdout) == (2, "") and reason in result.stderr


def test_a_failed_save_exits_3_and_keeps_the_verdict(good):
    result = check(good, "--report", "/proc/r.html")
    assert result.exit_code == 3 and "cannot write" in result.stderr and "Accepted" in result.stdout


def test_long_work_shows_a_bar_on_a_terminal_and_leaves_the_output_alone():
    work = (
        "import sys\nfrom shoudang.reports.progress import progress_bar\n"
        "with progress_bar('[/]drop') as progress:\n    progress(3, 8); sys.stdin.read(); print('done')"
    )
    ours, theirs = pty.openpty()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": theirs}
    with subprocess.Popen([sys.executable, "-c", work], env=os.environ | {"TERM": "xterm"}, **pipes) as child:
        os.close(theirs)
        seen = b""
        while b"3/8" not in seen:
            seen += os.read(ours, 4096)
        child.stdin.close()
        with suppress(OSError):
            while os.read(ours, 4096):
                pass
        assert child.stdout.read() == b"done\n" and b"[/]drop" in seen
    os.close(ours)
