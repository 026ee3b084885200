import re
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shoudang.reports import json
from shoudang.specs import known_specs
from tests.drops import Made, assert_clean, element, inside, only_error, only_warning, rules_of, the
from tests.drops.dat85 import BASICS, CONFIGURATION, DEPARTMENT, PROCESS, WAIVED, package, samples
from tests.drops.documents import pdf
from tests.specs.dat85.strategies import packages

GOOD = package()
CITIZEN = "990101199003071237"
REQUIRED = {
    CONFIGURATION: "TaskCode TaskName DepartmentCode DepartmentName TaskVersion RetentionPeriod "
    "FileCatalogName FormatInformation ComputerFileName ComputerFileSize ComputerFileCreationTime "
    "FilingRanges ArchiveFiles",
    BASICS: "DocumentNumber RetentionPeriod SecurityClassification ArchiveTime DepartmentName ApplyName "
    "Mobile CardType ProjectName ReceiveDepartment ReceiveTime TransactTime ProjectId Result ResultCode "
    "TaskCode TaskVersion TaskType",
    PROCESS: "NodeName Author Type Body Modified",
}


def rewritten(made, file, pattern, new, count=1):
    text, found = re.subn(pattern, new, made[file].decode(), count=count, flags=re.DOTALL)
    assert found
    return made.holding(file, text.encode())


@given(packages(), st.booleans(), st.booleans())
def test_a_valid_package_is_accepted_as_a_folder_and_as_a_zip(made, top, gbk):
    reports = [made.check(), made.zipped(top=top, gbk=gbk).check()]
    for report in reports:
        assert_clean(report)
        assert report.spec == "dat85"
    assert reports[0].packages[0].digest == reports[1].packages[0].digest is not None
    assert made.check(specs=tuple(set(known_specs()) - {"dat85"})).spec is None


@pytest.mark.parametrize(("key", "sample"), samples().items())
def test_a_sample_gets_the_verdict_that_its_name_says(key, sample):
    report = sample.made.check()
    verdict = {"good": "accepted", "bad": "rejected", "mixed": "partial"}[key.partition("-")[0]]
    assert (report.spec, report.verdict, report.errors) == ("dat85", verdict, int(verdict != "accepted"))


def test_the_record():
    (checked,) = GOOD.zipped().check().packages
    (record,) = checked.records
    assert checked.identifier == record.identifier == GOOD.name
    assert (record.date, record.year, record.retention, record.secrecy) == (
        "2024-07-02",
        2024,
        "30年",
        "不涉密",
    )
    assert (record.fonds, record.author, record.department) == ("990101017", DEPARTMENT, "行政审批科")
    assert (record.elements["M31"], record.own["TaskName"]) == (
        "青建许〔2024〕0001号",
        "临时占用城市道路审批",
    )
    assert [(e.action, e.who, e.when) for e in record.history][-1] == (
        "审定",
        "沈望溪",
        "2024-07-02T15:00:00",
    )
    assert len({file.sha256 for file in record.files}) == 3
    assert "云杉" in record.title


@pytest.mark.parametrize(("file", "name"), [(f, n) for f, names in REQUIRED.items() for n in names.split()])
def test_a_required_field_that_is_left_out_is_one_error(file, name):
    finding = only_error(rewritten(GOOD, file, f"<{name}>.*?</{name}>", "").check(), "field.missing")
    assert (finding.field, finding.path) == (name, GOOD.path(file))


def test_optional_fields_may_be_given_or_left_out():
    assert_clean(
        package(LeadDepartment=None, Address=None, ContactedCard="", task={"TaskType": None}).check()
    )
    more = dict.fromkeys(("Phone", "LegalMan", "ServiceType", "InformationSystemDescription"), "某")
    assert_clean(package(Extensions={"Plot": "甲-12"}, **more).check())


def test_an_empty_field_is_an_error_but_for_the_card_type():
    only_error(package(Mobile="\u3000").check(), "field.empty")
    assert only_warning(package(CardType="").check(), "field.empty").field == "CardType"


def test_a_history_needs_a_step():
    only_error(rewritten(GOOD, PROCESS, "<Opinion>.*</Opinion>", "").check(), "field.missing")


