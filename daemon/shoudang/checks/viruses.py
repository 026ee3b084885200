"""Scanning with ClamAV's daemon. The bytes are streamed to it, so it needs no access to our folders."""

from __future__ import annotations

import re
import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from shoudang.checks.jobs import Result
from shoudang.errors import CannotCheck
from shoudang.findings import Fault
from shoudang.words import Words, phrase, printable

# clamd gives up on a file after 120 seconds unless it is told otherwise.
ANSWER_SECONDS = 180

_HOST_AND_PORT = re.compile(r"\[?([^/\\]+?)\]?:(\d{1,5})")
# With its Alert... settings, clamd says in the form of a hit that it could not read a file.
_NOT_READ = ("Heuristics.Limits.Exceeded", "Heuristics.Encrypted")
_CLEAN = Result({}, ran=("scanner", "virus"))


def is_socket_path(address: str) -> bool:
    return _HOST_AND_PORT.fullmatch(address) is None


def ping(address: str, seconds: float = 10) -> str:
    """The scanner's version, with that of its signatures. Raises `CannotCheck` if it does not answer."""
    with _scanner_faults(address):
        if (answer := _ask(address, b"PING", seconds)) != "PONG":
            raise _unexpected(address, answer)
        version = _ask(address, b"VERSION", seconds)
    return printable(version) if version.startswith("ClamAV") else "ClamAV"


def not_scanned(why: Words) -> Result:
    return Result({}, faults=(Fault("virus.not-scanned", {"why": why}),))


class Scan:
    """One file on its way to the scanner. Every method raises `CannotCheck` if the scanner fails."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._cut_off = False
        with _scanner_faults(address):
            self._socket = _connect(address, ANSWER_SECONDS)
        self._send(b"zINSTREAM\0")

    def write(self, chunk: bytes) -> None:
        if chunk:  # an empty one would end the stream
            self._send(len(chunk).to_bytes(4, "big") + chunk)

    def finish(self) -> Result:
        self._send(bytes(4))
        with _scanner_faults(self._address):
            answer = _answer(self._socket)
        if answer == "stream: OK" and not self._cut_off:
            return _CLEAN
        if "size limit exceeded" in answer:
            return not_scanned(phrase("virus.declined", answer="StreamMaxLength"))
        if not (found := re.fullmatch(r"stream: (.+) FOUND", answer)):
            raise _unexpected(self._address, answer)
        if found[1].startswith(_NOT_READ):
            return not_scanned(phrase("virus.declined", answer=found[1]))
        return _CLEAN._replace(faults=(Fault("virus.found", {"name": found[1]}),))

    def close(self) -> None:
        self._socket.close()

    def _send(self, data: bytes) -> None:
        if self._cut_off:
            return
        with _scanner_faults(self._address):
            try:
                self._socket.sendall(data)
            except ConnectionError:
                self._cut_off = True  # it hangs up on a stream that is too long, after saying so


def _connect(address: str, seconds: float) -> socket.socket:
    if found := _HOST_AND_PORT.fullmatch(address):
        connection = socket.create_connection((found[1], int(found[2])), seconds)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection
    if not hasattr(socket, "AF_UNIX"):
        raise OSError("this system has no Unix sockets; give HOST:PORT")
    connection = socket.socket(socket.AF_UNIX)
    try:
        # With a timeout set, connecting fails at once while the scanner's backlog is full.
        connection.connect(address)
    except OSError:
        connection.close()
        raise
    connection.settimeout(seconds)
    return connection


def _ask(address: str, command: bytes, seconds: float) -> str:
    with closing(_connect(address, seconds)) as connection:
        connection.sendall(b"z" + command + b"\0")
        return _answer(connection)


def _answer(connection: socket.socket) -> str:
    received = b""
    with suppress(ConnectionResetError):
        while b"\0" not in received and len(received) < 4096 and (more := connection.recv(4096)):
            received += more
    return received.partition(b"\0")[0].decode("utf-8", "replace").strip()


def _unexpected(address: str, answer: str) -> CannotCheck:
    what = f'answered "{answer[:200]}"' if answer else "hung up without an answer"
    return CannotCheck(printable(f"the virus scanner at {address} {what}"))


@contextmanager
def _scanner_faults(address: str) -> Iterator[None]:
    try:
        yield
    except (OSError, OverflowError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise CannotCheck(printable(f"the virus scanner at {address} does not answer: {cause}")) from error
