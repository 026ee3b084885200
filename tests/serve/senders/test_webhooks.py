import base64
import hmac
import json
import ssl
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from shoudang.intake.outbox import note_failed, take_notice
from shoudang.ledger import open_ledger
from shoudang.ledger.tables import now
from shoudang.ledger.tables.senders import outbox
from tests.daemons import Home
from tests.drops import dongguan
from tests.needs import wait_for
from tests.serve.senders.description import assert_fits
from tests.serve.senders.offices import certificate

SECRET = "sixteen bytes or more"


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.calls.append((self.path, self.headers, body))
        if self.server.status is None:
            self.drip()
            return
        self.send_response(self.server.status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def drip(self):
        try:
            while not self.server.ending.wait(0.05):
                self.wfile.write(b"H")
        except OSError:
            pass

    def log_message(self, *arguments):
        pass


@contextmanager
def receiving(status=204, pem=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.status, server.calls, server.ending = status, [], threading.Event()
        server.url = f"{'https' if pem else 'http'}://127.0.0.1:{server.server_port}"
        if pem:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(pem)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        try:
            yield server
        finally:
            server.ending.set()
            server.shutdown()


def hooked(server, more="", secret=SECRET):
    return f'[[inbox]]\n[inbox.webhook]\nurl = "{server.url}/hook?a=1"\nsecret = "{secret}"\n{more}'


def assert_signed(headers, body):
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    digest = base64.b64encode(hmac.digest(SECRET.encode(), signed, "sha256")).decode()
    assert headers["webhook-signature"] == f"v1,{digest}"


def test_a_verdict_is_sent_until_it_is_delivered_across_a_restart(tmp_path, database):
    keys = {"database": database} if database else {}
    with receiving(307) as server, receiving() as proxy, Home(tmp_path, hooked(server), **keys) as home:
        env = {"http_proxy": proxy.url, "HTTP_PROXY": proxy.url, "no_proxy": "", "NO_PROXY": ""}
        daemon = home.start(env=env)
        home.drop(dongguan.package(1))
        [line] = daemon.verdicts(1)
        assert "307" in daemon.wait("webhook.failed", count=2)[0]["reason"]
        daemon.stop()
        assert home.status()["inboxes"][0]["undelivered_webhooks"] == 1
        assert "not yet delivered: 1" in home.command("status", "--lang", "en").stdout
        server.status = 200
        home.start(env=env).wait("webhook.delivered", receipt=line["receipt"])
        assert home.rows(outbox) == []
    assert proxy.calls == []
    [(path, _, body)] = {(path, headers["webhook-id"], body) for path, headers, body in server.calls}
    assert path == "/hook?a=1"
    assert_signed(*server.calls[-1][1:])
    assert_fits(event := json.loads(body), {"$ref": "#/components/schemas/Event"})
    assert (event["type"], event["data"]["receipt"]) == ("drop.accepted", line["receipt"])


def test_https_is_verified(tmp_path):
    pem, secret = certificate(tmp_path), "whsec_" + base64.b64encode(SECRET.encode()).decode()
    with receiving(pem=pem) as server, Home(tmp_path, hooked(server)) as home:
        daemon = home.start()
        home.drop(dongguan.package(1))
        assert "certificate" in daemon.wait("webhook.failed")[0]["reason"]
        home.configure(hooked(server, f'ca_file = "{pem}"', secret))
        daemon.reload()
        daemon.wait("webhook.delivered")
    [(_, headers, body)] = server.calls
    assert_signed(headers, body)


def test_an_answer_that_never_ends_is_a_failure(tmp_path):
    with receiving(None) as server, Home(tmp_path, hooked(server, "timeout = 0.5")) as home:
        daemon = home.start()
        home.drop(dongguan.package(1))
        daemon.wait("webhook.failed")
        server.status = 200
        daemon.wait("webhook.delivered")


def test_an_inbox_without_a_webhook_queues_nothing(tmp_path):
    with Home(tmp_path) as home:
        home.drop(dongguan.package(1))
        assert home.run_once().verdicts(1)
        assert home.rows(outbox) == []


def test_two_watchers_never_hold_the_same_notice(tmp_path, database):
    with closing(open_ledger(tmp_path, database)) as ledger:
        row = {"inbox": "oa", "body": "{}", "queued_at": now(), "due_at": now(), "attempts": 0}
        with ledger.writing() as connection:
            connection.execute(outbox.insert(), [row | {"receipt": str(number)} for number in range(20)])
        with ThreadPoolExecutor(4) as pool:
            taken = list(pool.map(lambda _: take_notice(ledger, "oa", timedelta(minutes=5)), range(100)))
        assert sorted(int(notice.receipt) for notice in taken if notice) == list(range(20))
        note_failed(ledger, first := next(filter(None, taken)), "down")
        again = wait_for(lambda: take_notice(ledger, "oa", timedelta(0)))
        assert (again.receipt, again.attempts) == (first.receipt, 2)
        assert take_notice(ledger, "oa", timedelta(minutes=5)).attempts == 3  # its holder had died
