import zipfile

import pytest
from click.testing import CliRunner
from lxml import etree
from python_calamine import CalamineWorkbook

from shoudang.cli import main
from shoudang.options import Options
from shoudang.packing.job import new_job
from tests.packing.senders import ROWS, Sender


def template(*words):
    return CliRunner().invoke(main, ["template", *map(str, words)], catch_exceptions=False)


def sheets_of(path):
    book = CalamineWorkbook.from_path(str(path))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def part_of(path, name):
    with zipfile.ZipFile(path) as archive:
        return etree.fromstring(archive.read(f"xl/{name}.xml"))


def filled(path, row, target):
    """The template itself, with a row typed under its first header."""
    cells = [row.get(heading.rstrip("*"), "") for heading in sheets_of(path)["目录"][0]]
    typed = "".join(f'<c t="inlineStr"><is><t>{text}</t></is></c>' for text in cells)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            ending = f'<row r="2">{typed}</row>' if name.endswith("/sheet1.xml") else ""
            new.writestr(name, old.read(name).replace(b"</sheetData>", f"{ending}</sheetData>".encode()))
    return target


@pytest.mark.parametrize("spec", ROWS)
def test_the_first_sheet_is_enough_to_pack_a_record(tmp_path, spec):
    sender = Sender(tmp_path, spec)
    assert template("--spec", spec, "--to", tmp_path).exit_code == 0
    sender.pack(filled(tmp_path / f"{spec}.xlsx", sender.row(1), tmp_path / "filled.xlsx"), "--strict")
    assert "warning" not in sender.said


@pytest.mark.parametrize("spec", ROWS)
def test_each_heading_means_its_own_column(spec):
    form = new_job(spec, Options()).form
    assert [column.heading for column in form.columns if form.column(column.heading) is not column] == []


def test_it_marks_what_is_required_lists_domains_and_formats_cells_as_text(tmp_path):
    site, path = tmp_path / "site.toml", tmp_path / "t.xlsx"
    site.write_text(
        'extends = "dongguan"\n[tables.description.fields]\n'
        'HD = { label = "河段", need = "required", domain = ["上游", "=下游"] }',
        "utf-8",
    )
    template("--spec", "dongguan", "--to", path, "--pack", site)
    sheets, first = sheets_of(path), part_of(path, "worksheets/sheet1")
    header = sheets["目录"][0]
    assert {"题名*", "河段*", "摘要", "年度"} <= set(header)

    letter = chr(ord("A") + header.index("河段*"))
    [formula] = first.xpath(f'//*[@type="list"][starts-with(@sqref, "{letter}2:")]/*/text()')
    index = sum(26**n * (ord(c) - 64) for n, c in enumerate(reversed(formula.split("$")[1]))) - 1
    assert [row[index] for row in sheets["选项 Choices"] if row[index]] == ["上游", "=下游"]

    formats = part_of(path, "styles").find("{*}cellXfs")
    assert {formats[int(column.get("style"))].get("numFmtId") for column in first.iter("{*}col")} == {"49"}
    assert ["河段", "HD", "必填 required", "可填：上游、=下游。", "One of 上游, =下游."] in sheets[
        "填写说明 Notes"
    ]


def test_it_never_overwrites(tmp_path):
    (tmp_path / "dat85.xlsx").write_text("a week's work")
    assert template("--spec", "dat85", "--to", tmp_path).exit_code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a week's work"]