def test_only_repeatable_fields_repeat():
    assert_clean(GOOD.replacing(BASICS, "<Mobile>", "<ApplyName>乙</ApplyName><Mobile>").check())
    only_error(GOOD.replacing(BASICS, "<Mobile>", "<Result>不予</Result><Mobile>").check(), "field.repeated")
    twice = GOOD.replacing(CONFIGURATION, "</description>", "<ArchiveFiles/></description>")
    only_error(twice.check(), "dat85.container-twice")


def test_an_unknown_element_is_a_warning():
    only_warning(package(Remark="甲").check(), "field.unknown")


@pytest.mark.parametrize(
    "change",
    [
        lambda text: re.sub(r"</?\w+", lambda found: found[0].upper(), text),
        lambda text: re.sub(r"</?\w+", lambda found: found[0].lower(), text),
        lambda text: re.sub(r"<(\w+)>", r'<\1 title="随意">', text),
        lambda text: "\ufeff" + text.replace("\n", "\r\n\r\n"),
        lambda text: text.replace("<description", '<description xmlns="urn:example"'),
        lambda text: re.sub(r">([^<\n]+)</", ">\u3000<![CDATA[\\1]]><!-- 注 --> </", text),
        lambda text: text.partition("\n")[2],
    ],
)
def test_spellings_of_the_same_xml_get_no_finding(change):
    made = GOOD
    for file in REQUIRED:
        made = made.holding(file, change(made[file].decode()).encode())
    assert made.check().findings == ()


def test_spellings_of_the_same_names_get_no_finding():
    made = GOOD.replacing(CONFIGURATION, "许可证", "Café", 2).renamed(".XML", ".xml")
    assert_clean(made.renamed("许可证.PDF", unicodedata.normalize("NFD", "Café.pdf")).check())
    assert_clean(GOOD.zipped(gbk=True, separator="\\").check())


def test_other_encodings():
    only_warning(GOOD.replacing(BASICS, "UTF-8", "GB2312").encoded(BASICS, "gbk").check(), "xml.not-utf8")
    only_error(GOOD.encoded(BASICS, "gbk").check(), "xml.declaration")


@pytest.mark.parametrize("file", REQUIRED)
def test_a_metadata_file_that_is_not_to_be_had_is_one_error(file):
    for made, rule in (
        (GOOD.without(file), "file.missing"),
        (GOOD.holding(file, b""), "file.empty"),
        (GOOD.holding(file, GOOD[file].removesuffix(b"</description>\n")), "xml.truncated"),
    ):
        report = made.check()
        assert only_error(report, rule).path == GOOD.path(file)
        assert (report.spec, report.unfinished) == ("dat85", True)
    only_error(GOOD.replacing(file, '">', '"><a>').check(), "xml.syntax")
    only_error(GOOD.replacing(file, "description", "root", 2).check(), "xml.root")
    only_error(GOOD.renamed(file, "a.xml").check(), "dat85.metadata-name")


def test_a_package_whose_metadata_has_not_come_is_known_by_its_name():
    report = GOOD.without(".XML").check()
    assert (report.spec, only_error(report, "file.missing").unfinished) == ("dat85", True)


def test_a_plain_folder_of_packages_is_only_near():
    for files in (GOOD.files, GOOD.zipped().files):
        assert "交换目录" in only_error(Made("七月", inside("七月", files)).check(), "detect.near").message


def test_a_name_that_any_system_might_choose_is_not_enough():
    assert Made.folder("资料", {BASICS: b"<person/>"}).check().spec is None


def test_anything_can_be_forced_to_be_this_specification():
    only_error(Made("a.pdf", {"a.pdf": pdf()}).check(spec="dat85"), "detect.not-a-folder")
    assert rules_of(Made.folder("甲", {"a.pdf": pdf()}).check(spec="dat85")) == ["file.missing", "dat85.name"]


@pytest.mark.parametrize(
    ("basics", "configuration", "files"),
    [
        ("5年", "30年", [BASICS]),
        ("D30", "永久", [CONFIGURATION]),
        ("永久", "Y", [BASICS]),
        ("定期30年", "D30", []),
    ],
)
def test_both_retention_periods_must_be_the_numbers(basics, configuration, files):
    report = package(RetentionPeriod=basics, task={"RetentionPeriod": configuration}).check()
    assert [(f.field, f.path) for f in report.findings] == [("RetentionPeriod", GOOD.path(f)) for f in files]
    assert report.errors == len(files)


