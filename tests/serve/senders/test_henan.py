from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest
from zeep.exceptions import Fault

from tests.drops import henan_yj, only_error
from tests.serve.senders.offices import (
    PRE_ARCHIVE,
    TRANSFER,
    Parcel,
    configuration,
    curl,
    opened,
    result,
    store,
)


@pytest.mark.parametrize("version", [11, 12])
def test_the_pre_archive_exchange(archive, version):
    parcel, service = Parcel(), archive.soap(version=version)
    archive.upload(parcel)
    more = {"unitName": "云溪市林业局", "year": "2024", "sourceSystem": "林业局办公系统"}
    assert service.postArchives(*parcel.posted().values(), *more.values()) == "1"
    verdict, day, url = result(service, parcel)
    assert verdict == "通过"
    assert date.today() - date.fromisoformat(day) <= timedelta(1)
    assert url.startswith(f"{archive.url}/szdas/") and url.endswith(".pdf")
    assert curl("--fail", url).startswith(b"%PDF-")


@pytest.mark.parametrize("version", [11, 12])
def test_the_transfer_exchange_with_a_password(archive, version):
    parcel = Parcel(henan_yj.package(henan_yj.entry(version), serial=version), fonds="J0305")
    archive.upload(parcel, "weather")
    archive.verdict(parcel.name)
    service = archive.soap(TRANSFER, version, "weather")
    spaced = parcel.path.replace("/YJ", "/ YJ")  # as in the text's own example
    assert service.postArchives(**parcel.posted(packagePath=spaced)) == "1"
    verdict, _, url = service.getCheckResult("J0305", parcel.id).split(";")
    assert verdict == "通过"
    assert archive.call("GET", url, "weather").headers["content-type"] == "application/pdf"
    assert archive.call("GET", url).text == archive.call("GET", "/szdas/none.pdf").text
    assert archive.call("GET", url).status_code == 404


def test_a_rejected_package_is_mended_retried_and_waived(tmp_path, database):
    """The site's own FTP server writes into the inbox."""

    def upload(parcel):
        (tmp_path / "draft").write_bytes(parcel.data)
        (archive.home.inbox / "J0217/2024").mkdir(parents=True, exist_ok=True)
        (tmp_path / "draft").rename(archive.home.inbox / parcel.path[1:])

    with opened(tmp_path, configuration(ftp=None), database=database) as archive:
        service, bad, waived = archive.soap(), Parcel(good=False), Parcel(good=False)
        for parcel in (bad, waived):
            upload(parcel)
            assert service.postArchives(**parcel.posted()) == "1"
            assert result(service, parcel)[0] == "不通过"
        upload(mended := Parcel(serial=bad.serial))
        assert result(service, bad)[0] == "通过"
        assert service.postArchives(**mended.posted(sendPerson="许望山")) == "1"
        assert service.postArchives(**mended.posted(sendPerson="孟秋白")) == "0"
        upload(mended)
        assert archive.verdict(mended.name, 3)["event"] == "drop.rejected"
        assert result(service, bad)[0] == "通过"

        archive.home.command("retry", archive.verdict(waived.name)["receipt"], status=1)
        retried = archive.verdict(waived.name, 2)["receipt"]
        assert result(service, waived)[2].endswith(f"/{retried}.pdf")
        archive.home.command("accept", retried, "--reason", "纸质件已核对")
        archive.daemon.stop()
        archive.start()
        assert result(archive.soap(), waived)[0] == "通过"


def test_a_mended_package_under_another_name_takes_the_place(archive):
    service, bad, mended = archive.soap(), Parcel(good=False), Parcel()
    archive.upload(bad)
    assert service.postArchives(**bad.posted()) == "1"
    assert result(service, bad)[0] == "不通过"
    assert service.postArchives(**bad.posted()) == "1"
    assert service.postArchives(**mended.posted(sendId=bad.id)) == "0"
    assert result(service, bad)[0] == "不通过"
    with archive.ftp() as client:
        store(client, mended.path, mended.data[:100])
        assert service.postArchives(**mended.posted(sendId=bad.id)) == "1"
        assert service.getCheckResult("J0217", bad.id) == "检测中;;"
        store(client, mended.path, mended.data[100:], "APPE")
    assert result(service, bad)[0] == "通过"


def test_a_new_send_id_does_not_get_the_verdict_of_an_earlier_file(archive):
    service, parcel = archive.soap(), Parcel()
    archive.upload(parcel)
    archive.verdict(parcel.name)
    archive.upload(Parcel(serial=parcel.serial, good=False))
    assert service.postArchives(**parcel.posted()) == "1"
    assert result(service, parcel)[0] == "不通过"


def test_a_send_id_does_not_get_the_verdict_of_the_file_ahead_of_its_own(tmp_path):
    ahead = Parcel()
    own = Parcel(serial=ahead.serial, good=False)
    with opened(tmp_path, configuration(inbox='schedule = "0 3 29 2 *"')) as archive:
        archive.upload(ahead)
        archive.upload(own)
        assert archive.soap().postArchives(**own.posted()) == "1"
        archive.home.configure(configuration(), patience=0.3)
        archive.daemon.reload()
        assert archive.verdict(own.name)["event"] == "drop.accepted"
        assert result(archive.soap(), own)[0] == "不通过"


