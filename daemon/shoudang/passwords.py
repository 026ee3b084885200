"""Password hashes, as `shoudang passwd` prints them: `scrypt:LOG2_N:R:P:SALT:KEY`, the last two in hex."""

from __future__ import annotations

import hashlib
import hmac
import re
import secrets
import threading
import unicodedata
from typing import NamedTuple

LONGEST_PASSWORD = 1024

_FORM = re.compile(r"scrypt:(1[0-7]):([2-8]):([1-8]):((?:[0-9a-f]{2}){16,32}):([0-9a-f]{64})")
_MOST_MEMORY = 160 << 20
_MOST_REMEMBERED = 4096

_at_once = threading.BoundedSemaphore(2)
"""A crowd of logins must not take the memory and the cores of the intake."""
_secret = secrets.token_bytes(32)
_proven: set[bytes] = set()


class _Cost(NamedTuple):
    log2_n: int = 14  # with r and p: the setting of OWASP's password storage advice that takes 16 MiB
    r: int = 8
    p: int = 5


def hash_password(password: str) -> str:
    cost, salt = _Cost(), secrets.token_bytes(16)
    return ":".join(("scrypt", *map(str, cost), salt.hex(), _derive(password, salt, cost).hex()))


def is_password_hash(text: str) -> bool:
    return _FORM.fullmatch(text) is not None


def verify_password(password: str, password_hash: str | None) -> bool:
    """It blocks, except for a pair that this process has proven before: HTTP Basic sends one with each call.

    Pass None for a name that does not exist, so that the refusal takes as long as any other.
    """
    if len(password) > LONGEST_PASSWORD:
        return False
    if not (found := _FORM.fullmatch(password_hash or "")):
        _derive(password, _secret, _Cost())
        return False
    pair = hmac.digest(_secret, _encoded(f"{password_hash}:{password}"), "sha256")
    if pair in _proven:
        return True
    key = _derive(password, bytes.fromhex(found[4]), _Cost(*map(int, found.groups()[:3])))
    if not hmac.compare_digest(key.hex(), found[5]):
        return False
    if len(_proven) < _MOST_REMEMBERED:
        _proven.add(pair)
    return True


def _derive(password: str, salt: bytes, cost: _Cost) -> bytes:
    with _at_once:
        return hashlib.scrypt(
            _encoded(password),
            salt=salt,
            n=1 << cost.log2_n,
            r=cost.r,
            p=cost.p,
            maxmem=_MOST_MEMORY,
            dklen=32,
        )


def _encoded(password: str) -> bytes:
    """An input method may give full-width letters for the same keys."""
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")
