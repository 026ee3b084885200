import pytest

from tests.postgres import database  # noqa: F401
from tests.serve.senders.offices import configuration, opened


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    with opened(tmp_path_factory.mktemp("archive")) as running:
        yield running


@pytest.fixture(scope="module")
def scheduled(tmp_path_factory):
    """An archive that leaves everything in its inbox until it is told to collect."""
    text = configuration(inbox='schedule = "0 3 29 2 *"')
    with opened(tmp_path_factory.mktemp("scheduled"), text) as running:
        yield running