@pytest.mark.parametrize("encoding", ["gbk", "utf-8"])
def test_a_name_that_is_valid_in_both_encodings_is_found(archive, encoding):
    parcel, service = Parcel(), archive.soap()
    parcel.path = f"/J0217/2024/通知{parcel.serial}.zip"
    with archive.ftp(encoding=encoding) as client:
        store(client, parcel.path, parcel.data)
    assert service.postArchives(**parcel.posted()) == "1"
    assert result(service, parcel)[0] == "通过"


def test_posting_again_before_the_verdict(scheduled):
    service, parcel = scheduled.soap(), Parcel()
    scheduled.upload(parcel)
    assert [service.postArchives(**parcel.posted()) for _ in range(2)] == ["1", "1"]
    assert service.postArchives(**parcel.posted(dateSize="1")) == "0"
    assert service.getCheckResult("J0217", parcel.id) == "检测中;;"
    with scheduled.ftp() as client:
        client.delete(parcel.path)
    with pytest.raises(Fault, match="removed before it was judged"):
        service.getCheckResult("J0217", parcel.id)


def test_of_simultaneous_posts_with_one_send_id_one_wins(tmp_path, database):
    with opened(tmp_path, database=database) as archive:
        archive.upload(parcel := Parcel())
        services = [archive.soap() for _ in range(6)]
        with ThreadPoolExecutor(6) as pool:
            answers = pool.map(
                lambda n: services[n].postArchives(**parcel.posted(sendPerson=str(n))), range(6)
            )
        assert sorted(answers) == ["0"] * 5 + ["1"]


def test_a_zip_that_is_cut_short_at_the_sender_is_judged_once_it_is_posted(archive):
    service, parcel = archive.soap(), Parcel()
    parcel.data = parcel.data[:-100]
    archive.upload(parcel)
    assert service.postArchives(**parcel.posted()) == "1"
    assert result(service, parcel)[0] == "不通过"


def test_a_file_that_nothing_recognises_gets_a_result(tmp_path):
    with opened(tmp_path, settle=1) as archive:
        service, parcel = archive.soap(), Parcel()
        parcel.path, parcel.data = "/J0217/2024/package.rar", b"Rar!\x1a\x07"
        archive.upload(parcel)
        archive.daemon.verdicts(1)
        assert service.postArchives(**parcel.posted()) == "1"
        assert result(service, parcel)[0] == "不通过"


def test_what_is_refused_with_0(scheduled):
    service, own, theirs = scheduled.soap(), Parcel(), Parcel(fonds="J0305")
    scheduled.upload(own)
    scheduled.upload(theirs, "weather")
    paths = ["/J0217/2024/never.zip", "/J0217/2024", "/J0217", "", theirs.path, f"/J0217/..{theirs.path}"]
    wrong = [{"packagePath": path} for path in (*paths, f"/J0217/{'长' * 500}", "/J0217" + "/夹" * 50)]
    wrong += [theirs.posted(), {"fondsCode": "J0305"}, {"sendId": ""}, {"sendId": "x" * 201}]
    assert [service.postArchives(**own.posted(**changes)) for changes in wrong] == ["0"] * len(wrong)
    assert len(scheduled.daemon.events("sending.refused", sender="forest")) >= len(wrong)
    assert service.postArchives(**own.posted(packagePath=own.path[1:].replace("/", "\\"))) == "1"


def test_nobody_learns_of_another_fonds_send_id(archive):
    def refusal():
        with pytest.raises(Fault) as caught:
            archive.soap().getCheckResult("J0305", theirs.id)
        return caught.value.message

    theirs, own = Parcel(fonds="J0305"), Parcel()
    before = refusal()
    archive.upload(theirs, "weather")
    assert archive.soap(sender="weather").postArchives(**theirs.posted()) == "1"
    assert refusal() == before
    archive.upload(own)
    assert archive.soap().postArchives(**own.posted(sendId=theirs.id)) == "1"


def test_a_package_of_another_fonds_is_rejected_and_learns_nothing(archive):
    theirs = Parcel(fonds="J0305")
    archive.upload(theirs, "weather")
    assert archive.verdict(theirs.name)["event"] == "drop.accepted"
    archive.upload(Parcel(serial=theirs.serial, fonds="J0305", folder="J0217"))
    receipt = archive.verdict(theirs.name, 2)["receipt"]
    finding = only_error(archive.home.report(receipt), "senders.fonds")
    assert "J0305" in finding.message and not finding.waivable
    assert archive.call("GET", f"/api/v1/receipts/{receipt}").status_code == 200
    assert archive.call("GET", f"/api/v1/receipts/{receipt}", "weather").status_code == 404


def test_the_namespace_and_the_address_are_settings(tmp_path):
    http = 'soap_namespace = "http://example.invalid/a?b&c"\npublic_url = "https://archive.invalid"'
    with opened(tmp_path, configuration(http=http)) as archive:
        wsdl = archive.call("GET", f"/szdas/services/{PRE_ARCHIVE}?WSDL").text
    assert 'targetNamespace="http://example.invalid/a?b&amp;c"' in wsdl
    assert f'location="https://archive.invalid/szdas/services/{PRE_ARCHIVE}"' in wsdl
