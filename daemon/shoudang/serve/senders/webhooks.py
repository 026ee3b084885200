"""Emptying the outbox: one signed POST for each verdict, in the form of Standard Webhooks."""

from __future__ import annotations

import base64
import hashlib
import hmac
import socket
import threading
import time
from contextlib import closing, suppress
from datetime import timedelta
from urllib.parse import urlsplit, urlunsplit

import shoudang
from shoudang.config import Inbox
from shoudang.config.webhook import Webhook
from shoudang.intake.daemon import Daemon
from shoudang.intake.naming import cause_of
from shoudang.intake.outbox import Notice, note_delivered, note_failed, take_notice
from shoudang.ledger import LedgerUnavailable
from shoudang.log import log
from shoudang.words import printable

_PAUSE = 0.5
"""Seconds until the next look, after finding nothing and after a failure."""
_SPARE_SECONDS = 5


class Webhooks:
    """A thread for each inbox, so that a receiver that is down holds up no other."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._stopping = daemon, threading.Event()
        self._threads: dict[str, threading.Thread] = {}

    def start(self) -> None:
        for inbox in self._daemon.desk.config.inboxes:
            if inbox.webhook and inbox.name not in self._threads:
                thread = threading.Thread(target=self._run, args=[inbox.name], name="webhook", daemon=True)
                self._threads[inbox.name] = thread
                thread.start()

    def reload(self) -> None:
        self.start()

    def stop(self) -> None:
        """A call that is cut short is made again after the restart."""
        self._stopping.set()
        for thread in self._threads.values():
            thread.join(2)

    def _run(self, inbox: str) -> None:
        while not self._stopping.is_set():
            with suppress(LedgerUnavailable):  # the daemon says so itself
                if self._send_one(inbox):
                    continue
            self._stopping.wait(_PAUSE)

    def _send_one(self, name: str) -> bool:
        desk = self._daemon.desk
        inbox = desk.config.policy(name)
        if not isinstance(inbox, Inbox) or not (webhook := inbox.webhook):
            return False
        # Connecting, the handshake and the exchange may each take the whole timeout.
        notice = take_notice(desk.ledger, name, timedelta(seconds=3 * webhook.timeout + _SPARE_SECONDS))
        if notice is None:
            return False
        about = {"inbox": name, "receipt": notice.receipt, "attempts": notice.attempts}
        if fault := _call(webhook, notice):
            note_failed(desk.ledger, notice, fault)
            log.warning("webhook.failed", **about, reason=fault)
        else:
            note_delivered(desk.ledger, notice)
            log.info("webhook.delivered", **about)
        return fault is None


def _signed_headers(key: bytes, notice: Notice) -> dict[str, str]:
    # A receipt's own id may hold dots and hanzi, which neither the signature nor a header allows.
    identity, moment = f"msg_{hashlib.sha256(notice.receipt.encode()).hexdigest()[:32]}", int(time.time())
    signature = hmac.digest(key, f"{identity}.{moment}.{notice.body}".encode(), "sha256")
    return {
        "Content-Type": "application/json",
        "User-Agent": f"shoudang/{shoudang.__version__}",
        "webhook-id": identity,
        "webhook-timestamp": str(moment),
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }


def _call(webhook: Webhook, notice: Notice) -> str | None:
    """Why it failed, or None."""
    from http.client import HTTPException

    try:
        status = _post(webhook, notice)
    except OSError as error:
        return cause_of(error)
    except (HTTPException, ValueError) as error:
        return printable(f"no valid answer: {error!r}"[:200])
    return None if 200 <= status < 300 else f"the answer was HTTP {status}"


def _post(webhook: Webhook, notice: Notice) -> int:
    """`http.client` knows neither redirects nor proxies."""
    import ssl
    from http.client import HTTPConnection, HTTPSConnection

    url = urlsplit(webhook.url)
    if url.scheme == "https":
        trust = ssl.create_default_context(cafile=webhook.ca_file)
        connection: HTTPConnection = HTTPSConnection(url.netloc, timeout=webhook.timeout, context=trust)
    else:
        connection = HTTPConnection(url.netloc, timeout=webhook.timeout)
    with closing(connection):
        connection.connect()
        # A socket's own timeout begins anew with each byte.
        deadline = threading.Timer(webhook.timeout, _hang_up, [connection.sock])
        deadline.daemon = True
        deadline.start()
        try:
            target = urlunsplit(("", "", url.path or "/", url.query, ""))
            connection.request("POST", target, notice.body.encode(), _signed_headers(webhook.key, notice))
            with connection.getresponse() as response:
                return response.status
        finally:
            deadline.cancel()


def _hang_up(line: socket.socket) -> None:
    with suppress(OSError):
        line.shutdown(socket.SHUT_RDWR)
