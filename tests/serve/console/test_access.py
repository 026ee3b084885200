import re

from shoudang.config import load_home
from shoudang.ledger.tables.trail import trail
from shoudang.serve.console import _ACTIONS, _PAGES, LARGEST_FORM_BYTES
from shoudang.serve.console.sessions import Sessions
from shoudang.serve.throttle import FAILURES_OF_A_NAME
from tests.consoles import ARCHIVIST, VIEWER, Client, console_config, page_of, texts
from tests.drops import dongguan

ZIP = dongguan.package(1).zipped().files


def addresses(routes, receipt="x"):
    return [re.sub(r"\{.*?\}", "0", path.replace("/receipts/{receipt}", page_of(receipt))) for path in routes]


def test_nothing_is_shown_or_done_without_a_login(daemon):
    with Client(daemon) as client:
        for address in addresses(_PAGES):
            assert client.get(address).headers["location"].startswith("/login"), address
        for address in addresses([*_ACTIONS, "/upload"]):
            assert client.post(address).status_code == 401, address
        for address in ("/login", "/healthz", "/nowhere"):
            headers = client.get(address).headers
            assert "default-src 'none'" in headers["content-security-policy"]
            assert (headers["x-content-type-options"], headers["cache-control"]) == ("nosniff", "no-store")


def test_a_login_leads_only_to_our_own_pages_and_a_logout_ends_it(daemon):
    for wanted, led in [
        ("/trail?only=a", "/trail?only=a"),
        ("//other.invalid", "/"),
        ("/\\other.invalid", "/"),
    ]:
        with Client(daemon) as client:
            answer = client.try_login(page=client.build_request("GET", "/login", params={"next": wanted}).url)
            assert answer.headers["location"] == led
            assert re.search("HttpOnly.*SameSite=lax", answer.headers["set-cookie"])
            cookies = dict(client.cookies)
            client.act("/logout")
            client.cookies = cookies
            assert client.get("/").status_code == 303


def test_failed_logins_look_alike_are_logged_without_secrets_and_are_limited(daemon):
    with Client(daemon) as client:
        unknown = client.try_login("my secret", "x")
        for _ in range(FAILURES_OF_A_NAME):
            wrong = client.try_login(password="my secret")
        assert unknown.status_code == wrong.status_code == 401
        assert texts(unknown, "//*[@role='alert']") == texts(wrong, "//*[@role='alert']")
        barred = client.try_login()
        assert barred.status_code == 429
        assert int(barred.headers["retry-after"]) > 0
        assert client.get("/").status_code == 303
    assert len(daemon.events("console.login-failed", user=ARCHIVIST)) == FAILURES_OF_A_NAME
    assert "my secret" not in daemon.log.read_text()


def test_neither_a_viewer_nor_a_forged_form_can_act(home, daemon, client):
    home.drop(dongguan.package(2, M38="普通"))
    receipt = daemon.verdicts(1)[0]["receipt"]
    fields = {"inbox": "inbox", "reason": "because"}
    with Client(daemon).log_in(VIEWER) as viewer:
        assert texts(viewer.get(page_of(receipt)), "//form/@action") == ["/logout"]
        assert viewer.upload(ZIP).status_code == 403
        assert client.upload(ZIP, csrf=viewer.token()).status_code == 403
        for address in addresses(_ACTIONS, receipt):
            assert viewer.act(address, **fields).status_code == 403
            for token in ("", "伪造", viewer.token()):
                assert client.act(address, csrf=token, **fields).status_code == 403
            foreign = {"Sec-Fetch-Site": "same-site"}
            assert (
                client.post(address, data=fields | {"csrf": client.token()}, headers=foreign).status_code
                == 403
            )
    with Client(daemon) as stranger:
        assert stranger.post("/login", data={"name": ARCHIVIST, "password": "x"}).status_code == 403
    assert [row.action for row in home.rows(trail)] == ["drop.rejected"]
    assert home.leftovers() == []


def test_a_large_form_is_refused_whether_or_not_it_states_its_length(daemon):
    body = b"name=" + b"x" * LARGEST_FORM_BYTES
    with Client(daemon) as client:
        assert client.post("/login", content=body).status_code == 413
        assert client.post("/login", content=iter([body[:100], body[100:]])).status_code == 413


def test_a_removed_user_loses_the_session_for_good(home, daemon, client):
    with Client(daemon).log_in(VIEWER) as viewer:
        for users in ([(VIEWER, "viewer")], [(VIEWER, "viewer"), (ARCHIVIST, "archivist")]):
            home.configure(console_config(users=users))
            assert daemon.reload()["event"] == "config.reloaded"
        assert (client.get("/").status_code, viewer.get("/").status_code) == (303, 200)


def test_a_session_ends_when_idle_and_after_a_day_of_use(home):
    config, moment = load_home(home.path), [0]
    sessions = Sessions(lambda: moment[0])
    idle, busy = (sessions.begin(config.users[0]).token for _ in range(2))
    for moment[0] in range(0, 12 * 3600, 1800):
        assert sessions.find(busy, config)
    assert not sessions.find(idle, config)
    moment[0] += 3000
    assert not sessions.find(busy, config)
