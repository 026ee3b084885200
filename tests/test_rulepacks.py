import hashlib
import json
import os
import pickle
import subprocess
import sys

import pytest

from shoudang import ConfigurationError
from shoudang.rulepacks import dictionary, load_site_packs
from tests.drops import Made, assert_clean, only_error, only_warning
from tests.drops.dongguan import package, tree

FIELDS = "[tables.description.fields]\n"


@pytest.fixture
def site(tmp_path):
    def load(*bodies, encoding="utf-8"):
        paths = [tmp_path / f"site{number}.toml" for number in range(len(bodies))]
        for path, body in zip(paths, bodies, strict=True):
            path.write_text(body if "extends" in body else f'extends = "dongguan"\n{body}', encoding)
        return pickle.loads(pickle.dumps(load_site_packs(paths)))

    return load


def test_the_dictionary_has_every_element_under_a_parent_that_can_hold_it():
    elements = dictionary()
    assert list(elements) == [f"M{number}" for number in range(1, 89)]
    containers = {code for code, element in elements.items() if element.get("type") == "container"}
    assert {element["parent"] for element in elements.values() if "parent" in element} == containers | {"M8"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "gbk"])
def test_a_site_widens_a_domain(site, encoding):
    packs = site(FIELDS + 'M12 = { domain = ["永久", "20年"] }', encoding=encoding)
    assert_clean(package(M12="20年").check(packs=packs))


@pytest.mark.parametrize(
    ("line", "value", "rule"),
    [
        ('need = "required"', None, "field.missing"),
        ("length = 3", "四个汉字", "field.length"),
        ('pattern = "[0-9]+", example = "12"', "1a", "field.pattern"),
        ("plain = true", "a\x07", "field.characters"),
        ('type = "number"', "1,5", "field.type"),
        ('type = "date", spellings = ["YYYYMMDD"]', "2024-01-05", "field.date-form"),
    ],
)
def test_a_site_adds_a_field(site, line, value, rule):
    packs = site(FIELDS + f"OWN = {{ {line} }}")
    assert only_error(package(OWN=value).check(packs=packs), rule).field == "OWN"


def test_doubtful_forms_of_a_sites_fields(site):
    packs = site(
        FIELDS
        + 'A = { case = "upper" }\nB = { type = "date", spellings = ["YYYYMMDD"], tolerated = ["YYYY-M-D"] }'
    )
    only_warning(package(A="a", B="20240105").check(packs=packs), "field.case")
    only_warning(package(A="A", B="2024-1-5").check(packs=packs), "field.date-spelling")


def test_a_personal_value_is_masked_and_left_out_of_the_record(site):
    report = package(M28="13700001234").check(
        packs=site(FIELDS + "M28 = { personal = true, domain = ['x'] }")
    )
    assert "13****34" in only_error(report, "field.domain").message
    assert "13700001234" not in repr(report)


def test_a_site_changes_a_severity_for_all_fields_or_one(site):
    packs = site('[severity]\n"field.domain" = "warning"\n"field.domain:TB" = "error"')
    only_warning(package(CYDJ="7").check(packs=packs), "field.domain")
    only_error(package(TB="D").check(packs=packs), "field.domain")


def test_a_site_names_its_fonds(site):
    assert_clean(tree().check(packs=site('fonds = ["071"]')))
    only_error(package().check(packs=site('fonds = ["072"]')), "batch.fonds")
    only_error(package(M9=None).check(packs=site('fonds = ["072"]')), "batch.fonds")


def test_later_packs_lie_over_earlier_ones_and_the_report_names_them_all(site, tmp_path):
    report = package(TB="D").check(
        packs=site(FIELDS + 'TB = { domain = ["A"] }', FIELDS + 'TB = { domain = ["D"] }')
    )
    assert_clean(report)
    assert [pack.name for pack in report.packs] == ["dat46.toml", "dongguan.toml", "site0.toml", "site1.toml"]
    assert report.packs[-1].sha256 == hashlib.sha256((tmp_path / "site1.toml").read_bytes()).hexdigest()


@pytest.mark.parametrize(
    ("body", "key"),
    [
        ('extends = "shenzhen"', "extends"),
        ("colour = 1", "colour: unknown key"),
        ('id = "mine"', "id"),
        ("fonds = [", "not valid TOML"),
        ("tables = 1", "tables"),
        ("[tables.descripton]", "tables.descripton"),
        (FIELDS + "M22 = { lenght = 3 }", "tables.description.fields.M22.lenght: unknown key"),
        (FIELDS + 'M22 = "required"', "tables.description.fields.M22"),
        (FIELDS + 'A = { like = "M99" }', "tables.description.fields.A.like"),
        (FIELDS + 'A = { pattern = "(" }', "tables.description.fields.A.pattern"),
        ('[severity]\n"field.domian" = "warning"', 'severity."field.domian"'),
        ('[severity]\n"field.domain" = "fatal"', "severity.field.domain"),
        ("[roles.content]\nmin_pixel = 1", "roles.content.min_pixel: unknown key"),
        ("[settings]\nfonds_pattern = 3", "settings.fonds_pattern"),
        ('[settings]\nfonds_pattern = "("', "settings.fonds_pattern"),
    ],
)
def test_a_mistake_is_named_by_its_file_and_key(site, body, key):
    with pytest.raises(ConfigurationError) as raised:
        site(body)
    assert f"site0.toml: {key}" in str(raised.value)


PLUGIN = """
from pathlib import Path

from shoudang.checks.fields import check_row
from shoudang.reading.xml import row_of
from shoudang.specs import SURE, Match, Spec


def recognise(drop):
    return Match(SURE) if drop.root.file("county.xml") else None


def inspect(drop, inspection):
    inspection.package(drop.name, drop.root)
    file = drop.root.file("county.xml")
    root = inspection.xml(file, "record")
    if root is not None and check_row(inspection, "record", row_of(root, file.path)).get("title") == "draft":
        inspection.report("county.draft", file)


SPEC = Spec("county", recognise, inspect, pack=Path(__file__).with_name("county.toml"))
"""
PLUGIN_PACK = """
id = "county"
title = { zh = "县级格式", en = "County format" }

[tables.record.fields]
title = { like = "M22", need = "required" }
date = { like = "M33", need = "required" }

[rule."county.draft"]
severity = "error"
check = "plausibility"
zh = { what = "不收草稿。", why = "尚未办结。", message = "这是草稿", hint = "办结后再送" }
en = { what = "No drafts.", why = "They are not final.", message = "A draft", hint = "Send it later" }
"""


def test_another_package_adds_a_specification(tmp_path):
    installed = {
        "county.py": PLUGIN,
        "county.toml": PLUGIN_PACK,
        "county-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: county\nVersion: 1\n",
        "county-1.dist-info/entry_points.txt": "[shoudang.specs]\ncounty = county:SPEC\n",
    }
    library = Made.folder("lib", {name: text.encode() for name, text in installed.items()}).write(tmp_path)
    drop = Made.folder("drop", {"county.xml": b"<record><title>draft</title></record>"}).write(tmp_path)
    command = [sys.executable, "-m", "shoudang", "check", "--json", drop]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(library)}, capture_output=True)
    report = json.loads(done.stdout)
    assert (done.returncode, report["spec"]) == (1, "county")
    assert [finding["rule"] for finding in report["findings"]] == ["field.missing", "county.draft"]
