"""The tables. Each module here adds its own to `metadata`, and a revision in `migrations/versions`."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from datetime import UTC, datetime
from importlib import import_module

from sqlalchemy import DateTime, Dialect, MetaData, Text, TypeDecorator

metadata = MetaData(
    naming_convention={
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(column_0_N_name)s",
        "pk": "pk_%(table_name)s",
    }
)


class Moment(TypeDecorator[datetime]):
    """Stored as UTC without a zone, which both databases can compare."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


class SentText(TypeDecorator[str]):
    """A sender's words, cut to what an index can hold. The report has them whole."""

    impl = Text
    cache_ok = True
    LONGEST = 600

    def bind_processor(self, dialect: Dialect) -> Callable[[str | None], str | None]:
        """In place of `process_bind_param`, which would cost each value two calls more."""
        return _as_indexable


def _as_indexable(value: str | None) -> str | None:
    if not value or (len(value) <= SentText.LONGEST and value.isprintable()):
        return value
    return value[: SentText.LONGEST].replace("\0", "").encode(errors="replace").decode()


def now() -> datetime:
    return datetime.now(UTC)


def all_tables() -> MetaData:
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return metadata
