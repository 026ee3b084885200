import pytest

from shoudang.errors import ConfigurationError
from shoudang.rulepacks import load_pack, load_site_packs
from shoudang.specs.dat85 import SPEC
from tests.drops import assert_clean, only_error, only_warning, rules_of, the, zip_of
from tests.drops.dat85 import (
    ACCEPTANCE,
    APPLICATION,
    BASICS,
    CONFIGURATION,
    DECISION,
    FORM,
    MATERIALS,
    REFUSAL,
    WAIVED,
    Material,
    correction,
    package,
    vouched,
)
from tests.drops.documents import docx, pdf

GOOD = package()
NO_DECISION = DECISION._replace(files=())
NO_ACCEPTANCE = ACCEPTANCE._replace(files=())
MANY = DECISION._replace(files=tuple(f"附页{n}.pdf" for n in range(12)))


def holding(*materials, **changes):
    return package(materials=materials, **changes)


@pytest.fixture
def site(tmp_path):
    def packs(text):
        path = tmp_path / "site.toml"
        path.write_text(f'extends = "dat85"\n{text}', "utf-8")
        return load_site_packs([path])

    return packs


def test_a_needed_material_must_have_a_file():
    made = holding(NO_DECISION, ACCEPTANCE)
    finding = only_error(made.check(), "dat85.material-absent")
    assert "许可决定书" in finding.message
    assert DECISION.title in made[CONFIGURATION].decode().split("\n")[finding.line - 1]


@pytest.mark.parametrize("notes", [(), ("非必要",), ("必要", "纸质归档"), ("必要，纸质归档",), ("复印件",)])
def test_other_materials_need_none(notes):
    assert_clean(holding(NO_DECISION._replace(notes=notes), ACCEPTANCE).check())


def test_a_needed_part_is_reported_and_not_its_parent():
    parent = APPLICATION._replace(notes=("必要",), parts=(FORM._replace(files=()),))
    assert "申请材料2" in only_error(holding(DECISION, parent).check(), "dat85.material-absent").message
    assert_clean(holding(DECISION, parent._replace(notes=("纸质归档",))).check())


def test_one_member_answers_for_its_group_and_no_other():
    assert_clean(holding(NO_ACCEPTANCE, REFUSAL._replace(files=("决定.pdf",))).check())
    finding = only_error(holding(DECISION, NO_ACCEPTANCE, REFUSAL).check(), "dat85.group-absent")
    assert "06受理决定书, 07不予受理决定书" in finding.message
    only_error(holding(ACCEPTANCE, REFUSAL._replace(notes=("必要", "组二"))).check(), "dat85.material-absent")


def test_waiving_one_member_waives_its_group():
    made = holding(DECISION, NO_ACCEPTANCE._replace(waived=True), REFUSAL, reason="当场办结")
    only_warning(made.check(), "dat85.waived")


def test_a_waived_material_is_a_warning_with_its_reason():
    message = only_warning(holding(*WAIVED, reason="已书面承诺").check(), "dat85.waived").message
    assert "申请材料2" in message
    assert "已书面承诺" in message


@pytest.mark.parametrize(("materials", "reason"), [(WAIVED, ""), (WAIVED, None), (MATERIALS, " ")])
def test_a_waiver_with_no_reason_is_one_error(materials, reason):
    assert only_error(holding(*materials, reason=reason).check(), "dat85.no-reason").field == "MissingReason"


def test_the_flag_of_the_package_waives_no_material():
    only_warning(package(reason="已书面承诺").check(), "dat85.waiver-unused")
    only_error(holding(NO_DECISION, ACCEPTANCE, reason="已书面承诺").check(), "dat85.material-absent")


def test_the_flag_n_waives_nothing():
    made = holding(*WAIVED, reason="无").replacing(CONFIGURATION, ">Y<", ">N<", 2)
    only_error(made.check(), "dat85.material-absent")


def test_a_package_needs_some_content():
    only_error(holding(NO_DECISION._replace(notes=())).check(), "dat85.no-content")
    only_error(holding(NO_DECISION).check(), "dat85.material-absent")


@pytest.mark.parametrize(
    "name", ["行政许可决定书", "许可决定书", "01许可决定书", "01 行政许可决定书", "1-许可决定书"]
)
def test_a_folder_goes_by_title_or_name_with_or_without_the_number(name):
    assert_clean(GOOD.renamed("01行政许可决定书", name).check())


def test_materials_that_differ_only_in_number_are_kept_apart():
    made = holding(*(Material(f"0{n}图纸", "图纸", ("必要",), (f"图{n}.pdf",)) for n in (1, 2)))
    assert_clean(made.check())
    only_error(made.renamed("01图纸/", "02图纸/").check(), "dat85.misplaced")


def test_the_two_halves_of_the_configuration_may_nest_differently():
    made = GOOD.replacing(CONFIGURATION, '</FileCatalog>\n<FileCatalog title="06', '<FileCatalog title="06')
    assert_clean(made.replacing(CONFIGURATION, "</FilingRanges>", "</FileCatalog></FilingRanges>").check())


