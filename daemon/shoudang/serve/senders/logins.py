"""A sender's name and password, on FTP and in HTTP Basic. Failures on either count against both."""

from __future__ import annotations

from shoudang.config import Config
from shoudang.config.sender import Sender
from shoudang.log import log
from shoudang.passwords import verify_password
from shoudang.serve.throttle import Throttle

_throttle = Throttle()


def sender_logging_in(config: Config, address: str, name: str, password: str) -> Sender | None:
    """It blocks, and raises `Throttled` after too many failures."""
    sender = next((sender for sender in config.senders if sender.name == name), None)
    password_hash = sender.password_hash if sender else None
    if _throttle.attempt(address, name, lambda: verify_password(password, password_hash)):
        return sender
    # A name that we do not know may be a password in the wrong field.
    log.warning("sender.login-failed", address=address, sender=sender and sender.name)
    return None