def test_the_year_is_that_of_closing():
    assert only_error(package(TransactTime="2023-07-02").check(), "field.disagrees").field == "TransactTime"


def test_dates():
    only_error(package(TransactTime="2024-02-30 10:00:00").check(), "field.no-such-date")
    only_warning(package(TransactTime="2024年7月2日").check(), "field.date-spelling")
    only_warning(package(TransactTime="20240700").check(), "field.date-unknown")
    only_warning(package(ReceiveTime="2024-07-02 16:00:00").check(), "dat85.time-order")
    assert_clean(package(ArchiveTime="20240702").check())


def test_filing_after_june_of_the_next_year_is_a_warning():
    assert_clean(package(ArchiveTime="2025-06-30 23:59:59").check())
    only_warning(package(ArchiveTime="2025-07-01 00:00:00").check(), "dat85.late")


def test_the_two_files_should_speak_of_one_item():
    only_warning(package(TaskVersion="4").check(), "field.differs")


def test_a_classified_record_is_a_warning():
    only_warning(package(SecurityClassification="机密").check(), "field.classified")


def test_metadata_with_no_description_is_a_remark():
    bare = rewritten(GOOD, BASICS, "<!--.*?-->", "")
    assert the(bare.check(), "dat85.undescribed").severity == "info"
    assert bare.plus("基本信息.xsd", b"<schema/>").check().findings == ()
    assert bare.plus("元数据结构说明.pdf", pdf()).check().findings == ()


@pytest.mark.parametrize(
    ("kind", "card", "right"),
    [
        ("身份证", CITIZEN, True),
        ("身份证", CITIZEN[:-1] + "0", False),
        ("身份证", CITIZEN[:-1], False),
        ("居民身份证", "91990101MA0000001Y", False),
        ("统一社会信用代码", "91990101MA0000001A", False),
        ("组织机构代码", "D2143569-X", True),
        ("组织机构代码", "D2143569-1", False),
        ("营业执照", "91990101MA0000001A", False),
        ("营业执照", "990101000012345", True),
        ("护照", "E12345678", True),
    ],
)
def test_check_digits_go_by_the_card_type(kind, card, right):
    report = package(CardType=kind, ContactedCard=card).check()
    assert (report.verdict, rules_of(report, "warning")) == (
        "accepted",
        [] if right else ["field.check-digit"],
    )


def test_each_card_goes_with_its_own_type():
    first = element("CardType", "护照") + element("ContactedCard", "E12345678")
    assert_clean(GOOD.replacing(BASICS, "<CardType>", f"{first}<CardType>").check())


def test_personal_data_is_nowhere_in_a_report():
    secrets = {
        "Mobile": "10055509876",
        "Phone": "0999-5550123",
        "Address": "青禾县柳荫巷7号",
        "ContactedCard": CITIZEN[:-1] + "0",
    }
    everything = " ".join(secrets.values())
    made = package(
        materials=WAIVED,
        reason=everything,
        CardType="身份证",
        ProjectName=f"申请 {everything}",
        Extensions={"Spouse": everything},
        Note=everything,
        **secrets,
    )
    report = made.replacing(PROCESS, "同意", everything).check()
    assert set(rules_of(report, "warning")) == {"field.check-digit", "field.unknown", "dat85.waived"}
    assert report.packages[0].records[0].own["Mobile"] == "10****76"
    assert [secret for secret in secrets.values() if secret in json.dumps(report) + repr(report)] == []


def test_a_department_code_that_is_a_credit_code_has_its_check_digit():
    assert_clean(package(task={"DepartmentCode": "91990101MA0000001Y"}).check())
    only_warning(package(task={"DepartmentCode": "91990101MA0000001A"}).check(), "field.check-digit")


@pytest.mark.parametrize(
    ("file", "name"),
    [(BASICS, "description"), (PROCESS, "Opinion"), (CONFIGURATION, "ArchiveFileInformation")],
)
def test_an_element_with_nothing_in_it_is_one_error(file, name):
    made = rewritten(GOOD, file, f"<{name}.*?</{name}>", f"<{name}/>")
    assert only_error(made.check(), "dat85.empty-element").field == name
