"""Every answer here is also held against the OpenAPI file."""

import hashlib
import re
import shutil
from urllib.parse import quote, urlsplit

import pytest
from openapi_spec_validator import validate

from shoudang.serve.senders.api import PREFIX, Api
from tests.drops import dat85, henan_ygd
from tests.needs import wait_for
from tests.serve.senders.description import DESCRIPTION, assert_fits
from tests.serve.senders.offices import PASSWORD, Parcel, configuration, curl, opened, password_hash

PLATFORM = """
[[sender]]
name = "platform"
password_hash = "{}"
fonds = ["990101017", "990101018"]
"""


def call(archive, method, path, sender=None, status=200, **keywords):
    response = archive.call(method, PREFIX + path, sender, **keywords)
    assert response.status_code == status, response.text
    [template] = [
        t for t in DESCRIPTION["paths"] if re.fullmatch(re.sub("{.*}", "[^/]+", t), urlsplit(path).path)
    ]
    described = DESCRIPTION["paths"][template][method.lower()]
    if status < 400:
        assert set(response.url.params) <= {
            parameter["name"] for parameter in described.get("parameters", ())
        }
    answer = described["responses"][str(status)]
    answer = DESCRIPTION["components"]["responses"].get(answer.get("$ref", "").rpartition("/")[2], answer)
    schema = answer["content"][response.headers["content-type"]]["schema"]
    if schema.get("format") == "binary":
        return response.content
    assert_fits(response.json(), schema)
    return response.json()


def results(archive, name, sender=None):
    def judged():
        found = call(archive, "GET", f"/results?name={quote(name)}", sender)
        assert found["waiting"] or found["results"], "it was lost from sight"
        return not found["waiting"] and found["results"]

    return wait_for(judged)


def test_the_description_is_valid_and_names_every_route(archive):
    served = call(archive, "GET", "/openapi.json")
    validate(served)
    assert served["servers"] == [{"url": archive.url + PREFIX}]
    routes = {
        (route.path, method) for route in Api(None, None).routes() for method in route.methods - {"HEAD"}
    }
    assert routes == {
        (PREFIX + path, method.upper()) for path, item in served["paths"].items() for method in item
    }


def test_a_platform_uploads_and_fetches_by_name_identifier_and_receipt(tmp_path, database):
    made, number = dat85.vouched(dat85.package(7).zipped(), "sha256"), dat85.number_of(7)
    text = configuration(more=PLATFORM.format(password_hash()))
    with opened(tmp_path, text, database=database, settle=3600) as archive:
        call(archive, "PUT", f"/drops/{made.name}", "platform", 400, content=b"which fonds?")
        for name, data in reversed(made.files.items()):
            query = f"fonds=990101017&sha256={hashlib.sha256(data).hexdigest()}"
            query += "&done=true" if name == made.name else ""
            call(archive, "PUT", f"/drops/{name}?{query}", "platform", 202, content=data)
        [result] = results(archive, made.name, "platform")
        assert (result["verdict"], result["packages"][0]["identifier"]) == ("accepted", number)
        assert made.files.items() <= archive.home.received(result["receipt"]).items()
        assert call(archive, "GET", f"/results?identifier={number}", "platform")["results"] == [result]
        assert call(archive, "GET", f"/receipts/{result['receipt']}", "platform") == result
        call(archive, "GET", "/receipts/%00", "platform", 404)


def test_a_catalogue_cannot_ask_after_another_fonds_package(tmp_path):
    theirs = dat85.package(number=dat85.number_of(8).replace("990101017", "990101019", 1))
    batch = dat85.batch(dat85.package(9), theirs).without(theirs.name)
    more = '[[sender]]\nname = "platform"\nfonds = ["990101017"]\naddresses = ["127.0.0.1"]'
    with opened(tmp_path, configuration(more=more)) as archive:
        archive.home.drop(theirs)
        earlier = archive.verdict(theirs.name)
        assert earlier["event"] == "drop.accepted"
        archive.home.drop(batch, archive.home.inbox / "990101017")
        report = archive.home.report(archive.verdict(batch.name)["receipt"])
        assert [finding.rule for finding in report.findings if finding.severity == "error"] == [
            "batch.absent"
        ]
        assert earlier["receipt"] not in repr(report)


