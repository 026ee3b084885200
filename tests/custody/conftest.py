import pytest

from tests.custody.archive import open_archive
from tests.intake.conftest import home, mount, note  # noqa: F401
from tests.postgres import database  # noqa: F401


@pytest.fixture
def archive(tmp_path):
    with open_archive(tmp_path) as archive:
        yield archive


@pytest.fixture
def either(tmp_path, database):  # noqa: F811
    """The archive on each database."""
    with open_archive(tmp_path, database) as archive:
        yield archive
