import pytest

from tests.postgres import database  # noqa: F401
from tests.register.desks import open_office


@pytest.fixture
def office(tmp_path, database):  # noqa: F811
    with open_office(tmp_path, database) as office:
        yield office


@pytest.fixture
def plain_office(tmp_path):
    """On SQLite alone, for what does not depend on the database."""
    with open_office(tmp_path, None) as office:
        yield office
