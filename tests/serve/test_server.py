import datetime
import ipaddress
import re
import socket
import ssl
import subprocess
import sys
from types import SimpleNamespace

import httpx
import psutil
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from shoudang.config import load_home
from shoudang.errors import ConfigurationError
from tests.consoles import Client, console_config, url_of, user
from tests.daemons import SHOUDANG, Home
from tests.needs import wait_for


def ports(daemon):
    return [c.laddr.port for c in psutil.Process(daemon.pid).net_connections() if c.status == "LISTEN"]


def new_certificate(folder):
    """Returns a context that trusts only it."""
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=archive")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(1)
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), now - day, now + day
    )
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    pem = serialization.Encoding.PEM
    certificate = builder.add_extension(names, False).sign(key, hashes.SHA256()).public_bytes(pem)
    (folder / "cert.pem").write_bytes(certificate)
    (folder / "key.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return ssl.create_default_context(cadata=certificate.decode())


def test_without_a_table_there_is_no_port_and_no_web_library(tmp_path):
    with Home(tmp_path) as home:
        daemon = home.start(command=[sys.executable, "-v", "-m", "shoudang"])
        assert ports(daemon) == []
        imported = set(re.findall(r"^import '(\w+)", daemon.errors.read_text(), re.MULTILINE))
        assert imported & {"sqlalchemy", "starlette", "uvicorn", "jinja2", "prometheus_client"} == {
            "sqlalchemy"
        }
        home.configure(console_config())
        daemon.reload()
        assert "needs a restart" in daemon.events("service.failed")[0]["reason"]


def test_a_reload_says_that_it_cannot_open_the_ftp_port(tmp_path):
    with Home(tmp_path) as home:
        daemon = home.start()
        home.configure('[ftp]\nlisten = "127.0.0.1:0"')
        daemon.reload()
        reasons = [event["reason"] for event in daemon.events("service.failed")]
        assert (reasons, ports(daemon)) == (["[ftp]: opening the port needs a restart"], [])


def test_only_the_named_port_is_open_and_it_is_when_the_daemon_is_ready(tmp_path):
    with Home(tmp_path, console_config(users=())) as home:
        daemon = home.start()
        assert [f"http://127.0.0.1:{port}" for port in ports(daemon)] == [url_of(daemon)]
        with Client(daemon) as client:
            assert "shoudang passwd" in client.get("/", follow_redirects=True).text
            assert daemon.events("console.locked")
            daemon.stop()  # with a connection still open
        assert daemon.errors.read_text() == ""


def test_a_port_in_use_is_a_clear_error(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        with Home(tmp_path, f'[http]\nlisten = "{address}"') as home:
            done = home.command("run", status=3)
    assert f"http.listen: cannot listen on {address}: Address already in use" in done.stderr
    assert "daemon.ready" not in done.stdout


def test_tls_with_a_certificate_that_is_renewed_by_sighup(tmp_path):
    with Home(tmp_path, console_config('certificate = "cert.pem"\nprivate_key = "key.pem"')) as home:
        trust = new_certificate(home.path)
        daemon = home.start()
        with Client(daemon, verify=trust) as client:
            assert "Secure" in client.try_login().headers["set-cookie"]
        (home.path / "key.pem").write_text("half written")
        daemon.reload()
        assert "http.certificate" in daemon.events("service.failed")[0]["reason"]
        assert httpx.get(f"{url_of(daemon)}/login", verify=trust, trust_env=False, timeout=60).is_success
        trust = new_certificate(home.path)
        daemon.reload()
        assert httpx.get(f"{url_of(daemon)}/login", verify=trust, trust_env=False, timeout=60).is_success


@pytest.mark.parametrize(
    ("setting", "seen"), [("", "127.0.0.1"), ('trusted_proxies = ["127.0.0.0/8"]', "192.0.2.7")]
)
def test_only_a_trusted_proxy_can_name_the_client(tmp_path, setting, seen):
    with Home(tmp_path, console_config(setting)) as home, Client(daemon := home.start()) as client:
        client.headers["X-Forwarded-For"] = "192.0.2.7"
        client.log_in()
        assert daemon.wait("console.login")[0]["address"] == seen


def test_a_silent_client_is_dropped(tmp_path):
    hasty = "import shoudang.serve.guards as g, shoudang.cli as c; g.SILENCE_SECONDS = 0.5; c.main()"
    with Home(tmp_path, console_config()) as home:
        daemon = home.start(command=[sys.executable, "-c", hasty])
        for start in (b"", b"GET / HT", b"POST /login HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nname"):
            with socket.create_connection(("127.0.0.1", *ports(daemon)), timeout=100) as connection:
                connection.sendall(start)
                assert connection.makefile("rb").read()[:12] in (b"", b"HTTP/1.1 408")
        assert daemon.events("library.message") == []


@pytest.mark.parametrize(
    ("text", "mistake"),
    [
        ('[http]\nlisten = "8470"', "http.listen: .*HOST:PORT"),
        ('[http]\nlisten = "localhost:99999"', "http.listen: .*HOST:PORT"),
        ('[http]\ncertificate = "absent.pem"', "http.certificate: .* is not a file"),
        ('[http]\npublic_url = "archive.example"', "http.public_url: .*https://"),
        ('[[user]]\nname = "a"\npassword_hash = "plain"', "password_hash: .*shoudang passwd"),
        (user("a", "viewer") * 2, r"user\[2\].name: another user"),
        (user("a", "admin"), r"user\[1\].role"),
    ],
    ids=range(7),
)
def test_mistakes_in_the_configuration_are_named(tmp_path, text, mistake):
    with pytest.raises(ConfigurationError, match=mistake):
        load_home(Home(tmp_path, text).path)


def test_the_demo_serves_with_the_login_that_it_prints_and_stops_its_daemon(tmp_path):
    output = tmp_path / "output"
    with output.open("w") as file:
        demo = subprocess.Popen([*SHOUDANG, "demo", tmp_path / "home", "--serve"], stdout=file, stderr=file)
    try:
        wait_for(lambda: "Ctrl+C" in output.read_text() or demo.poll() is not None, "the demo", 400)
        told = dict(re.findall(r"^(Console|User|Password): +(\S+)$", output.read_text(), re.MULTILINE))
        with Client(SimpleNamespace(wait=lambda event: [{"url": told["Console"]}])) as client:
            assert client.try_login(told["User"], told["Password"]).status_code == 303
            assert client.names(verdict="partial")
        daemons = psutil.Process(demo.pid).children()
    finally:
        demo.terminate()
    assert demo.wait(60) == 0
    assert daemons
    assert not any(daemon.is_running() for daemon in daemons)
