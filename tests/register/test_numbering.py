import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from shoudang.config.register import Register
from shoudang.ledger.tables import now
from shoudang.records import Record
from shoudang.register.entering import enter, withdraw
from shoudang.report import Package, Report
from tests.drops import dat48, dat85, dongguan, guangdong
from tests.register.desks import batch, filed_references, numbered, small

USUAL = {"fonds": "071", "year": 2024, "retention": "30年"}


def entered(office, receipt, *records, settings=None):
    """The registrations of records that no specification would send."""
    packages = tuple(Package(f"p{number}", records=(record,)) for number, record in enumerate(records))
    with office.desk.ledger.writing() as connection:
        report = Report("drop", "spec", "accepted", packages, (), ())
        return list(enter(connection, settings or Register(), receipt, report).values())


def serials(office, receipt, count):
    return [one.serial for one in entered(office, receipt, *[Record(**USUAL)] * count)]


def test_records_are_numbered_in_the_ledger_and_the_receipt_and_their_files_are_untouched(office):
    made = batch(1, 2)
    receipt = office.send(made).receipt
    office.send(small(3))
    assert office.references() == filed_references(office.home) == numbered(1, 2, 3)
    assert office.home.received(receipt) == made.files
    assert {entry.received.reference for entry in office.entries()} == {None}


def test_a_rejected_package_takes_no_number(office):
    assert office.send(dongguan.tree(small(1), small(2, M38="普通"), small(3))).verdict == "partial"
    assert office.references() == numbered(1, 2)


def test_each_series_counts_by_itself(office):
    office.send(dongguan.tree(small(1), small(2, M12="永久"), small(3, M14="WS", M13="BGS"), small(4)))
    assert office.references() == [*numbered(1, 2), "071-2024-Y-0001", "071-WS·2024-D30-BGS-0001"]


def test_a_senders_number_is_kept_and_passed_over_however_it_is_spelled(office):
    office.send(guangdong.by_item(guangdong.item(2, fonds="071", code="071-2024-D30-002", 保管期限="30年")))
    office.send(batch(1, 2))
    assert office.references() == ["071-2024-D30-0001", "071-2024-D30-002", "071-2024-D30-0003"]


def test_a_senders_number_later_in_the_same_batch_is_passed_over(office):
    given = entered(office, "a", Record(**USUAL), Record(reference=numbered(1)[0], **USUAL))
    assert [one.serial for one in given] == [2, None]


def test_a_number_that_a_correction_of_the_same_batch_brings_is_passed_over(plain_office):
    correction = Package("b", correction=True, records=(Record(reference=numbered(1)[0], **USUAL),))
    report = Report(
        "drop", "spec", "accepted", (Package("a", records=(Record(**USUAL),)), correction), (), ()
    )
    with plain_office.desk.ledger.writing() as connection:
        assert [one.serial for one in enter(connection, Register(), "a", report).values()] == [2, None]


def test_a_number_that_a_sender_repeats_afterwards_is_pointed_out_until_it_is_amended(office, capsys):
    office.send(small(1))
    office.send(small(2, M8=numbered(1)[0]))
    assert "register.clash" in capsys.readouterr().out
    ours, _ = office.entries()
    assert [entry.shares_reference for entry in office.entries()] == [True, True]
    assert "several records" in office.run("record", numbered(1)[0], status=3)
    office.amend(ours.place, f"档号={numbered(2)[0]}")
    assert [entry.shares_reference for entry in office.entries()] == [False, False]


def test_the_inboxs_pattern_codes_and_values_are_used(plain_office):
    plain_office.register(
        'pattern = "{fonds}-{category}·{year}·{retention}·{department}-{serial:5}"\n'
        'fonds = "X"\ncategory = "ZW"\ncodes = { "行政审批科" = "SPK" }'
    )
    plain_office.send(dat85.package(1))
    [entry] = plain_office.entries()
    assert entry.record.reference == "990101017-ZW·2024·D30·SPK-00001"
    assert (entry.record.category, entry.record.department) == ("ZW", "行政审批科")


def test_a_part_with_no_source_is_not_invented(office, capsys):
    office.register('pattern = "{fonds}-{category}-{serial}"')
    receipt = office.send(small(1)).receipt
    [entry] = office.entries()
    assert (entry.record.reference, entry.lacks) == (None, ("category",))
    assert "register.unnumbered" in capsys.readouterr().out
    assert "for want of: Category" in office.run("record", f"{receipt}:1.1")


