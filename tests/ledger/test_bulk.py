"""Many rows are stored as few are."""

from contextlib import closing
from datetime import UTC, datetime

import pytest
from sqlalchemy import JSON, Boolean, Column, DateTime, Integer, MetaData, Table, Text

from shoudang.ledger import open_ledger
from shoudang.ledger.bulk import insert_all, rows_with
from tests.postgres import database  # noqa: F401


@pytest.mark.parametrize("count", [0, 20, 21, 1005])
def test_each_kind_of_value_comes_back(tmp_path, database, count):  # noqa: F811
    kinds = {"number": Integer, "text": Text, "flag": Boolean, "at": DateTime, "data": JSON}
    table = Table("rows", MetaData(), *(Column(name, kind) for name, kind in kinds.items()))
    at = datetime(2024, 2, 29, tzinfo=UTC).replace(tzinfo=None)
    rows = [
        {
            "data": {"题名": [n]},
            "at": at,
            "flag": bool(n % 2),
            "text": "'；%s?" if n % 3 else None,
            "number": n,
        }
        for n in range(count)
    ]
    with closing(open_ledger(tmp_path, database)) as ledger, ledger.writing() as connection:
        table.create(connection)
        insert_all(connection, table, iter(rows))
        assert [row._asdict() for row in connection.execute(table.select().order_by("number"))] == rows


def test_rows_are_found_by_more_values_than_one_query_takes(tmp_path, database):  # noqa: F811
    table = Table("rows", MetaData(), Column("key", Text))
    keys = [f'档"{number}' for number in range(1200)] + ["0012", "null"]
    with closing(open_ledger(tmp_path, database)) as ledger, ledger.writing() as connection:
        table.create(connection)
        insert_all(connection, table, ({"key": key} for key in [*keys, "12", "other"]))
        assert sorted(row.key for row in rows_with(connection, table.c.key, [*keys, "absent"])) == sorted(
            keys
        )