@pytest.mark.parametrize("name", ["许可证.PDF", "许可证.pdf", "./许可证", "\\01行政许可决定书\\ 许可证.PDF"])
def test_spellings_of_a_files_name(name):
    assert_clean(GOOD.replacing(CONFIGURATION, ">许可证<", f">{name}<").check())


def test_files_with_one_stem_are_told_apart_by_their_format():
    both = DECISION._replace(files={"证.1.pdf": pdf(), "证.1.docx": docx()})
    assert_clean(holding(both).check())
    assert only_error(holding(both).without(".docx").check(), "file.absent")
    assert only_error(
        GOOD.beside("许可证.PDF", "许可证.docx", docx()).check(), "file.unlisted"
    ).path.endswith("x")


def test_one_entry_may_describe_several_files():
    between = '</ArchiveFileInformation>\n<ArchiveFileInformation title="附页1.pdf">'
    assert_clean(holding(MANY).replacing(CONFIGURATION, between, "").check())


def test_a_listed_file_that_is_absent_or_empty_is_one_error():
    finding = only_error(GOOD.without("许可证").check(), "file.absent")
    assert ("01行政许可决定书/许可证" in finding.message, finding.unfinished) == (True, True)
    only_error(GOOD.holding("许可证.PDF", b"").check(), "file.empty")


def test_a_whole_folder_that_is_wrong_is_one_error():
    made = holding(MANY, ACCEPTANCE)
    only_error(made.without("附页").check(), "file.absent")
    only_error(made.renamed("01行政许可决定书", "杂项").check(), "dat85.misplaced")
    only_error(made.plus("杂项/a.pdf", pdf()).plus("杂项/b.pdf", pdf()).check(), "file.unlisted")


def test_a_file_in_another_place_or_under_another_name_is_one_error():
    only_error(GOOD.renamed("01行政许可决定书/", "").check(), "dat85.misplaced")
    only_error(GOOD.renamed("01行政许可决定书/", "06受理决定书/").check(), "dat85.misplaced")
    only_error(GOOD.renamed("许可证.PDF", "证件.PDF").check(), "dat85.misnamed-file")


def test_a_file_that_nothing_lists():
    only_error(GOOD.plus("多余.pdf", pdf()).check(), "file.unlisted")
    only_error(holding(NO_DECISION, ACCEPTANCE).plus("许可决定书/证.pdf", pdf()).check(), "file.unlisted")
    only_warning(GOOD.beside("许可证.PDF", "Thumbs.db", b"x").check(), "tree.litter")


def test_a_file_that_is_listed_twice():
    made = holding(MANY).replacing(CONFIGURATION, "附页3", "附页2", 2).without("附页3")
    only_error(made.check(), "dat85.listed-twice")


def test_a_name_that_leaves_the_package():
    only_error(GOOD.replacing(CONFIGURATION, ">许可证<", ">../../许可证<").check(), "tree.escape")


def test_stated_sizes():
    def stating(size):
        return GOOD.replacing(CONFIGURATION, f">{len(GOOD['许可证.PDF'])}<", f">{size}<").check()

    assert_clean(stating(f"{len(GOOD['许可证.PDF']) / 1024:.1f}KB"))
    only_warning(stating("0.5MB"), "file.rounded-size")
    only_warning(stating("不详"), "field.type")
    only_error(stating("999"), "file.size")


def test_a_material_that_was_not_wanted_is_a_warning():
    made = holding(DECISION, Material("27其他", "其他", files=("函.pdf",)))
    wanted = '<FileCatalog title="27其他">\n<FileCatalogName>其他</FileCatalogName>\n</FileCatalog>'
    only_warning(made.replacing(CONFIGURATION, wanted, "").check(), "dat85.outside-ranges")


def test_a_link_is_a_warning_and_a_zip_is_content():
    link = b"[InternetShortcut]\r\nURL=https://example.org/licence\r\n"
    only_warning(holding(DECISION._replace(files={"许可证.url": link})).check(), "dat85.link")
    assert_clean(holding(DECISION._replace(files={"查证.zip": zip_of({"a.pdf": pdf()})})).check())


def test_a_correction_shares_the_number_of_its_original():
    made = correction(GOOD)
    reports = [made.check(), made.zipped().check()]
    for report in reports:
        assert_clean(report)
        (checked,) = report.packages
        assert (checked.correction, checked.records[0].own["Corrects"]) == (True, GOOD.name)
        assert len(checked.records[0].files) == 3
    assert reports[0].packages[0].digest == reports[1].packages[0].digest is not None


def test_a_correction_may_have_a_number_of_its_own_and_be_corrected_again():
    assert_clean(correction(correction(GOOD, package(2)), package(3)).zipped().check())


