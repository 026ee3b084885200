"""Connecting to PostgreSQL. No part of the address but the database's name gets into a message."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event

from shoudang.errors import ConfigurationError

APPLICATION = "shoudang"
NEEDS_EXTRA = "database: PostgreSQL needs an extra; in the source folder, run `pip install '.[postgresql]'`"

# A server that has vanished without a word is given up within about a minute. The address may override these.
_DEFAULTS = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "tcp_user_timeout": 60_000,
}
# An @ anywhere else means that a password was cut in two, and libpq would quote one half as a host's name.
_WHOLE = re.compile(r"postgres(ql)?://([^@/]*@)?[^@]*")
_MALFORMED = (
    "database: not an address like postgresql://USER:PASSWORD@HOST:PORT/NAME;"
    " in a password, write @ as %40, / as %2F, a space as %20 and % as %25"
)


def parameters_of(address: str) -> dict[str, Any]:
    """For `psycopg.connect`. libpq reads the address, so it means what it means to `psql`."""
    try:
        from psycopg import Error
        from psycopg.conninfo import conninfo_to_dict
    except ImportError as error:
        raise ConfigurationError(NEEDS_EXTRA) from error
    try:
        given = conninfo_to_dict(address) if _WHOLE.fullmatch(address) else None
    except (Error, ValueError):
        given = None  # its message quotes the address
    if given is None or not re.fullmatch(r"[0-9,]*", str(given.get("port", ""))):
        raise ConfigurationError(_MALFORMED)
    return _DEFAULTS | given | {"application_name": APPLICATION, "client_encoding": "UTF8"}


def engine_for(address: str, to_json: Callable[[object], str]) -> Engine:
    parameters = parameters_of(address)
    # It warns of each batch that fails, as when another watcher was first, and raises the cause anyway.
    logging.getLogger("psycopg").setLevel(logging.ERROR)
    engine = create_engine(
        URL.create("postgresql+psycopg", database=parameters.get("dbname")),
        connect_args=parameters,
        json_serializer=to_json,
        # Each statement that has waited for a lock must see what the lock's holder wrote.
        isolation_level="READ COMMITTED",
        pool_pre_ping=True,
        max_overflow=-1,
    )
    event.listen(engine, "connect", _require_utf8, insert=True)
    return engine


def _require_utf8(connection: Any, record: object) -> None:
    if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
        connection.close()
        raise ConfigurationError(f"database: its encoding is {encoding}; make it with `createdb -E UTF8`")
