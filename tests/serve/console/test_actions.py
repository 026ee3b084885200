import hashlib
import json

from shoudang.ledger.tables.trail import trail
from tests.consoles import ARCHIVIST, Client, console_config, page_of, texts
from tests.drops import Made, dat85, dongguan, zip_of
from tests.needs import wait_for

GOOD, BAD = dongguan.package(1).zipped(), dongguan.package(2, M38="普通")


def alert(response):
    return response.status_code, texts(response, "//*[@role='alert']")[0]


def test_an_upload_is_judged_and_the_trail_names_its_uploader(home, daemon, client):
    assert client.upload(GOOD.files).status_code == 303
    [event] = daemon.verdicts(1)
    assert event["event"] == "drop.accepted"
    assert GOOD.files.items() <= home.received(event["receipt"]).items()
    entry = home.rows(trail)[0]
    assert (entry.action, entry.actor) == ("drop.upload", ARCHIVIST)
    assert json.loads(entry.detail)["sha256"] == hashlib.sha256(GOOD[".zip"]).hexdigest()


def test_a_package_and_its_sidecar_are_one_drop(home):
    made = dat85.samples()["bad-digest"].made
    home.configure(console_config(), settle=2)
    with Client(daemon := home.start()).log_in() as client:
        client.upload(made.files)
    [event] = daemon.verdicts(1)
    assert (event["event"], home.received(event["receipt"])) == ("drop.rejected", made.files)


def test_a_refused_upload_leaves_nothing(home, client):
    assert alert(client.upload({"a.zip": b"a", "b.zip": b"b" * 100_000}))[0] == 413
    assert client.upload({"a.zip": b"a" * 2_000_000}).status_code == 413
    assert alert(client.upload({"a.zip": b"a", "b.zip": b""})) == (
        400,
        '"b.zip" is empty. Nothing was stored.',
    )
    assert alert(client.upload({"a.zip": b"a"}, inbox="other")) == (400, 'No inbox is called "other".')
    for name in ("../a.zip", "a/b.zip", ".a.zip", "a.zip.part", ""):
        assert client.upload({name: b"a"}).status_code == 400, name
    fields = {"csrf": client.token(), "inbox": "inbox"}
    whole = client.build_request("POST", "/upload", data=fields, files={"file": ("a.zip", b"a" * 200_000)})
    body, kind = whole.read(), {"Content-Type": whole.headers["content-type"]}
    assert client.post("/upload", content=iter([body]), headers=kind).status_code == 413
    for broken in (body[:5000], body[:5000] + body[-44:-4], b"nonsense"):
        assert client.post("/upload", content=broken, headers=kind).status_code == 400
    assert client.post("/upload", data=fields).status_code == 400
    assert (home.leftovers(), home.rows(trail)) == ([], [])


def test_a_scheduled_inbox_waits_until_it_is_collected(home):
    home.configure(console_config() + '[[inbox]]\nschedule = "0 0 29 2 *"')
    with Client(daemon := home.start()).log_in() as client:
        client.upload(GOOD.files)
        wait_for(lambda: "scheduled collection" in "".join(texts(client.get("/"), "//*[@id='waiting']")))
        assert client.upload({GOOD.name: b"other"}).status_code == 409
        assert client.act("/collect", inbox="inbox").status_code == 303
        assert daemon.verdicts(1)[0]["event"] == "drop.accepted"
    assert [row.action for row in home.rows(trail)] == ["drop.upload", "inbox.collect", "drop.accepted"]


def test_a_retry_and_then_a_waiver_with_its_reason(home, daemon, client):
    home.drop(BAD)
    first = page_of(daemon.verdicts(1)[0]["receipt"])
    second = client.act(f"{first}/retry").headers["location"]
    assert page_of(daemon.verdicts(2)[-1]["receipt"]) == second
    assert alert(client.act(f"{first}/retry"))[0] == 409
    assert alert(client.act(f"{second}/accept", reason=" \n"))[0] == 400
    third = client.act(f"{second}/accept", reason="经核实，\r\n密级为公开").headers["location"]
    waiver = home.report(daemon.verdicts(3)[-1]["receipt"]).waiver
    assert (waiver.by, waiver.reason) == (ARCHIVIST, "经核实， 密级为公开")
    assert waiver.reason in client.get(third).text
    assert waiver.reason in client.get("/trail?only=actions").text
    assert client.names(verdict="waived") == [BAD.name]
    assert texts(client.get("/statistics"), "//*[@id='totals']//strong")[:2] == ["1", "1"]


def test_an_unsafe_path_cannot_be_waived(home, daemon, client):
    home.drop(Made("a.zip", {"a.zip": zip_of(dongguan.package(1).files | {"../outside.txt": b"x"})}))
    page = page_of(daemon.verdicts(1)[0]["receipt"])
    assert texts(client.get(page), "//textarea") == []
    status, text = alert(client.act(f"{page}/accept", reason="please"))
    assert (status, "tree.escape" in text) == (409, True)


def test_a_held_drop_is_shown_with_its_cause_and_can_be_released(home):
    home.configure(console_config(), clamd="absent.sock")
    with Client(daemon := home.start()).log_in() as client:
        home.drop(GOOD)
        [action] = wait_for(lambda: texts(client.get("/"), "//*[@id='held']//form/@action"))
        assert "absent.sock" in client.get(action.removesuffix("/retry")).text
        home.configure(console_config())
        daemon.reload()
        assert client.act(action).status_code in (303, 409)  # its own pause may have ended first
        assert daemon.verdicts(1)[0]["event"] == "drop.accepted"