def test_curl_uploads_and_the_reports_can_be_fetched(archive, tmp_path):
    parcel = Parcel(good=False)
    (tmp_path / parcel.name).write_bytes(parcel.data)
    curl("--fail", "-u", f"forest:{PASSWORD}", "-T", tmp_path / parcel.name, f"{archive.url}{PREFIX}/drops/")
    [result] = results(archive, parcel.name)
    path = f"/receipts/{result['receipt']}/report"
    stored = archive.call("GET", f"{PREFIX}{path}.json").content
    assert hashlib.sha256(stored).hexdigest() == result["report_sha256"]
    assert call(archive, "GET", f"{path}.json?lang=zh")["lang"] == "zh"
    assert call(archive, "GET", f"{path}.pdf?lang=en").startswith(b"%PDF-")
    [bag] = archive.home.bags(result["receipt"])
    (bag / "report.json").write_bytes(stored.replace(b"rejected", b"accepted"))
    assert str(bag) not in str(call(archive, "GET", f"{path}.json", status=503))
    shutil.rmtree(bag)
    call(archive, "GET", f"{path}.json", status=410)


def test_a_result_is_only_for_its_own_fonds(archive):
    parcel = Parcel(fonds="J0305")
    archive.home.drop(
        henan_ygd.package(serial=parcel.serial, fonds="J0305").zipped()
    )  # in no sender's folder
    receipt = archive.verdict(parcel.name)["receipt"]
    for query in (
        f"name={parcel.name}",
        f"identifier={parcel.id}",
        f"identifier={henan_ygd.identifier(parcel.serial)}",
    ):
        [found] = call(archive, "GET", f"/results?{query}", "weather")["results"]
        assert (found["receipt"], len(found["packages"])) == (receipt, 1)
        assert call(archive, "GET", f"/results?{query}") == {"waiting": [], "results": []}
    unknown = call(archive, "GET", f"/receipts/{receipt[:-1]}", "weather", 404)
    for ending in ("", "/report.json", "/report.pdf"):
        assert call(archive, "GET", f"/receipts/{receipt}{ending}", status=404) == unknown


def test_a_waiting_drop_is_shown_to_its_sender_and_never_replaced(scheduled):
    path = f"/drops/{quote('防火 通知.zip')}?year=2024"
    upload = call(scheduled, "PUT", path, status=202, content=b"first")
    assert scheduled.call("GET", upload["results_url"]).json()["waiting"] == ["J0217/2024/防火 通知.zip"]
    assert scheduled.call("GET", upload["results_url"], "weather").json()["waiting"] == []
    call(scheduled, "PUT", path, status=409, content=b"second")
    assert (scheduled.home.inbox / upload["path"]).read_bytes() == b"first"


@pytest.mark.parametrize(
    ("path", "keywords", "status", "error"),
    [
        ("/drops/x.zip?fonds=J0305", {}, 403, "bad-fonds"),
        ("/drops/x.zip?year=..", {}, 400, "bad-parameter"),
        (f"/drops/x.zip?sha265={'0' * 64}", {}, 400, "bad-parameter"),
        (f"/drops/x.zip?sha256={'0' * 64}", {}, 400, "bad-digest"),
        ("/drops/.x.zip", {}, 400, "bad-name"),
        ("/drops/..%5Cx.zip", {}, 400, "bad-name"),
        ("/drops/%CD%A8%D6%AA%B5%A5x.zip", {}, 400, "bad-name"),
        ("/drops/x.zip", {"content": b""}, 400, "bad-body"),
        ("/drops/x.zip", {"files": {"file": b"form"}}, 400, "bad-body"),
    ],
)
def test_a_refused_upload_leaves_nothing(scheduled, path, keywords, status, error):
    assert call(scheduled, "PUT", path, status=status, **keywords or {"content": b"x"})["error"] == error
    assert not list(scheduled.home.inbox.rglob("*x.zip"))


@pytest.mark.parametrize("query", ["", "name=a&identifier=b", "name=a&name=b", "name=", "name=%00"])
def test_a_search_needs_one_question(scheduled, query):
    call(scheduled, "GET", f"/results?{query}", status=400)


def test_an_address_cannot_be_claimed_in_a_header_and_limits_hold(tmp_path):
    text = configuration(http="max_upload_bytes = 10", more="calls_per_minute = 3")
    text = text.replace('["127.0.0.1"]', '["192.0.2.0/24"]')
    forwarded = {"X-Forwarded-For": "192.0.2.7"}
    with opened(tmp_path, text) as archive:
        for headers in ({}, forwarded, {"Authorization": "Basic ="}, {"Authorization": "Basic a"}):
            call(archive, "GET", "/results?name=x", status=401, headers=headers)
        call(archive, "PUT", "/drops/x.zip", "weather", 413, content=bytes(11))
        call(archive, "PUT", "/drops/x.zip", "weather", 413, content=iter([bytes(11)]))
        wait_for(lambda: archive.call("GET", f"{PREFIX}/results?name=x", "weather").status_code == 429)
        call(archive, "GET", "/results?name=x", "forest")
        archive.daemon.stop()
        archive.home.configure(text.replace("[http]", '[http]\ntrusted_proxies = ["127.0.0.1"]'))
        archive.start()
        call(archive, "GET", "/results?name=x", headers=forwarded)
