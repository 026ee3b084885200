"""Verifying an SM2 signature (GB/T 32918.2).

gmalg does the arithmetic. Its own `verify` is not used, since it hashes in Python and a file may be large.
"""

from __future__ import annotations

from itertools import chain

from gmalg.ellipticcurve import ECDLP
from gmalg.errors import GMError
from gmalg.sm2 import bytes_to_point

from shoudang.checks.seals.algorithms import Data, Unverifiable, digest, inside

_P = 0xFFFFFFFE_FFFFFFFF_FFFFFFFF_FFFFFFFF_FFFFFFFF_00000000_FFFFFFFF_FFFFFFFF
_B = 0x28E9FA9E_9D9F5E34_4D5A9E4B_CF6509A7_F39789F5_15AB8F92_DDBCBD41_4D940E93
_N = 0xFFFFFFFE_FFFFFFFF_FFFFFFFF_FFFFFFFF_7203DF6B_21C6052B_53BBF409_39D54123
_G = (
    0x32C4AE2C_1F198119_5F990446_6A39C994_8FE30BBF_F2660BE1_715A4589_334C74C7,
    0xBC3736A2_F4F6779C_59BDCEE3_6B692153_D0A9877C_C62A4740_02DF32E5_2139F0A0,
)
_CURVE = ECDLP(_P, _P - 3, _B, _G, _N)
# The standard's user id, and the empty one that OpenSSL 3 signs with unless it is told otherwise
_USER_IDS = (b"1234567812345678", b"")


def verifies(key: bytes, signature: bytes, data: Data) -> bool:
    try:
        point = bytes_to_point(key)
    except GMError as error:
        raise Unverifiable("unreadable") from error
    if not key[0] or not _CURVE.ec.isvalid(point):
        raise Unverifiable("unreadable")
    r, s = _pair(signature)
    if not (0 < r < _N and 0 < s < _N and (r + s) % _N):
        return False
    x, _ = _CURVE.ec.add(_CURVE.kG(s), _CURVE.ec.mul((r + s) % _N, point))
    numbers = b"".join(number.to_bytes(32, "big") for number in (_P - 3, _B, *_G, *point))
    for user in _USER_IDS:
        identity = digest("sm3", [(8 * len(user)).to_bytes(2, "big"), user, numbers])
        if (int.from_bytes(digest("sm3", chain([identity], data())), "big") + x) % _N == r:
            return True
    return False


def _pair(signature: bytes) -> tuple[int, int]:
    """r and s, from DER or from 64 bare bytes."""
    try:
        r, s = (
            [signature[:32], signature[32:]]
            if len(signature) == 64
            else [v.content for v in inside(signature)]
        )
    except ValueError:
        return 0, 0
    return int.from_bytes(r, "big"), int.from_bytes(s, "big")
