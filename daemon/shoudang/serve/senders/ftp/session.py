"""One client's connection, and its data connections."""

from __future__ import annotations

import errno
import socket
import sys
from typing import TYPE_CHECKING, Any

from OpenSSL import SSL
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import TLS_DTPHandler, TLS_FTPHandler
from pyftpdlib.ioloop import AsyncChat
from pyftpdlib.log import logger

from shoudang.config import Config, Inbox
from shoudang.config.sender import Sender
from shoudang.intake.naming import shown
from shoudang.log import log
from shoudang.serve.senders.ftp.upload import Upload
from shoudang.serve.senders.ftp.view import View
from shoudang.serve.senders.logins import sender_logging_in
from shoudang.serve.throttle import Throttled

if TYPE_CHECKING:
    from shoudang.serve.senders.ftp import FtpServer

_LEFT_OUT = ("STOU", "MFMT", "SITE CHMOD")
_TLS_COMMANDS = ("AUTH", "PBSZ", "PROT")
_ANSWERS = {
    "whole": "226 Transfer complete.",
    # Not an error: the client may have stopped on purpose, and every byte that it sent is stored.
    "unfinished": "226 Stored, but the file looks unfinished. It can be resumed.",
}


class _Permissions(DummyAuthorizer):  # type: ignore[misc]
    """`View` decides what a sender can reach."""

    def has_perm(self, username: str, perm: str, path: str | None = None) -> bool:
        return True

    def get_perms(self, username: str) -> str:
        return "elradfmw"

    def get_msg_quit(self, username: str) -> str:
        return "Goodbye."


class _Transfer(TLS_DTPHandler):  # type: ignore[misc]
    ac_in_buffer_size = 1 << 18
    _finished = False

    def handle_error(self) -> None:
        """After an error in its TLS classes, pyftpdlib would leave the client without an answer."""
        self._error = True
        self._resp = ("426 The connection broke; the transfer was aborted.", logger.debug)
        if not isinstance(sys.exception(), OSError | SSL.Error) and not getattr(self.file_obj, "fault", ""):
            self.log_exception(self)
        self.close()

    def close(self) -> None:
        """The upload is synced and in its place before the client is told so."""
        if isinstance(upload := self.file_obj, Upload) and not self._finished:
            self._finished = True
            outcome = upload.finish(ended_well=self.transfer_finished and not self._was_cut())
            if outcome == "failed":
                self._resp = (f"451 {upload.fault}.", logger.debug)
            elif self.transfer_finished:
                self._resp = (_ANSWERS[outcome], logger.debug)
            self.cmd_channel.tell_of(upload, outcome)
        super().close()

    def _was_cut(self) -> bool:
        """pyftpdlib takes a reset, or the death of the client, for the end of the file."""
        try:
            if not self._ssl_established:
                self.socket.getpeername()
            with socket.fromfd(self.cmd_channel.socket.fileno(), socket.AF_INET, socket.SOCK_STREAM) as line:
                return line.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT) == b""
        except OSError as error:
            return error.errno != errno.EAGAIN


