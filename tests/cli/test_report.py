import json
import shutil
import subprocess
import sys

import pytest
from click.testing import CliRunner

from shoudang.cli import main
from shoudang.reports.json import dumps, loads
from tests.drops import dongguan
from tests.reports.examples import mixed, saying


def report(*arguments):
    return CliRunner().invoke(main, ["report", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture(scope="module")
def delivered(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    dongguan.tree(dongguan.package(1), dongguan.package(2, M38="普通")).write(home / "inbox")
    subprocess.run([sys.executable, "-m", "shoudang", "run", home, "--once", "--settle", "0"], check=True)
    return home


@pytest.fixture
def home(delivered, tmp_path, monkeypatch):
    """A home with one split batch. The current folder is an empty one beside it."""
    (tmp_path / "out").mkdir()
    monkeypatch.chdir(tmp_path / "out")
    return shutil.copytree(delivered, tmp_path / "home")


@pytest.fixture
def bag(home):
    return next((home / "accepted").glob("[0-9]*"))


def test_the_start_of_an_id_gives_a_pdf_named_after_the_receipt(home, bag, tmp_path):
    result = report(home, bag.name[:20])
    assert (result.exit_code, result.stdout) == (0, f"{bag.name}.pdf\n")
    assert (tmp_path / "out" / f"{bag.name}.pdf").read_bytes().startswith(b"%PDF-")


def test_a_folder_or_its_json_needs_no_ledger(home, bag, tmp_path):
    shutil.rmtree(home / "state")
    for index, source in enumerate((bag, bag / "report.json")):
        assert report(source, "-o", tmp_path / f"{index}.html").exit_code == 0
        assert (tmp_path / f"{index}.html").read_bytes() == (bag / "report.html").read_bytes()


def test_the_language_is_the_one_asked_for(home, bag, tmp_path):
    (home / "shoudang.toml").write_text('lang = "en"')
    report("--config", home / "shoudang.toml", bag.name, "-o", tmp_path / "r.html")
    assert "Partly accepted" in (tmp_path / "r.html").read_text("utf-8")
    report(home, bag.name, "-o", tmp_path / "r.json", "--lang", "zh")
    assert "值域" in loads((tmp_path / "r.json").read_bytes()).findings[0].message


def test_either_half_of_a_split_batch_will_do(home, bag):
    shutil.rmtree(bag)
    assert report(home, bag.name, "-o", "r.html").exit_code == 0
    shutil.rmtree(home / "rejected" / bag.name)
    assert "is gone" in report(home, bag.name).stderr


def test_an_altered_report_is_not_printed_for_signing(home, bag):
    data = json.loads((bag / "report.json").read_bytes())
    (bag / "report.json").write_text(json.dumps(data | {"verdict": "accepted"}))
    for result in (report(home, bag.name), report(bag)):
        assert result.exit_code == 3 and "has changed" in result.stderr


def test_nothing_is_written_into_a_receipt_a_shelf_or_an_inbox(home, bag):
    folders = (bag / "data", home / "rejected" / bag.name, home / "accepted", home / "inbox")
    for target in (bag / "report.html", *(folder / "r.pdf" for folder in folders)):
        result = report(home, bag.name, "-o", target)
        assert result.exit_code == 2 and "would change" in result.stderr
    assert list(home.rglob("r.pdf")) == []


def test_what_is_no_receipt_is_named(home, tmp_path):
    (tmp_path / "other.json").write_text("{}")
    assert "no receipt is called 'x'" in report(home, "x").stderr
    assert "report.json: no such file" in report(home).stderr
    assert "other.json: not a shoudang report" in report(tmp_path / "other.json").stderr


@pytest.mark.parametrize("key, value", [("verdict", "ACCEPTED"), ("drop", None), ("bytes", "many")])
def test_an_edited_copy_is_refused_with_the_field(tmp_path, key, value):
    (tmp_path / "r.json").write_text(json.dumps(json.loads(dumps(mixed())) | {key: value}))
    result = report(tmp_path / "r.json", "-o", tmp_path / "r.html")
    assert result.exit_code == 3 and f"not a shoudang report: {key}:" in result.stderr


def test_a_name_in_a_report_cannot_choose_the_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "r.json").write_text(dumps(saying("../" + "档" * 200 + "\udcff")), "utf-8")
    assert report("r.json").exit_code == 0
    assert len(list(tmp_path.glob(".._档*.pdf"))) == 1
