"""Who is logged in. Sessions live in memory, so a restart ends them all."""

from __future__ import annotations

import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from shoudang.config import Config
from shoudang.config.http import Http
from shoudang.config.user import User
from shoudang.words import Words

_LONGEST_SECONDS = 12 * 3600
"""However busy it is kept, unless `session_minutes` is longer."""
_MOST_OF_A_USER = 20


@dataclass
class Session:
    user: User
    began: float
    used: float
    token: str = field(default_factory=lambda: secrets.token_urlsafe(32))
    csrf: str = field(default_factory=lambda: secrets.token_urlsafe(32))
    notice: Words | None = None
    """Shown once, on the next page."""


class Sessions:
    """For any thread."""

    def __init__(self, clock: Callable[[], float] = time.time) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._open: dict[str, Session] = {}

    def begin(self, user: User) -> Session:
        session = Session(user, self._clock(), self._clock())
        with self._lock:
            self._open[session.token] = session
            own = [token for token, other in self._open.items() if other.user.name == user.name]
            for token in own[:-_MOST_OF_A_USER]:
                del self._open[token]
        return session

    def find(self, token: str, config: Config) -> Session | None:
        with self._lock:
            if session := self._open.get(token):
                if not self._holds(session, config):
                    del self._open[token]
                    return None
                session.used = self._clock()
            return session

    def end(self, token: str) -> None:
        with self._lock:
            self._open.pop(token, None)

    def review(self, config: Config) -> None:
        with self._lock:
            self._open = {token: s for token, s in self._open.items() if self._holds(s, config)}

    def _holds(self, session: Session, config: Config) -> bool:
        """A new password or role ends it, as does the user's removal."""
        idle, moment = (config.http or Http()).session_minutes * 60, self._clock()
        in_time = moment - session.used <= idle and moment - session.began <= max(idle, _LONGEST_SECONDS)
        return in_time and session.user in config.users