class Session(TLS_FTPHandler):  # type: ignore[misc]
    """`FtpServer` makes a subclass that has its `service`."""

    service: FtpServer
    sender: Sender
    inbox: Inbox
    abstracted_fs = View
    authorizer = _Permissions()
    dtp_handler = _Transfer
    banner = "shoudang ready."
    unicode_errors = "surrogateescape"  # names in GBK stay the bytes that they are
    auth_failed_timeout = 1
    _restart_position: int
    _in_dtp_queue: tuple[Upload, str] | None
    _size_told: tuple[str, int] | None = None

    def __init__(self, conn: socket.socket, server: object, ioloop: object = None) -> None:
        settings, tls = self.service.settings, self.service.tls
        left_out = _LEFT_OUT if tls else _LEFT_OUT + _TLS_COMMANDS
        self.proto_cmds = {name: c for name, c in TLS_FTPHandler.proto_cmds.items() if name not in left_out}
        self.tls_control_required = self.tls_data_required = bool(tls) and settings.require_tls
        self.masquerade_address = settings.public_address
        if ports := settings.passive_ports:
            self.passive_ports = range(ports[0], ports[1] + 1)
        super().__init__(conn, server, ioloop)
        if not tls:
            self._extra_feats: list[str] = []

    @classmethod
    def get_ssl_context(cls) -> object:
        return cls.service.tls

    def push(self, data: str) -> None:
        AsyncChat.push(self, data.encode(self.encoding, self.unicode_errors))

    def respond(self, resp: str, logfun: object = None) -> None:
        """An answer may quote the client, and must stay one line. The log has events of our own."""
        super().respond(resp.replace("\r", " ").replace("\n", " "))

    def pre_process_command(self, line: str, cmd: str, arg: str) -> None:
        # Java's client begins in ASCII mode. Whatever the mode, bytes are stored as they come.
        self._current_type = "i"
        if self.authenticated and not self._follow(self.service.daemon.desk.config):
            self.respond("421 This account has changed; log in again.")
            self.close_when_done()
        else:
            super().pre_process_command(line, cmd, arg)

    def _follow(self, config: Config) -> bool:
        """A reload takes effect on connections that are open."""
        login = (self.sender.name, self.sender.password_hash)
        if sender := next((s for s in config.senders if (s.name, s.password_hash) == login), None):
            self.sender, self.inbox = sender, config.inbox(sender.folders(config)[0].inbox)
        return sender is not None

    def ftp_PASS(self, line: str) -> None:
        if self.authenticated or not self.username:
            super().ftp_PASS(line)
            return
        config = self.service.daemon.desk.config
        try:
            sender = sender_logging_in(config, self.remote_ip, self.username, line)
        except Throttled as error:
            self.handle_auth_failed(f"{error}.", "")
            return
        if sender is None:
            self.handle_auth_failed("Wrong name or password.", "")
        else:
            self.sender = sender
            self._follow(config)
            self.handle_auth_success("/", "", "Logged in.")

    def ftp_SIZE(self, path: str) -> None:
        super().ftp_SIZE(path)
        code, _, size = self._last_response.partition(" ")
        self._size_told = (path, int(size)) if code == "213" else None

    def ftp_STOR(self, file: str, mode: str = "w") -> None:
        offset: int | None = self._restart_position
        told, self._size_told, self._restart_position = self._size_told, None, 0
        if mode == "a":
            # The last bytes of a broken connection may have been written since the client asked.
            offset = told[1] if told and told[0] == file else None
        if self._in_dtp_queue or (self.data_channel and self.data_channel.file_obj):
            self._end_waiting_upload()
        try:
            limit = self.service.settings.max_upload_bytes
            upload = Upload(self.fs.porch, self.fs.below_fonds(file), offset=offset, limit=limit)
        except OSError as error:
            code = {errno.EBUSY: 450, errno.ENOSPC: 452, errno.EDQUOT: 452}.get(error.errno or 0, 550)
            self.respond(f"{code} {error.strerror}.")
            log.warning("ftp.refused", **self._about(file), reason=error.strerror)
            return
        self._receive(upload, "APPE" if mode == "a" else "STOR")

    def _end_waiting_upload(self) -> None:
        if self._in_dtp_queue:
            self._in_dtp_queue[0].close()
            self._in_dtp_queue = None
        elif self.data_channel:
            self.data_channel.close()

    def _receive(self, upload: Upload, command: str) -> None:
        if self.data_channel is None:
            self.respond("150 About to open the data connection.")
            self._in_dtp_queue = (upload, command)
        else:
            self.respond("125 The data connection is open.")
            self.data_channel.file_obj = upload
            self.data_channel.enable_receiving("i", command)

    def _make_epasv(self, extmode: bool = False) -> None:
        """A STOR whose connection never came must not get the bytes that are meant for the next."""
        self._end_waiting_upload()
        super()._make_epasv(extmode)

    def _make_eport(self, ip: str, port: int) -> None:
        self._end_waiting_upload()
        super()._make_eport(ip, port)

    def flush_account(self) -> None:
        self._end_waiting_upload()
        super().flush_account()

    def tell_of(self, upload: Upload, outcome: str) -> None:
        about = self._about(upload.name) | {"bytes": upload.size}
        if outcome == "whole":
            log.info("ftp.received", **about)
            self.wake()
        else:
            log.warning("ftp.unfinished", **about, reason=upload.fault or "it ended early")

    def wake(self) -> None:
        self.service.daemon.wake(self.inbox.name)

    def _about(self, path: str) -> dict[str, Any]:
        who = {"sender": self.sender.name, "address": self.remote_ip}
        return who | {"inbox": self.inbox.name, "path": shown(path.lstrip("/"))}
