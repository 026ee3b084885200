"""The certificates that a site trusts."""

from __future__ import annotations

import base64
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from shoudang.errors import ConfigurationError


def load_roots(paths: Iterable[Path]) -> tuple[bytes, ...]:
    """Every certificate in these files, in DER. Raises `ConfigurationError` for a file that holds none."""
    return tuple(root for path in paths for root in _load(path))


def _load(path: Path) -> tuple[bytes, ...]:
    try:
        return _certificates(Path(path).read_bytes())
    except OSError as error:
        raise ConfigurationError(f"trusted_roots: {path}: {error.strerror}") from error
    except (ValueError, TypeError, KeyError) as error:
        raise ConfigurationError(f"trusted_roots: {path} holds no certificate in PEM or DER") from error


@lru_cache(maxsize=256)
def _certificates(data: bytes) -> tuple[bytes, ...]:
    from asn1crypto import pem, x509

    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        data = data.decode("utf-16").encode()
    data = data.removeprefix(b"\xef\xbb\xbf")
    if pem.detect(data):
        found = [der for kind, _, der in pem.unarmor(data, multiple=True) if kind.endswith("CERTIFICATE")]
    else:
        # Chinese authorities often hand out bare base64.
        found = [data if data.startswith(b"\x30") else base64.b64decode(data)]
    if not found or not all(x509.Certificate.load(der).subject.native for der in found):
        raise ValueError("no certificate")
    return tuple(found)