def test_a_correction_need_not_repeat_the_files_of_its_original():
    for amended in (GOOD.without(".PDF"), holding(NO_DECISION, ACCEPTANCE)):
        report = correction(GOOD, amended).check()
        assert_clean(report)
        assert len([file for file in report.packages[0].records[0].files if file.sha256]) == 3


def test_a_replacement_that_has_not_come_is_not_taken_for_the_original():
    amended = holding(DECISION._replace(files={"许可证.PDF": pdf() + b"\n" * 200})).without("许可证")
    only_error(correction(GOOD, amended).check(), "file.absent")


def test_the_original_is_checked_too():
    finding = only_error(correction(package(ProjectName=None)).zipped().check(), "field.missing")
    assert finding.path == f"{GOOD.name}.zip/{GOOD.name}/{GOOD.name}.zip/{GOOD.name}/{BASICS}"
    broken = GOOD.without(".PDF").plus(f"{GOOD.name}.zip", GOOD.zipped()[".zip"][:500])
    only_error(broken.check(), "zip.truncated")


def test_the_sidecars_of_an_original_are_checked():
    name = f"{GOOD.name}.zip.md5"
    assert_clean(correction(GOOD).plus(name, vouched(GOOD.zipped(), "md5")[name]).zipped().check())
    only_error(correction(GOOD).plus(name, b"0" * 32).zipped().check(), "sidecar.mismatch")


def test_corrections_nest_only_so_deep():
    made = GOOD
    for _ in range(9):
        made = correction(made, GOOD)
    only_error(made.check(), "limit.nesting")


def test_appendix_b_is_whole():
    lists = load_pack(SPEC.pack_file).settings["materials"]
    assert [len(names) for names in lists.values()] == [27, 26, 30, 16, 9, 5, 6, 8, 10]


def test_a_site_can_demand_the_list_of_an_item_type(site):
    packs = site('[settings]\nlisted_types = ["行政许可"]')
    assert_clean(holding(DECISION, APPLICATION, REFUSAL._replace(notes=())).check(packs=packs))
    assert "06受理决定书" in only_error(GOOD.check(packs=packs), "dat85.off-list").message
    only_warning(holding(APPLICATION, DECISION).check(packs=packs), "dat85.list-order")
    assert_clean(package(TaskType="行政处罚", task={"TaskType": None}).check(packs=packs))


def test_a_site_can_need_materials(site):
    packs = site('[settings.needed_materials]\n"行政许可" = ["行政许可决定书", "送达凭证"]')
    receipt = Material("25送达凭证", "送达凭证", files=("回执.pdf",))
    assert_clean(holding(DECISION, receipt).check(packs=packs))
    assert "送达凭证" in only_error(GOOD.check(packs=packs), "dat85.demanded-absent").message
    only_error(holding(NO_DECISION, receipt).check(packs=packs), "dat85.material-absent")
    only_error(
        holding(DECISION, receipt._replace(files=(), waived=True)).check(packs=packs), "dat85.no-reason"
    )


def test_a_site_gives_departments_their_fonds(site):
    packs = site('fonds = ["J017"]\n[settings.fonds_of]\n"990101017" = "J017"')
    report = GOOD.check(packs=packs)
    assert (rules_of(report), report.packages[0].fonds) == ([], "J017")
    assert the(package(number=GOOD.name.replace("017", "018")).check(packs=packs), "batch.fonds")


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ('listed_types = ["许可"]', "listed_types"),
        ('group_pattern = "("', "group_pattern"),
        ('needed_materials = { "行政许可" = ["回执"] }', "needed_materials.行政许可"),
        ('needed_materials = { "许可" = [] }', "needed_materials.许可"),
        ('materials = { "行政许可" = "决定书" }', "materials.行政许可"),
        ('card_types = { "军官证" = "officer" }', "card_types.军官证"),
        ('fonds_of = { "17" = "J017" }', "fonds_of.17"),
    ],
)
def test_a_mistake_in_the_settings_is_reported_with_its_key(site, text, key):
    with pytest.raises(ConfigurationError, match=f"settings.{key}: "):
        site(f"[settings]\n{text}")


def test_an_empty_group_in_a_waived_package_is_a_warning_as_in_appendix_e():
    report = holding(*WAIVED[:2], NO_ACCEPTANCE, REFUSAL, reason="已书面承诺").check()
    assert (report.verdict, rules_of(report, "warning")) == (
        "accepted",
        ["dat85.group-waived", "dat85.waived"],
    )
    only_error(holding(DECISION, NO_ACCEPTANCE, REFUSAL, reason="").check(), "dat85.no-reason")


def test_a_listing_with_nothing_in_it_is_one_error():
    assert "受理单" in only_error(package(task={"ArchiveFiles": ""}).check(), "file.unlisted").message


def test_a_name_that_two_materials_share_is_the_folder_of_the_one_with_files():
    made = holding(
        Material("03现场笔录", "现场笔录"), Material("09现场笔录", "现场笔录", files=("笔录.pdf",))
    )
    assert_clean(made.renamed("09现场笔录", "现场笔录").check())
