import socket
import subprocess
import sys

import pytest

from shoudang.config import load_home
from shoudang.errors import ConfigurationError
from tests.daemons import Home
from tests.serve.senders.offices import configuration

SENDER = '[[sender]]\nname = "a"\nfonds = ["J1"]\naddresses = ["::1"]\n'
HOOK = '[[inbox]]\n[inbox.webhook]\nurl = "{}"\nsecret = "{}"\n'


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ('[ftp]\nlisten = "2121"', "ftp.listen"),
        ('[ftp]\ninbox = "none"', "ftp.inbox"),
        ("[ftp]\npassive_ports = [50010, 50000]", "ftp.passive_ports"),
        ('[ftp]\npassive_ports = "50000-50010"', "ftp.passive_ports"),
        ('[ftp]\npublic_address = "archive"', "ftp.public_address"),
        ('[ftp]\ncertificate = "none.pem"', "ftp.certificate"),
        ("[ftp]\nrequire_tls = true", "ftp.require_tls"),
        (SENDER + 'password_hash = "secret"', "sender[1].password_hash"),
        (SENDER + 'inbox = "none"', "sender[1].inbox"),
        (SENDER.replace('addresses = ["::1"]', ""), "sender[1].password_hash"),
        (SENDER.replace("::1", "office"), "sender[1].addresses[1]"),
        (SENDER.replace("J1", "../J1"), "sender[1].fonds[1]"),
        (SENDER.replace('"J1"', ""), "sender[1].fonds"),
        (SENDER * 2, "sender[2].name"),
        (SENDER + SENDER.replace('"a"', '"b"').replace("J1", "j1"), "sender[2].fonds"),
        (HOOK.format("ftp://127.0.0.1/", "secret" * 3), "inbox[1].webhook.url"),
        (HOOK.format("http://a:secret@127.0.0.1/", "secret" * 3), "inbox[1].webhook.url"),
        (HOOK.format("http://127.0.0.1:port/", "secret" * 3), "inbox[1].webhook.url"),
        (HOOK.format("http://127.0.0.1/", "short"), "inbox[1].webhook.secret"),
        (HOOK.format("https://127.0.0.1/", "secret" * 3) + 'ca_file = "none"', "inbox[1].webhook.ca_file"),
    ],
)
def test_a_mistake_names_its_key(tmp_path, text, key):
    with pytest.raises(ConfigurationError) as caught:
        load_home(Home(tmp_path, text).path)
    [line] = str(caught.value).split("\n")
    assert f": {key}: " in line
    assert "secret" not in line.partition(f": {key}: ")[2]


def test_a_port_in_use_and_a_wrong_certificate_stop_the_start(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        home = Home(tmp_path, f'[ftp]\nlisten = "127.0.0.1:{taken.getsockname()[1]}"')
        assert "ftp.listen: cannot listen" in home.command("run", status=3).stderr
    home.configure(configuration(ftp='certificate = "shoudang.toml"'))
    assert "ftp.certificate: cannot use" in home.command("run", status=2).stderr


def test_no_server_library_is_loaded_until_it_is_configured():
    code = (
        "import sys, shoudang.serve.senders; print({'pyftpdlib', 'starlette', 'OpenSSL'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