def test_the_year_may_come_from_the_records_own_date_and_from_nothing_else(plain_office):
    rest = {"fonds": "071", "retention": "永久"}
    dated, undated = entered(plain_office, "a", Record(date="2019-00-00", **rest), Record(**rest))
    assert (dated.values["M8"], dated.values["M11"]) == ("071-2019-Y-0001", "2019")
    assert (undated.values, undated.lacks) == ({}, ("year",))


def test_a_senders_text_cannot_make_a_path_of_a_number(office):
    odd = [Record(department=text, **USUAL) for text in ("../办 公\0室/\udcff", "长" * 99, "//")]
    references = [one.values["M8"] for one in entered(office, "a", *odd)]
    assert references == ["071-2024-D30-..办公室-0001", *numbered(1, 2)]


def test_numbering_can_be_turned_off(plain_office):
    plain_office.register("assign = false")
    plain_office.send(small(1))
    assert plain_office.references() == [None]


def test_numbers_that_are_taken_back_are_the_next_to_be_given(office):
    assert serials(office, "a", 2) + serials(office, "b", 1) == [1, 2, 3]
    with office.desk.ledger.writing() as connection:
        withdraw(connection, "a")
    assert serials(office, "c", 1) + serials(office, "a", 2) == [1, 2, 4]


def test_writers_at_the_same_time_leave_no_gap_and_no_repeat(office):
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda number: serials(office, f"r{number}", 7), range(16)))
    assert sorted(serial for run in runs for serial in run) == list(range(1, 113))


def test_a_batch_larger_than_one_query_passes_over_many_senders_numbers(office):
    entered(office, "a", *(Record(reference=sent, **USUAL) for sent in numbered(*range(2, 1400, 2))))
    assert serials(office, "b", 700) == list(range(1, 1400, 2))


def test_a_correction_takes_its_originals_number_and_place(office):
    original = dat85.package(1)
    office.send(original)
    office.amend(original.name, "全宗号=J017", "题名=改过的题名", more=["--renumber"])
    correction = office.send(dat85.correction(original)).receipt
    [entry] = office.entries(fonds="J017")
    assert (entry.place.receipt, entry.record.reference) == (correction, "J017-2024-D30-行政审批科-0001")
    assert (entry.record.title, entry.shares_reference) == (entry.received.title, False)
    old, _ = office.entries(replaced=True)
    assert old.replaced_by == entry.place
    assert "amend that" in office.amend(old.place, "M38=公开", status=3)


def test_a_second_correction_under_another_number_replaces_the_first(office):
    original = dat85.package(1)
    office.send(original)
    office.send(dat85.correction(original, dat85.package(2)))
    last = office.send(dat85.correction(original, dat85.package(3))).receipt
    office.send(dat85.package(4))
    first, second = office.entries()
    assert (first.place.receipt, first.record.reference[-4:]) == (last, "0001")
    assert second.record.reference[-4:] == "0002"


def test_a_correction_whose_original_never_came_is_numbered_as_any_record(office):
    office.send(dat85.correction(dat85.package(1)))
    assert office.references() == ["990101017-2024-D30-行政审批科-0001"]


def test_an_amended_eep_replaces_its_original(plain_office):
    plain_office.send(dat48.package(1))
    receipt = plain_office.send(dat48.package(1, amendments=1)).receipt
    assert [(e.place.receipt, e.shares_reference) for e in plain_office.entries()] == [(receipt, False)]


def test_the_handover_follows_the_senders_own_history(office):
    receipt = office.send(small(1)).receipt
    [entry] = office.entries()
    *sent, handover = entry.record.history
    assert tuple(sent) == entry.received.history != ()
    assert (handover.action, handover.who) == ("移交接收", dongguan.AUTHOR)
    assert receipt in handover.note
    filed = json.loads((office.home.accepted / receipt / "register.json").read_bytes())
    assert handover.when == filed["accepted_at"]


def test_records_are_chosen_by_receipt_fonds_year_and_period(office):
    first = office.send(small(1)).receipt
    between = now()
    office.send(small(2, fonds="072", M11="2023"))
    one, two = "071-2024-D30-0001", "072-2023-D30-0001"
    assert office.references(receipts=(first,)) == office.references(until=between) == [one]
    assert office.references(fonds="072") == office.references(years=(2023,)) == [two]
    assert office.references(since=between, until=between + timedelta(days=1)) == [two]
    assert office.references(fonds="072", years=(2024,)) == []
