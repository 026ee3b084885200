"""Opening a port that the configuration names."""

from __future__ import annotations

import socket

from shoudang.config.http import split_address
from shoudang.errors import ShoudangError


def listen(address: str, key: str) -> socket.socket:
    try:
        family, *_, place = socket.getaddrinfo(*split_address(address), type=socket.SOCK_STREAM)[0]
        return socket.create_server(place, family=family, dualstack_ipv6=place[0] == "::")
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise ShoudangError(f"{key}: cannot listen on {address}: {cause}") from error
