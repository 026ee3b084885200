"""The FTP port: pyftpdlib, with a thread for each client."""

from __future__ import annotations

import threading

from OpenSSL import SSL
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import ThreadedFTPServer

from shoudang.config.ftp import Ftp
from shoudang.config.http import join_address
from shoudang.errors import ConfigurationError, ShoudangError
from shoudang.intake.daemon import Daemon
from shoudang.intake.naming import cause_of
from shoudang.log import log
from shoudang.serve.ports import listen
from shoudang.serve.senders.ftp.session import Session
from shoudang.serve.senders.porch import Porch

_TICK_SECONDS = 0.2
_SWEEP_SECONDS = 1


class FtpServer:
    """A `Service` of the daemon. Each new connection gets the `settings` and `tls` of the moment."""

    def __init__(self, daemon: Daemon, settings: Ftp) -> None:
        self.daemon, self.settings, self.tls = daemon, settings, _tls_context(settings)
        self._stopping = threading.Event()
        self._faults: dict[str, str] = {}

    def start(self) -> None:
        listener = listen(self.settings.listen, "ftp.listen")
        self._server = ThreadedFTPServer(listener, type("Session", (Session,), {"service": self}), IOLoop())
        self._limit()
        self._threads = [
            threading.Thread(target=t, name="ftp", daemon=True) for t in (self._serve, self._sweep)
        ]
        for thread in self._threads:
            thread.start()
        log.info("ftp.listening", address=join_address(*listener.getsockname()[:2]), tls=bool(self.tls))

    def reload(self) -> None:
        settings = self.daemon.desk.config.ftp
        if settings is None or settings.listen != self.settings.listen:
            raise ShoudangError("[ftp]: closing or changing the port needs a restart")
        self.tls, self.settings = _tls_context(settings), settings
        self._limit()

    def stop(self) -> None:
        self._stopping.set()
        for thread in self._threads:
            thread.join(10)

    def _limit(self) -> None:
        self._server.max_cons = self.settings.max_connections
        self._server.max_cons_per_ip = self.settings.max_connections_per_address

    def _serve(self) -> None:
        while not self._stopping.is_set():
            self._server.ioloop.loop(_TICK_SECONDS, blocking=False)
        self._server.close_all()

    def _sweep(self) -> None:
        while not self._stopping.wait(_SWEEP_SECONDS):
            for inbox in self.daemon.desk.config.inboxes:
                try:
                    if Porch(inbox.path).sweep(self.settings.resume_seconds):
                        self.daemon.wake(inbox.name)
                    self._faults.pop(inbox.name, None)
                except OSError as error:
                    if self._faults.get(inbox.name) != cause_of(error):
                        log.error("ftp.held", inbox=inbox.name, reason=cause_of(error))
                    self._faults[inbox.name] = cause_of(error)


def _tls_context(settings: Ftp) -> SSL.Context | None:
    if settings.certificate is None:
        return None
    context = SSL.Context(SSL.TLS_SERVER_METHOD)
    context.set_min_proto_version(SSL.TLS1_2_VERSION)
    context.set_passwd_cb(lambda *_: b"")  # OpenSSL would ask on the terminal
    try:
        context.use_certificate_chain_file(settings.certificate)
        context.use_privatekey_file(settings.private_key or settings.certificate)
        context.check_privatekey()
    except SSL.Error as error:
        raise ConfigurationError(
            f"ftp.certificate: cannot use {settings.certificate}. It must be in PEM form, with its"
            " unencrypted key in the same file or in ftp.private_key"
        ) from error
    return context
