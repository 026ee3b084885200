import pytest

from tests.consoles import Client, console_config
from tests.daemons import Home


@pytest.fixture
def home(tmp_path):
    with Home(tmp_path, console_config("max_upload_bytes = 100000")) as home:
        yield home


@pytest.fixture
def daemon(home):
    daemon = home.start()
    yield daemon
    assert [event for event in daemon.events() if "exception" in event] == []


@pytest.fixture
def client(daemon):
    with Client(daemon).log_in() as client:
        yield client
