"""`explain` and `specs`."""

import json
import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

from shoudang.cli import main
from shoudang.rules import built_in_rules, find_rule
from shoudang.specs import known_specs
from tests.drops import Made


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def first_words(result):
    return [line.split()[0] for line in result.stdout.splitlines()]


@pytest.mark.parametrize(
    "lang, reading", [("en", "dongguan: Error · clause 3.6"), ("zh", "dongguan: 错误 · 条款 3.6")]
)
def test_a_rule_is_explained_with_each_specifications_clause(lang, reading):
    rule, text = find_rule("file.absent"), run("explain", "FILE.Absent", "--lang", lang).stdout
    for part in (rule.what.say(lang), rule.why.say(lang), rule.hint.say(lang), reading, "DA/T 70 2-7"):
        assert part in text


def test_a_sites_severities_are_shown(tmp_path):
    pack = tmp_path / "site.toml"
    pack.write_text(
        'extends = "dongguan"\n[severity]\n"field.domain" = "warning"\n"field.domain:M38" = "error"\n'
    )
    assert "dongguan: Warning · Error for M38" in run("explain", "field.domain", "--pack", pack).stdout


def test_rules_are_listed_all_or_by_their_first_part():
    ids = {rule.id for rule in built_in_rules()}
    assert set(first_words(run("explain"))) >= ids
    assert set(first_words(run("explain", "zip"))) == {name for name in ids if name.startswith("zip.")}


@pytest.mark.parametrize(
    "name, advice", [("field.domian", "field.domain"), ("absent", "batch.absent"), ("档", "lists")]
)
def test_an_unknown_rule_gets_near_names(name, advice):
    result = run("explain", name)
    assert (result.exit_code, result.stdout) == (2, "") and advice in result.stderr


def test_the_reference_has_every_rule_in_either_language():
    for lang in ("zh", "en"):
        text = run("explain", "--markdown", "--lang", lang).stdout
        assert [rule.id for rule in built_in_rules() if f"\n### {rule.id}\n" not in text] == []


def test_specs_lists_each_id_with_its_title():
    assert first_words(run("specs")) == list(known_specs())
    assert "东莞" in run("specs", "--lang", "zh").stdout
    assert all(
        os.path.isfile(json.loads(line)["pack"]) for line in run("specs", "--json").stdout.splitlines()
    )


PLUGIN = {
    "town.py": "from pathlib import Path\nfrom shoudang.specs import Spec\n"
    "SPEC = Spec('town', lambda drop: None, print, pack=Path(__file__).with_name('town.toml'))",
    "town.toml": """id = "town"
title = { zh = "镇级格式", en = "Town format" }
clauses = { "town.late" = "2.1" }
[rule."town.late"]
severity = "warning"
check = "plausibility"
zh = { what = "按时移交。", why = "有期限。", message = "迟交", hint = "早交" }
en = { what = "Send in time.", why = "There is a term.", message = "Late", hint = "Send sooner" }
""",
    "town-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: town\nVersion: 1\n",
    "town-1.dist-info/entry_points.txt": "[shoudang.specs]\ntown = town:SPEC\n",
}


def test_a_plug_in_is_listed_and_explained_but_stays_out_of_the_reference(tmp_path):
    library = Made.folder("lib", {name: text.encode() for name, text in PLUGIN.items()}).write(tmp_path)

    def installed(*arguments):
        command, environment = [sys.executable, "-m", "shoudang", *arguments], {"PYTHONPATH": str(library)}
        return subprocess.check_output(command, env=os.environ | environment).decode()

    assert "Town format (plug-in)" in installed("specs")
    assert "town: Warning · clause 2.1" in installed("explain", "town.late")
    assert "town.late" not in installed("explain", "--markdown")
