import pytest

from tests.intake.cluster.homes import SharedHome
from tests.postgres import postgresql, server  # noqa: F401


@pytest.fixture
def home(tmp_path, postgresql):  # noqa: F811
    with SharedHome(tmp_path, postgresql) as home:
        yield home
