"""Having another core look over a large drop, while this process goes on with something else."""

from __future__ import annotations

import hashlib
import os
import pickle
import signal
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, NoReturn, TypeVar

from shoudang.intake.linux import die_with_parent

T = TypeVar("T")

_SEAL = hashlib.sha256().digest_size


class Aside(Generic[T]):
    """Work that changes nothing, done in a fork of this process. Close it.

    Nothing depends on the fork. If none can be made, or it fails in any way, `result` does the work itself.
    """

    def __init__(self, work: Callable[[], T], *, fork: bool = True, held: bool = False) -> None:
        """A fork that is `held` waits for `begin`."""
        self._work, self._child, self._begun = work, 0, False
        if fork and threading.active_count() == 1:  # another thread might hold a lock that the fork needs
            with suppress(OSError):
                self._fork()
        if not held:
            self.begin()

    def begin(self) -> None:
        if self._child and not self._begun:
            self._begun = True
            with suppress(OSError):
                self._line.send(b".")

    def answer(self) -> T | None:
        """Wait for what the fork found, if anything. One process can ask, which may be a later fork."""
        if not self._child:
            return None
        self.begin()
        data = b""
        with suppress(OSError), self._line.makefile("rb") as stream:
            data = stream.read()
        self.close()
        body = memoryview(data)[:-_SEAL]
        return pickle.loads(body) if hashlib.sha256(body).digest() == data[-_SEAL:] else None

    def result(self) -> T:
        """For work that never gives None."""
        found = self.answer()
        return self._work() if found is None else found

    def close(self) -> None:
        if child := self._child:
            self._child = 0
            self._line.close()
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)

    def _fork(self) -> None:
        parent, (self._line, theirs) = os.getpid(), socket.socketpair()
        with theirs:
            try:
                self._child = os.fork() or self._serve(parent, theirs)
            except OSError:
                self._line.close()
                raise

    def _serve(self, parent: int, line: socket.socket) -> NoReturn:
        try:
            die_with_parent(parent)
            self._line.close()
            if line.recv(1):
                body = pickle.dumps(self._work(), pickle.HIGHEST_PROTOCOL)
                line.sendall(body)
                line.sendall(hashlib.sha256(body).digest())
                line.shutdown(socket.SHUT_WR)
        finally:
            os._exit(0)  # nothing of the parent's is flushed, closed or rolled back
